"""What each method of transcription returns. Times are in frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nmfsep.dsp.spectrogram import Analyser, Parts
from nmfsep.progress import Progress
from nmfsep.records.templates import Templates
from nmfsep.typing import Floats


class FrameNote(NamedTuple):
    onset: float  # frames
    offset: float
    pitch: int
    decibels: float  # against any level that is the same for the whole recording


@dataclass(frozen=True, eq=False)
class Detection:
    analyser: Analyser
    tuning: float  # cents above A440
    notes: list[FrameNote]
    pitches: Sequence[int]
    activations: Floats  # (pitches, frames), with a peak of 1
    stem_models: Callable[[list[int], Progress], Parts]  # for the pitches given, then all else
    best_onset: float = 0.0  # the highest --threshold that would have given a note
    component_pitches: list[int | None] | None = None
    templates: Templates | None = None
