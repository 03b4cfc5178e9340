"""How uncompressed samples lie in a file, and `--raw`, which says so for one without a header.

Imports no NumPy.
"""

import re
from dataclasses import dataclass
from typing import Literal

from nmfsep import limits
from nmfsep.errors import OptionError

Coding = Literal["integer", "signed byte", "low24", "float", "mu-law", "a-law"]

# Under FFmpeg's names: the coding, the bytes of a sample, and their order.
ENCODINGS: dict[str, tuple[Coding, int, str]] = {
    "s16le": ("integer", 2, "<"),
    "s16be": ("integer", 2, ">"),
    "s24le": ("integer", 3, "<"),
    "s24be": ("integer", 3, ">"),
    "s32le": ("integer", 4, "<"),
    "s32be": ("integer", 4, ">"),
    "f32le": ("float", 4, "<"),
    "f32be": ("float", 4, ">"),
    "f64le": ("float", 8, "<"),
    "f64be": ("float", 8, ">"),
    "u8": ("integer", 1, "<"),
    "s8": ("signed byte", 1, "<"),
    "mulaw": ("mu-law", 1, "<"),
    "alaw": ("a-law", 1, "<"),
}


@dataclass(frozen=True)
class Layout:
    """Interleaved samples. `low24` is 24 bits in the low three of four bytes, and an `integer` of
    one byte is unsigned, as in WAV."""

    rate: int
    channels: int
    coding: Coding
    width: int  # bytes a sample
    order: str  # "<" or ">"
    offset: int = 0  # the byte at which sample 0 is, or would be
    samples: int = 0

    @property
    def stride(self) -> int:
        return self.width * self.channels


def parse_raw(text: str) -> Layout:
    """From ENCODING:RATE:CHANNELS."""
    parts = re.fullmatch(r"(\w+):([0-9]{1,9}):([0-9]{1,9})", text)
    if not parts:
        raise OptionError(
            f"--raw takes an encoding, a rate and the channels, as in s16le:16000:4, not {text!r}."
        )
    encoding, rate, channels = parts[1].lower().replace("_", ""), int(parts[2]), int(parts[3])
    if encoding not in ENCODINGS:
        raise OptionError(f"--raw knows no {parts[1]!r}. Use one of {', '.join(ENCODINGS)}.")
    if not limits.MIN_RATE <= rate <= limits.MAX_RATE:
        raise OptionError(
            f"--raw takes a rate from {limits.MIN_RATE} to {limits.MAX_RATE} Hz, not {rate}. "
            "The rate comes before the channels."
        )
    if not 1 <= channels <= limits.MAX_CHANNELS:
        raise OptionError(f"--raw takes 1 to {limits.MAX_CHANNELS} channels, not {channels}.")
    return Layout(rate, channels, *ENCODINGS[encoding])
