"""Recordings in. The content decides the format, never the name.

An uncompressed WAV is read where it lies. Anything else is decoded once into an unnamed temporary
file, so every command gets the same thing: raw samples that any thread can read at any position.
"""

import errno
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.io.audio import flac, stream, wav
from nmfsep.io.audio.decoding import Decoder, decode
from nmfsep.io.audio.excerpt import Excerpt, check_not_empty, no_such_track
from nmfsep.io.audio.pcm import FileSource
from nmfsep.io.audio.raw import Layout
from nmfsep.io.audio.tags import id3_size
from nmfsep.io.suffixes import HEAD_BYTES, kind_of
from nmfsep.source import Metadata


@contextmanager
def open_audio(
    path: Path | None,
    *,
    start: float = 0.0,
    duration: float | None = None,
    track: int | None = None,
    raw: Layout | None = None,
) -> Iterator[FileSource]:
    """`duration` seconds from `start` of a file, or of standard input if `path` is None.

    `track` counts from 1, and `raw` describes a file without a header. Neither errors nor the
    source's `warnings` name the file.
    """
    excerpt = Excerpt(start, duration)
    with ExitStack() as stack:
        try:
            file, is_whole = _open(path, stack), True
            if not (path and stat.S_ISREG(os.fstat(file.fileno()).st_mode)):
                pipe, file = file, _temporary(stack)
                is_whole = stream.spool(pipe, file, raw, excerpt)
            source = _read_raw(file, raw, excerpt) if raw else _read(file, track, excerpt, stack)
            if not is_whole:  # it only seems cut short
                source.warnings = ()
            _check_levels(source, is_raw=raw is not None)
        except OSError as error:
            raise InputError(_explain(error)) from error
        yield source


def _check_levels(source: FileSource, is_raw: bool) -> None:
    try:
        peak = source.levels.peak.max()  # also refuses NaN
        if peak > limits.MAX_PEAK:
            raise InputError(
                f"its samples reach {peak:.0e} times full scale, which is no sound. "
                "The file is damaged or mislabelled: export it again."
            )
    except InputError as error:
        if is_raw:
            raise InputError("is no sound when read so. Check the encoding in --raw.") from error
        raise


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
    if path is None:
        return stream.standard_input()
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise InputError("is a folder. Name a recording in it.")
    if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
        raise InputError("is a device or a socket. Record to a file, and name that.")
    return stack.enter_context(path.open("rb"))


def _temporary(stack: ExitStack) -> IO[bytes]:
    """A file without a name, so that not even a kill leaves it behind."""
    return stack.enter_context(tempfile.TemporaryFile())


def _kind(file: IO[bytes]) -> str | None:
    file.seek(0)
    head = file.read(HEAD_BYTES)
    check_not_empty(head)
    if size := id3_size(head):  # some taggers put ID3 in front of anything
        file.seek(size)
        if file.read(4) == b"fLaC":
            return "flac"
    return kind_of(head)


def _read_raw(file: IO[bytes], layout: Layout, excerpt: Excerpt) -> FileSource:
    if _kind(file) not in (None, "bare"):
        raise InputError("has a header that says how to read it. Leave out --raw.")
    samples, spare = divmod(file.seek(0, os.SEEK_END), layout.stride)
    warnings = []
    if spare:
        warnings.append(
            f"its size is no multiple of the {layout.stride} bytes that a sample of each channel "
            "takes. Unless it was cut off, check the encoding and the channels in --raw."
        )
    return FileSource(file, replace(layout, samples=samples), excerpt, warnings, Metadata())


def _read(file: IO[bytes], track: int | None, excerpt: Excerpt, stack: ExitStack) -> FileSource:
    kind = _kind(file)
    if kind in ("wav", "flac", "sndfile") and track and track > 1:
        raise no_such_track(track, 1)
    header = wav.read_header(file) if kind == "wav" else None
    if header and header.layout:
        return FileSource(file, header.layout, excerpt, header.warnings, header.metadata)
    return decode(_decoder(file, kind, track, header), excerpt, _temporary(stack))


def _decoder(
    file: IO[bytes], kind: str | None, track: int | None, header: wav.Header | None
) -> Decoder:
    """Each library is imported only for a file that needs it."""
    if kind in ("flac", "sndfile") or (header and not header.holds_mpeg):
        from nmfsep.io.audio.sndfile import SndfileDecoder, Unsupported

        with suppress(Unsupported):
            decoder = SndfileDecoder(file, header.gsm_samples if header else None)
            decoder.metadata = header.metadata if header else _metadata(file, kind, decoder)
            return decoder

    from nmfsep.io.audio.pyav import PyAvDecoder

    return PyAvDecoder(file, kind, track)


def _metadata(file: IO[bytes], kind: str | None, decoder: Decoder) -> Metadata:
    if kind == "flac":
        return flac.read_metadata(file, decoder.channels)

    from nmfsep.io.audio import container

    return container.read_metadata(file)
