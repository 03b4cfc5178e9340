"""Audio that arrives through a pipe, and so can be read only once and in order."""

import io
import sys
from typing import IO

from nmfsep.errors import InputError
from nmfsep.io.audio import wav
from nmfsep.io.audio.excerpt import Excerpt, check_not_empty, not_audio
from nmfsep.io.audio.raw import Layout
from nmfsep.io.suffixes import HEAD_BYTES, kind_of

_BLOCK_BYTES = 1 << 16
_PROBE_BYTES = 1 << 20  # after so many, what is no known format is refused
_MAX_HEADER_BYTES = 1 << 24


def standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped in. Pipe audio into nmfsep, or name a file.")
    return sys.stdin.buffer


def read_wav_header(stream: IO[bytes]) -> tuple[bytes, Layout | None]:
    """The bytes read, and their layout if they are the header of an uncompressed WAV.

    The stream then stands at the first sample: `pcm.to_floats` converts what follows. The layout
    counts no samples, since a program that writes to a pipe cannot know how many will come.
    """
    head = stream.read(12)
    if kind_of(head) != "wav":
        return head, None
    while len(chunk := stream.read(8)) == 8 and not chunk.startswith(b"data"):
        size = int.from_bytes(chunk[4:], "big" if head.startswith(b"RIFX") else "little")
        if len(head) + size > _MAX_HEADER_BYTES:
            return head + chunk, None
        head += chunk + stream.read(size + size % 2)
    head += chunk
    try:
        layout = wav.read_header(io.BytesIO(head)).layout
    except InputError:  # the whole file may still make sense, or will get a truer error
        return head, None
    return head, layout


def spool(stream: IO[bytes], file: IO[bytes], raw: Layout | None, excerpt: Excerpt) -> bool:
    """Copy a stream to a file, and say whether all of it was copied.

    Uncompressed audio may come from a microphone and never end, so it is left after the excerpt.
    """
    head, layout = (stream.read(HEAD_BYTES), raw) if raw else read_wav_header(stream)
    if not layout:
        head += stream.read(_PROBE_BYTES)
        _check_is_audio(head)  # so that endless junk cannot fill the disk
    file.write(head)
    end = sys.maxsize
    if layout:
        samples = excerpt.first(layout.rate) + excerpt.most(layout.rate)
        end = layout.offset + samples * layout.stride
    while file.tell() < end and (block := stream.read(min(_BLOCK_BYTES, end - file.tell()))):
        file.write(block)
    file.flush()
    return file.tell() < end


def _check_is_audio(head: bytes) -> None:
    check_not_empty(head)
    if not kind_of(head):
        from nmfsep.io.audio import pyav

        if not pyav.is_readable(head):
            raise not_audio()
