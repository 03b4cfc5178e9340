"""Ogg pages, checked before decoding.

libsndfile drops a damaged page, stops at a cut and reads only the first of several chained
streams, all without a word.
"""

import struct
import zlib
from contextlib import AbstractContextManager
from typing import IO

from nmfsep.errors import InputError
from nmfsep.io.audio import sndfile
from nmfsep.io.audio.decoding import Decoder, Unsupported

_PAGE = struct.Struct("<4sxB8xIIIB")  # mark, flags, stream, number, checksum, segments
_LAST_PAGE = 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def decoder(file: IO[bytes]) -> AbstractContextManager[Decoder]:
    cut = "the file is cut short: its last page is missing. What is there was used."
    return sndfile.decoder(file, () if _is_complete(file) else (cut,))


def _is_complete(file: IO[bytes]) -> bool:
    file.seek(0)
    first_stream, previous, ended = None, 0, False
    while len(head := file.read(_PAGE.size)) == _PAGE.size:
        position = file.tell() - _PAGE.size
        mark, flags, stream, number, checksum, segments = _PAGE.unpack(head)
        if mark != b"OggS":
            if ended:
                break  # a tag that some editor appended
            raise _damaged(position)
        if first_stream is not None and (stream != first_stream or ended):
            raise Unsupported("it holds several Ogg streams")
        sizes = file.read(segments)
        body = file.read(sum(sizes))
        if len(sizes) < segments or len(body) < sum(sizes):
            break
        skipped = first_stream is not None and number != previous + 1
        # A capture of a live stream has the headers, and then joins wherever the stream was.
        if _checksum(head[:22] + bytes(4) + head[26:] + sizes + body) != checksum or (
            skipped and previous > 2
        ):
            raise _damaged(position)
        first_stream, previous, ended = stream, number, bool(flags & _LAST_PAGE)
    return ended


def _checksum(page: bytes) -> int:
    """Ogg's CRC is zlib's with every bit order reversed, and no inversion at either end."""
    mirrored = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_MIRRORED), "big")


def _damaged(position: int) -> InputError:
    return InputError(
        f"is a damaged Ogg file: a page at byte {position} is lost. "
        "Copy it again, or convert what is left of it to FLAC with ffmpeg."
    )
