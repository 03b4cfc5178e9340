"""Two things about Ogg files that FFmpeg does not handle: chains, and a last page cut in two.

A chain is whole Ogg files end to end, as internet radio sends them. FFmpeg stops where the
channels or the codec change, so each link is decoded as a file of its own.
"""

import os
import re
from itertools import pairwise
from typing import IO

_FIRST_PAGE = re.compile(rb"OggS\0\x02\0{8}....\0{4}", re.DOTALL)  # of a stream
_HEADER_BYTES = 27  # the last of which counts the bytes that give the page's size
_MAX_PAGE_BYTES = _HEADER_BYTES + 255 + 255 * 255
_BLOCK_BYTES = 1 << 20


def links(file: IO[bytes]) -> list[range]:
    """The bytes of each link. The first pages of a link's streams follow one another."""
    size = file.seek(0, os.SEEK_END)
    starts, previous_end = [0], 0
    for offset in range(0, size, _BLOCK_BYTES):
        file.seek(offset)
        block = file.read(_BLOCK_BYTES + _HEADER_BYTES + 255)
        for match in _FIRST_PAGE.finditer(block):
            if match.start() < _BLOCK_BYTES:
                if previous_end and offset + match.start() != previous_end:
                    starts.append(offset + match.start())
                previous_end = offset + _page_end(block, match.start())
    return [range(start, end) for start, end in pairwise([*starts, size])]


def is_cut_short(file: IO[bytes]) -> bool:
    """Whether it ends inside a page. Many sound files lack the flag that marks the last one."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - _MAX_PAGE_BYTES))
    tail = file.read()
    start = tail.rfind(b"OggS\0")
    return start >= 0 and _page_end(tail, start) > len(tail)


def _page_end(content: bytes, start: int) -> int:
    sizes = start + _HEADER_BYTES
    count = int.from_bytes(content[sizes - 1 : sizes])
    return sizes + count + sum(content[sizes : sizes + count])
