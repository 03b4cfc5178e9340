"""Spectrograms in real units: of one sound, and of a whole recording."""

from dataclasses import dataclass

from nmfsep.typing import Floats


@dataclass(frozen=True, eq=False)
class Templates:
    """Short spectrograms in real units, so that they serve at any sample rate."""

    names: tuple[str, ...]  # of each template's stem; several templates may share one
    values: Floats  # (bands, templates, frames): the root of each band's power, at any scale
    frequencies: Floats  # (bands,) centres in hertz, rising
    step: float  # seconds from one frame to the next
    window: float  # seconds of audio under a frame

    @property
    def stems(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.names))


@dataclass(frozen=True, eq=False)
class Overview:
    """The recording's spectrogram, for a figure."""

    values: Floats  # (frames, bands) of magnitudes
    frequencies: Floats  # (bands,) in hertz
