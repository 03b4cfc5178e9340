"""WAV files built byte by byte, as recorders and pipes leave them, and reading any file."""

import io
import struct

import numpy as np
import soundfile

from nmfsep.io.audio.recording import open_audio

_GUID_TAIL = bytes.fromhex("00001000800000aa00389b71")


def chunk(name, content, size=None):
    claimed = len(content) if size is None else size
    return name + struct.pack("<I", claimed) + content + bytes(len(content) % 2)


def wav(data, *, bits=16, width=2, channels=1, rate=8000, size=None, extensible=False, extra=b""):
    stride = width * channels
    form = struct.pack("<HIIH", channels, rate, rate * stride, stride)
    if extensible:
        form = b"\xfe\xff" + form + struct.pack("<HHHII", 8 * width, 22, bits, 0, 1) + _GUID_TAIL
    else:
        form = b"\1\0" + form + struct.pack("<H", bits)
    body = b"WAVE" + extra + chunk(b"fmt ", form) + chunk(b"data", data, size)
    claimed = len(body) if size is None else min(36 + size, 2**32 - 1)
    return b"RIFF" + struct.pack("<I", claimed) + body


def encoded(format, sound, rate, subtype=None, **options):
    """As libsndfile writes it."""
    file = io.BytesIO()
    soundfile.write(file, sound, rate, subtype, format=format, **options)
    return file.getvalue()


def read(path, **options):
    """The samples, the rate and the warnings."""
    with open_audio(path, **options) as source:
        return np.array(source.read(0, source.samples)), source.rate, source.warnings
