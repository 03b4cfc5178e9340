"""What either method of transcription hands back, in frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from nmfsep.arrays import Floats
from nmfsep.dsp.spectrogram import Analyser, Parts
from nmfsep.progress import Progress
from nmfsep.records.sounds import Templates


class Found(NamedTuple):
    onset: float  # frames
    offset: float
    pitch: int
    decibels: float  # against any level that is the same for the whole recording


@dataclass(frozen=True, eq=False)
class Findings:
    analyser: Analyser
    found: list[Found]
    pitches: Sequence[int]
    activations: Floats  # (pitches, frames), with a peak of 1
    # The model of some pitches and then of all else, for stems.
    parts: Callable[[list[int], Progress], Parts]
    parameters: dict[str, object] = field(default_factory=dict)
    templates: Templates | None = None
