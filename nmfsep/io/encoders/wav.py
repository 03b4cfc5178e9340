"""WAV. Written here, because libsndfile stamps the time into float files."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from nmfsep.io.audio.speakers import USUAL_MASKS
from nmfsep.io.audio.tags import id3_tag
from nmfsep.io.audio.wav import EXTENSIBLE, FLOAT, INFO_NAMES, PCM
from nmfsep.io.encoders.encoding import Encoding, Write, rounded
from nmfsep.source import Tags
from nmfsep.typing import Floats

_RIFF_BYTES = 0xFFFFFFFF  # the most that a plain WAV header can count
_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


@contextmanager
def writer(file: IO[bytes], encoding: Encoding) -> Iterator[Write]:
    file.write(header(encoding))
    yield lambda samples: file.write(_stored(samples, encoding.bits).data)
    file.write(bytes(file.tell() % 2))


def header(encoding: Encoding) -> bytes:
    """All that comes before the samples: RIFF, or RF64 where 32 bits cannot count the bytes."""
    chunks = _chunk(b"fmt ", _format(encoding))
    if encoding.bits == 32:
        chunks += _chunk(b"fact", struct.pack("<I", min(encoding.samples, 0xFFFFFFFF)))
    if encoding.tags:
        chunks += _tag_chunks(encoding.tags)
    data = encoding.samples * encoding.channels * encoding.bits // 8
    size = 4 + len(chunks) + 8 + data + data % 2
    if size <= _RIFF_BYTES:
        start = struct.pack("<4sI4s", b"RIFF", size, b"WAVE")
        return start + chunks + struct.pack("<4sI", b"data", data)
    sizes = _chunk(b"ds64", struct.pack("<QQQI", size + 36, data, encoding.samples, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + chunks + b"data\xff\xff\xff\xff"


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def _format(encoding: Encoding) -> bytes:
    """Ordinary mono and stereo get the plain form, which every program reads."""
    rate, channels, bits = encoding.rate, encoding.channels, encoding.bits
    tag, stride = FLOAT if bits == 32 else PCM, channels * bits // 8
    form = struct.pack("<HIIHH", channels, rate, rate * stride, stride, bits)
    if channels <= 2 and encoding.channel_mask in (0, USUAL_MASKS[channels]):
        return struct.pack("<H14s", tag, form) + (bytes(2) if tag == FLOAT else b"")
    extension = struct.pack("<HHII", 22, bits, encoding.channel_mask, tag) + _GUID_TAIL
    return struct.pack("<H14s", EXTENSIBLE, form) + extension


def _tag_chunks(tags: Tags) -> bytes:
    """Both kinds: some programs read only INFO, and only ID3 states its encoding."""
    entries = (_chunk(INFO_NAMES[name], text.encode() + b"\0") for name, text in tags.items())
    chunks = _chunk(b"LIST", b"INFO" + b"".join(entries))
    id3 = id3_tag(tags)
    # Zeros fill it up to where floats are aligned, for programs that map the samples.
    return chunks + _chunk(b"id3 ", id3 + bytes(-len(chunks + id3) % 4))


def _stored(samples: Floats, bits: int) -> np.ndarray:
    if bits == 32:
        return np.ascontiguousarray(samples, "<f4")
    steps = rounded(samples, bits)
    if bits == 16:
        return steps.astype("<i2")
    return np.ascontiguousarray(np.ndarray(steps.size, "V3", steps, strides=(4,)))
