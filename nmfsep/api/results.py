"""What the five functions return. Times are seconds, and azimuths degrees anticlockwise from +x."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nmfsep.arrays import Floats
from nmfsep.records.events import Note, Onset
from nmfsep.records.model import Series
from nmfsep.records.sounds import Templates
from nmfsep.records.talkers import Talker, TrackPoint


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    parameters: Mapping[str, object] = field(repr=False)  # as used, and as in run.json
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class WithStems(Result):
    stems: Mapping[str, Floats] = field(repr=False)  # float32, laid out as the audio was
    activations: Series = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class TranscribeResult(WithStems):
    notes: tuple[Note, ...]
    tuning: float  # cents above A440


@dataclass(frozen=True, eq=False, kw_only=True)
class DrumsResult(WithStems):
    onsets: tuple[Onset, ...]  # with `kit`; otherwise empty


@dataclass(frozen=True, eq=False, kw_only=True)
class NmfdResult(WithStems):
    onsets: tuple[Onset, ...]
    templates: Templates = field(repr=False)  # can be passed to `nmfd` again


@dataclass(frozen=True, eq=False, kw_only=True)
class DoaResult(Result):
    sources: tuple[Talker, ...]
    track: tuple[TrackPoint, ...] = field(repr=False)
    directions: Series = field(repr=False)  # energy over time, a curve for each azimuth

    @property
    def azimuths(self) -> tuple[float, ...]:
        return tuple(talker.azimuth for talker in self.sources)


@dataclass(frozen=True, eq=False, kw_only=True)
class SeparateArrayResult(DoaResult, WithStems):
    """Its stems are mono, (samples,)."""
