"""What either method of transcription hands back, in frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nmfsep.dsp.spectrogram import Analyser, Parts
from nmfsep.progress import Progress
from nmfsep.records.templates import Templates
from nmfsep.typing import Floats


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
    component_pitches: list[int | None] | None = None
    templates: Templates | None = None
