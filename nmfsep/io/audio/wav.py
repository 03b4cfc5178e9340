"""WAV headers: RIFF, RIFX, RF64 and BW64, as recorders and pipes really leave them.

libsndfile reads no samples where the size is 0, says nothing of a file cut short, and misreads
24 bits in the low three of four bytes. Here sizes are checked against the bytes that are there.
"""

import os
import re
import struct
from dataclasses import dataclass, replace
from typing import IO, NamedTuple

import numpy as np

from nmfsep.errors import InputError
from nmfsep.io.audio.excerpt import check_stream, cut_short, seconds
from nmfsep.io.audio.raw import Coding, Layout
from nmfsep.io.audio.tags import MAX_TAG_BYTES, as_text, kept_tags, read_id3
from nmfsep.source import Metadata, Tags

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
INFO_NAMES = {"title": b"INAM", "artist": b"IART", "album": b"IPRD"}
_MPEG = (0x50, 0x55)
_GSM, _GSM_BLOCK_BYTES, _GSM_BLOCK_SAMPLES = 0x31, 65, 320
_CODINGS: dict[int, Coding] = {PCM: "integer", FLOAT: "float", 6: "a-law", 7: "mu-law"}
_WIDTHS = {"integer": range(1, 9), "float": (4, 8), "a-law": (1,), "mu-law": (1,)}
_MAX_CHUNKS = 1000
_SLACK = 128  # bytes after the samples that are not worth a word
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_TAGS = (b"ID3", b"TAG", b"APETAGEX")


@dataclass(frozen=True)
class Header:
    layout: Layout | None  # None where the samples are compressed
    metadata: Metadata
    warnings: tuple[str, ...] = ()
    holds_mpeg: bool = False
    gsm_samples: int | None = None  # libsndfile may decode one block more, to a burst of noise


class _Chunk(NamedTuple):
    offset: int  # of its content
    size: int  # as claimed


class _Format(NamedTuple):
    tag: int
    channels: int
    rate: int
    byte_rate: int
    stride: int
    bits: int
    extensible: bool = False
    valid_bits: int = 0
    channel_mask: int = 0


class _Riff:
    """The first chunk of each name. A list of tags goes by the name INFO."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        self.order = ">" if self.read(0, 4) == b"RIFX" else "<"
        self.claimed_size = 8 + self.number(4)
        self.chunks: dict[bytes, _Chunk] = {}
        position = 12
        for _ in range(_MAX_CHUNKS):
            name, size = self.read(position, 4), self.number(position + 4)
            has_sound = {b"fmt ", b"data"} <= self.chunks.keys()
            if position + 8 > self.size or (has_sound and not _CHUNK_NAME.match(name)):
                break
            if name == b"LIST":
                name = b"INFO" if self.read(position + 8, 4) == b"INFO" else name
            if name == b"data" and size == 0xFFFFFFFF and b"ds64" in self.chunks:
                self.claimed_size = 8 + self.number(self.chunks[b"ds64"].offset, 8)
                size = self.number(self.chunks[b"ds64"].offset + 8, 8)
            self.chunks.setdefault(name, _Chunk(position + 8, size))
            position += 8 + size
            if size % 2 and not _CHUNK_NAME.match(self.read(position, 4)):
                position += 1  # the pad byte, which some writers forget

    def read(self, position: int, size: int) -> bytes:
        self.file.seek(min(position, self.size))
        return self.file.read(size)

    def number(self, position: int, size: int = 4) -> int:
        return int.from_bytes(self.read(position, size), "big" if self.order == ">" else "little")

    def content(self, name: bytes, most: int) -> bytes:
        chunk = self.chunks.get(name)
        return self.read(chunk.offset, min(chunk.size, most)) if chunk else b""

    def has_metadata_at(self, position: int) -> bool:
        """Whether a tag or a chunk, and so no more sound, begins here or after a pad byte."""
        for begin in (position, position + 1):
            head = self.read(begin, 12)
            fits = begin + 8 + self.number(begin + 4) <= max(self.size + 1, self.claimed_size)
            if head.startswith(_TAGS) or (_CHUNK_NAME.match(head) and fits):
                return True
        return False


def read_header(file: IO[bytes]) -> Header:
    riff = _Riff(file)
    if b"data" not in riff.chunks:
        raise _damaged("it ends before any samples")
    form, data = _format(riff), riff.chunks[b"data"]
    check_stream(form.rate, form.channels)
    metadata = Metadata(_tags(riff), form.channel_mask)
    if form.tag not in _CODINGS:
        blocks = min(data.size or riff.size, riff.size - data.offset) // _GSM_BLOCK_BYTES
        gsm_samples = blocks * _GSM_BLOCK_SAMPLES if form.tag == _GSM else None
        return Header(None, metadata, holds_mpeg=form.tag in _MPEG, gsm_samples=gsm_samples)
    coding, width = _CODINGS[form.tag], _width(form)
    if not form.bits or width not in _WIDTHS[coding]:
        raise _damaged(f"it claims {form.bits}-bit {coding} samples in {width} bytes")
    size, warnings = _data_size(riff, data, form.rate * form.channels * width)
    samples = size // (form.channels * width)
    layout = Layout(form.rate, form.channels, coding, width, riff.order, data.offset, samples)
    padded = (coding, width, form.valid_bits or form.bits) == ("integer", 4, 24)
    if padded and _lies_low(riff, layout, form.extensible):
        layout = replace(layout, coding="low24")
    return Header(layout, metadata, warnings)


def _tags(riff: _Riff) -> Tags:
    """Programs write a list of INFO, or ID3, or both. Only ID3 states its encoding, so it wins."""
    info, position, entries = riff.content(b"INFO", 1 << 16), 4, {}
    while position + 8 <= len(info):
        name, size = struct.unpack_from(f"{riff.order}4sI", info, position)
        entries[name] = as_text(info[position + 8 : position + 8 + size].partition(b"\0")[0])
        position += 8 + size
        position += info[position : position + 1] == b"\0"  # the pad byte, if it is there
    listed = kept_tags({tag: entries.get(name, "") for tag, name in INFO_NAMES.items()})
    id3 = riff.content(b"id3 ", MAX_TAG_BYTES) or riff.content(b"ID3 ", MAX_TAG_BYTES)
    return {**listed, **read_id3(id3)}


def _damaged(cause: str) -> InputError:
    return InputError(f"is a damaged WAV file: {cause}. Copy or export it again.")


def _format(riff: _Riff) -> _Format:
    raw = riff.content(b"fmt ", 40)
    if len(raw) < 16:
        raise _damaged("its header does not say how the samples are stored")
    form = _Format(*struct.unpack_from(f"{riff.order}HHIIHH", raw))
    if not form.channels:
        raise _damaged("it claims to have no channels")
    if form.tag == EXTENSIBLE and len(raw) == 40:
        valid_bits, mask, tag = struct.unpack_from(f"{riff.order}HII", raw, 18)
        # Some RIFX writers swap only the first two bytes of the format's GUID.
        tag = tag & 0xFFFF or tag >> 16
        return form._replace(tag=tag, extensible=True, valid_bits=valid_bits, channel_mask=mask)
    return form


def _width(form: _Format) -> int:
    """Bytes a sample. The header says it three ways, and one of them may be wrong."""
    needed = (form.bits + 7) // 8
    spaced, remainder = divmod(form.stride, form.channels)
    outvoted = form.byte_rate == form.rate * form.channels * needed and (needed, spaced) != (3, 4)
    return needed if remainder or spaced < needed or outvoted else spaced


def _data_size(riff: _Riff, data: _Chunk, byte_rate: int) -> tuple[int, tuple[str, ...]]:
    """How many bytes of samples there really are, and what to say about it."""
    present, end = riff.size - data.offset, data.offset + data.size
    extra = present - data.size
    if extra > 0 and riff.read(end + data.size % 2, 4) == b"RIFF":
        return data.size, ("another WAV file is appended to this one, and was left out.",)
    if extra == 0 or (extra > 0 and riff.has_metadata_at(end)):
        return data.size, ()
    if _is_placeholder(data.size):
        return present, ()
    if extra < 0:
        return present, (cut_short(present / byte_rate, data.size / byte_rate),)
    if data.size and extra <= _SLACK:
        return data.size, ()
    if data.size and riff.claimed_size == riff.size:
        return data.size, (
            f"{extra} bytes after the samples are no valid chunk, and were left out.",
        )
    return present, (
        f"the header gives a length of {seconds(data.size / byte_rate)}, as when a recorder "
        f"stops abruptly. All {seconds(present / byte_rate)} in the file were read.",
    )


def _is_placeholder(size: int) -> bool:
    """A program that writes to a pipe claims about 2 or 4 GiB, or all that 64 bits can hold."""
    return any(abs(size - 2**bits) <= 2**16 for bits in (31, 32, 63, 64))


def _lies_low(riff: _Riff, layout: Layout, extensible: bool) -> bool:
    """Whether 24 bits fill the low three of four bytes, as from `arecord -f S24_LE`.

    The standard has them in the high three. The byte that is only ever padding tells which;
    where both could be, an extensible header is taken to follow the standard.
    """
    total, step = layout.samples * layout.stride, 1 << 20
    for begin in range(0, total, step):
        raw = riff.read(layout.offset + begin, min(step, total - begin))
        words = np.frombuffer(raw, f"{layout.order}i4")
        if ((words >> 24 != 0) & (words >> 23 != -1)).any():  # neither zeros nor the sign
            return False
        if (words & 0xFF).any():
            return True
    return not extensible
