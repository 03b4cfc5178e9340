"""MP3 frames, counted before decoding.

libsndfile stops at the length in the Xing header, or without one at a guess from the first frame's
bit rate. So it is given a copy that holds only whole frames, under a header that counts them.
"""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import IO, NamedTuple

from nmfsep.errors import InputError
from nmfsep.io.audio import sndfile
from nmfsep.io.audio.decoding import Decoder, Unsupported
from nmfsep.io.audio.excerpt import seconds

SEARCH_BYTES = 1 << 16
_RUN = 4  # frames in a row that cannot be chance
_OVERLAP = _RUN * 1441  # bytes that hold so many of the longest frames
_SYNC = re.compile(rb"\xff(?=[\xe2\xe3\xf2\xf3\xfa\xfb])")
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS", b"LIST", b"id3 ")
_KILOBITS_MPEG1 = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_KILOBITS_MPEG2 = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)


class _Frame(NamedTuple):
    size: int  # bytes
    samples: int
    rate: int
    mono: bool

    @property
    def tag_offset(self) -> int:
        """Where a Xing header would be: after the frame's header and side information."""
        return 4 + ((17, 9) if self.samples == 576 else (32, 17))[self.mono]


@contextmanager
def decoder(file: IO[bytes]) -> Iterator[Decoder]:
    file.seek(_after_id3(file, 0))
    if file.read(4) == b"fLaC":  # some taggers put ID3 in front of anything
        with sndfile.decoder(file) as flac:
            yield flac
        return
    with tempfile.TemporaryFile() as copy:
        warnings = _copy_frames(file, copy)
        copy.flush()
        with sndfile.decoder(copy, warnings) as mp3:
            yield mp3


def find_frames(data: bytes) -> int | None:
    """Where the first run of frames begins."""
    for match in _SYNC.finditer(data):
        position, count = match.start(), 0
        while count < _RUN and (frame := _frame(data[position : position + 4])):
            position, count = position + frame.size, count + 1
        if count == _RUN or (count and (match.start(), position) == (0, len(data))):
            return match.start()
    return None


@lru_cache(maxsize=1024)
def _frame(header: bytes) -> _Frame | None:
    """What four bytes say of the Layer III frame that they begin, if they begin one."""
    if len(header) < 4 or not _SYNC.match(header):
        return None
    divisor = {3: 1, 2: 2, 0: 4}[header[1] >> 3 & 3]  # MPEG-1, 2 or 2.5
    kilobits = (_KILOBITS_MPEG1 if divisor == 1 else _KILOBITS_MPEG2)[header[2] >> 4]
    rate = (44100, 48000, 32000, 0)[header[2] >> 2 & 3] // divisor
    if not kilobits or not rate:
        return None
    samples = 1152 if divisor == 1 else 576
    size = 125 * samples * kilobits // rate + (header[2] >> 1 & 1)
    return _Frame(size, samples, rate, mono=header[3] >> 6 == 3)


def _after_id3(file: IO[bytes], position: int) -> int:
    """Pictures in a tag may look like frames, so it is stepped over whole."""
    file.seek(position)
    head = file.read(10)
    if len(head) < 10 or not head.startswith(b"ID3"):
        return position
    return position + 10 + sum((byte & 127) << 7 * (3 - n) for n, byte in enumerate(head[6:]))


def _next_run(file: IO[bytes], position: int) -> int | None:
    file.seek(position := _after_id3(file, position))
    while (found := find_frames(data := file.read(SEARCH_BYTES))) is None:
        if len(data) < SEARCH_BYTES:
            return None
        position = file.seek(position + SEARCH_BYTES - _OVERLAP)
    return position + found


def _frames(file: IO[bytes], gaps: list[int]) -> Iterator[tuple[_Frame, bytes]]:
    """Every whole frame. Where bytes are lost, `gaps` gets the number of frames before them."""
    size, count = file.seek(0, os.SEEK_END), 0
    position = _next_run(file, 0)
    while position is not None:
        file.seek(position)
        while (frame := _frame(header := file.read(4))) and position + frame.size <= size:
            yield frame, header + file.read(frame.size - 4)
            position, count = position + frame.size, count + 1
        file.seek(position)
        rest = file.read(SEARCH_BYTES)
        is_padding = len(rest) < 512 and not rest.strip(b"\0")
        if not (is_padding or rest.startswith(_TAGS)):
            gaps.append(count)
        position = None if frame else _next_run(file, position)


def _copy_frames(file: IO[bytes], copy: IO[bytes]) -> list[str]:
    gaps: list[int] = []
    frames = _frames(file, gaps)
    if (opening := next(frames, None)) is None:
        raise Unsupported("it holds no MP3 frames that can be read")
    first, content = opening
    at = first.tag_offset
    has_xing = content[at : at + 4] in (b"Xing", b"Info")
    has_count = has_xing and int.from_bytes(content[at + 4 : at + 8]) & 1
    claimed = int.from_bytes(content[at + 8 : at + 12]) if has_count else 0
    copy.write(content if has_count else _xing_frame(content[:4]))
    count = 0
    if not has_xing and content[36:40] != b"VBRI":
        count += bool(copy.write(content))
    for frame, content in frames:
        if (frame.rate, frame.mono) != (first.rate, first.mono):
            raise InputError(
                f"changes its rate or channels at {seconds(count * first.samples / first.rate)}, "
                "as when files are joined. Convert it to FLAC with ffmpeg."
            )
        copy.write(content)
        count += 1
    inside = [gap for gap in gaps if gap < count]
    copy.seek(at + 8)  # a count that is too high stays, so that the shortfall is reported
    copy.write((count if inside else max(count, claimed)).to_bytes(4))
    times = [seconds(gap * first.samples / first.rate) for gap in gaps]
    if inside:
        return [f"the file is damaged at {times[0]}. That part was left out, so later times shift."]
    return [f"the file breaks off at {times[0]}."] if gaps and claimed < count else []


def _xing_frame(header: bytes) -> bytes:
    """A silent frame of the same kind, with room for a count of frames."""
    header = bytes([header[0], header[1] | 1, header[2] & 0x0C | 0x90, header[3]])
    frame = _frame(header)
    assert frame
    return (header.ljust(frame.tag_offset, b"\0") + b"Xing\0\0\0\1").ljust(frame.size, b"\0")
