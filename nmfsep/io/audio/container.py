"""Opening a file with PyAV, and what it says of itself: its tracks, tags and loudspeakers.

FFmpeg gets an open file and never a name, so no name can be read as a URL or decide the format.
It may use only the formats listed here, none of which is a playlist, and no protocol that takes a
path or an address, so no content can send it to another file or host.
"""

import io
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import av
import av.logging
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Disposition

from nmfsep.errors import InputError
from nmfsep.io.audio import speakers
from nmfsep.io.audio.excerpt import no_such_track
from nmfsep.io.audio.tags import as_text, id3_size, kept_tags
from nmfsep.source import Metadata, Tags

_FORMATS = (
    "mov,matroska,avi,flv,asf,mpeg,mpegts,mxf,dv,rm,ogg,"
    "mp3,aac,loas,ac3,eac3,dts,truehd,amr,ape,wv,tta,tak,mpc,mpc8,dsf,flac,wav,w64,aiff,caf,au"
)
# Formats whose clock starts anywhere, and starts again where files are joined.
BROADCASTS = ("mpegts", "mpeg")
# Formats that store when each packet sounds. In the others, packets simply follow one another.
STAMPED = ("mov", "matroska", "ogg", "flv", "asf", "rm", *BROADCASTS)
# Formats that are only a run of packets. A capture begins anywhere, and chance can mimic one.
BARE = ("mp3", "aac", "loas", "ac3", "eac3", "dts", "truehd")
_logging_lock = threading.RLock()

Log = list[tuple[int, str, str]]  # FFmpeg's messages: level, sender, text


@contextmanager
def captured_log() -> Iterator[Log]:
    """FFmpeg steps over much damage, and says so only in its log, whose settings are global."""
    with _logging_lock, av.logging.Capture() as log:
        level, skips_repeats = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(av.logging.WARNING)
        av.logging.set_skip_repeated(False)
        try:
            yield log
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skips_repeats)


@contextmanager
def open_container(file: IO[bytes]) -> Iterator[InputContainer]:
    # This has no name, and runs no Python, inside which PyAV would swallow a Ctrl-C.
    nameless = io.FileIO(file.fileno(), closefd=False)
    position = nameless.tell()
    try:
        with _open(nameless) as container:
            yield container
    finally:
        os.lseek(file.fileno(), position, os.SEEK_SET)  # where the buffer of `file` believes it is


def _open(file: io.FileIO) -> InputContainer:
    def attempt(format: str | None = None, skip: int = 0) -> InputContainer:
        source: str | io.FileIO = file
        options = {
            "format_whitelist": _FORMATS,
            "protocol_whitelist": "none",
            "skip_initial_bytes": str(skip),
        }
        # Where FFmpeg is sure to share our descriptors, it reads by itself. Through PyAV, a seek
        # that a damaged file leads astray prints a traceback.
        if os.name == "posix":
            source = "fd:"
            options |= {"protocol_whitelist": "fd", "fd": str(file.fileno())}
        file.seek(0)
        return av.open(
            source, "r", format, container_options=options, metadata_errors="surrogateescape"
        )

    file.seek(0)
    head = file.read(10)
    if not head.startswith((b"ID3", b"\xff")):
        return attempt()
    with suppress(av.FFmpegError):
        return attempt()
    with suppress(av.FFmpegError):
        return attempt(skip=id3_size(head))  # some taggers put ID3 in front of anything
    return attempt("mp3")  # a few frames are too few for FFmpeg to guess right


def format_of(container: InputContainer) -> str:
    """FFmpeg's first name for it: `mov` also stands for MP4 and M4A, `matroska` for WebM."""
    return container.format.name.partition(",")[0]


def choose_track(container: InputContainer, number: int | None) -> AudioStream:
    """That one, counted from 1, or else the one that a player would choose."""
    tracks = container.streams.audio
    if not tracks:
        raise InputError("has no sound track. Name a file that has one.")
    if number and number > len(tracks):
        raise no_such_track(number, len(tracks))
    track = tracks[number - 1] if number else max(tracks, key=_preference)
    if not track.codec_context:
        raise InputError("its sound is in a coding that cannot be read. Export it as WAV or FLAC.")
    return track


def _preference(track: AudioStream) -> tuple[bool, bool, bool]:
    """A broadcast may announce tracks that never sound, and so have no rate."""
    codec = track.codec_context
    return bool(codec), Disposition.default in track.disposition, bool(codec and codec.sample_rate)


def name_of(track: AudioStream) -> str:
    """Its title and language, as far as it has them."""
    found = _texts(track.metadata)
    parts = [kept_tags(found).get("title"), found.get("language")]
    return ", ".join(part[:40] for part in parts if part and part != "und" and part.isprintable())


def tags_of(container: InputContainer, track: AudioStream) -> Tags:
    """Ogg keeps them with the track. Elsewhere a track's title is one such as "Stereo"."""
    of_track = kept_tags(_texts(track.metadata)) if format_of(container) == "ogg" else {}
    return {**kept_tags(_texts(container.metadata)), **of_track}


def _texts(metadata: dict[str, str]) -> dict[str, str]:
    """FFmpeg passes on the bytes of old tags as they are."""
    return {name: as_text(text.encode(errors="surrogateescape")) for name, text in metadata.items()}


def read_metadata(file: IO[bytes]) -> Metadata:
    """Of a file that libsndfile decodes, which leaves the channels in the file's order."""
    try:
        with captured_log(), open_container(file) as container:
            track = choose_track(container, None)
            names = [channel.name for channel in track.layout.channels]
            is_in_order = speakers.wav_order(names) == list(range(len(names)))
            mask = speakers.mask_of(names) if is_in_order else 0
            return Metadata(tags_of(container, track), mask)
    except (av.FFmpegError, InputError, OSError):
        return Metadata()
