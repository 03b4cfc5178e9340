"""Recordings in. The content decides the format, never the name.

An uncompressed WAV is read where it lies. Anything else is decoded once into an unnamed temporary
file, so every task gets the same thing: raw samples that any thread can read at any position.
"""

import errno
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.io.audio import ffmpeg, mp3, ogg, sndfile, wav
from nmfsep.io.audio.decoding import Decoder, Unsupported, decode
from nmfsep.io.audio.excerpt import Excerpt
from nmfsep.io.audio.pcm import FileSource
from nmfsep.io.suffixes import HEAD_BYTES, kind_of

_SPOOL_BYTES = 1 << 20


@contextmanager
def open_audio(
    path: Path | None, *, start: float = 0.0, duration: float | None = None
) -> Iterator[FileSource]:
    """`duration` seconds from `start` of a file, or of standard input if `path` is None.

    Neither errors nor the source's `warnings` name the file.
    """
    with ExitStack() as stack:
        try:
            source = _read(_open(path, stack), Excerpt(start, duration), stack)
            peak = source.levels.peak.max()  # also refuses NaN
        except OSError as error:
            raise InputError(_explain(error)) from error
        if peak > limits.MAX_PEAK:
            raise InputError(
                f"its samples reach {peak:.0e} times full scale, which is no sound. "
                "The file is damaged or mislabelled: export it again."
            )
        yield source


def _explain(error: OSError) -> str:
    if error.errno in (errno.ENOENT, errno.ENOTDIR):
        return "no such file. Check the name and the folder."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"there is no room to decode it in {tempfile.gettempdir()}. "
            "Free some space, or set TMPDIR to a folder on a larger disk."
        )
    return f"cannot be read ({error.strerror}). Check its permissions and its disk."


def _open(path: Path | None, stack: ExitStack) -> IO[bytes]:
    """The input as a file that can seek."""
    if path is None:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in. Pipe audio into nmfsep, or name a file.")
        return _spool(sys.stdin.buffer, stack)
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise InputError("is a folder. Name a recording in it.")
    if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
        raise InputError("is a device or a socket. Record to a file, and name that.")
    file = stack.enter_context(path.open("rb"))
    return file if stat.S_ISREG(mode) else _spool(file, stack)


def _temporary(stack: ExitStack) -> IO[bytes]:
    """A file without a name, so that not even a kill leaves it behind."""
    return stack.enter_context(tempfile.TemporaryFile())


def _spool(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    file = _temporary(stack)
    while block := stream.read(_SPOOL_BYTES):
        if not file.tell():
            _identify(block)  # so that endless junk cannot fill the disk
        file.write(block)
    file.seek(0)
    return file


def _identify(head: bytes) -> str:
    if not head:
        raise InputError("is empty. Check the program or the download that made it.")
    if kind := kind_of(head[:HEAD_BYTES]):
        return kind
    if mp3.find_frames(head) is not None:  # a capture of a stream begins anywhere
        return "mp3"
    raise InputError(
        "is not audio in a format that nmfsep knows. "
        "Give it WAV, FLAC, AIFF, Ogg or MP3, or with ffmpeg installed M4A, AAC or video."
    )


def _read(file: IO[bytes], excerpt: Excerpt, stack: ExitStack) -> FileSource:
    kind = _identify(file.read(mp3.SEARCH_BYTES))
    if kind == "wav":
        header = wav.read_header(file)
        if header.layout:
            return FileSource(file, header.layout, excerpt, header.warnings)
        kind = "mp3" if header.holds_mp3 else "sndfile"
    store = _temporary(stack)
    with ExitStack() as decoding:
        return decode(_decoder(kind, file, decoding), excerpt, store)


def _decoder(kind: str, file: IO[bytes], stack: ExitStack) -> Decoder:
    own = {"mp3": mp3.decoder, "ogg": ogg.decoder, "sndfile": sndfile.decoder}
    try:
        if kind in own:
            return stack.enter_context(own[kind](file))
        reason = "its format is not one that nmfsep decodes itself"
    except Unsupported as error:
        reason = str(error)
    return stack.enter_context(ffmpeg.decoder(file, reason))
