"""Who speaks when, and from where. Azimuths are degrees anticlockwise from +x, in [0, 360)."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from nmfsep.commands.analysis import Analysis, Result, ResultWithStems, Summary
from nmfsep.commands.array.options import DoaOptions
from nmfsep.io.tables import write_series, write_table
from nmfsep.messages import counted
from nmfsep.records.picture import Highlights
from nmfsep.records.signals import Series
from nmfsep.typing import Floats


class Talker(NamedTuple):
    source: int  # from 1, by rising azimuth
    azimuth: float
    spread: float  # degrees: a few for a talker, about 17 for sound from all around
    share: float  # of the recording's direct sound, from 0 to 1


class TrackPoint(NamedTuple):
    time: float  # seconds
    source: int
    azimuth: float
    level: float  # dB against full scale


@dataclass(frozen=True, eq=False, kw_only=True)
class DoaResult(Result):
    sources: tuple[Talker, ...]
    track: tuple[TrackPoint, ...] = field(repr=False)
    directions: Series = field(repr=False)  # energy over time, a curve for each azimuth

    @property
    def azimuths(self) -> tuple[float, ...]:
        return tuple(talker.azimuth for talker in self.sources)


@dataclass(frozen=True, eq=False, kw_only=True)
class SeparateArrayResult(DoaResult, ResultWithStems):
    """Its stems are mono, (samples,)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrayAnalysis(Analysis):
    options: DoaOptions
    sources: tuple[Talker, ...]
    track: tuple[TrackPoint, ...]
    directions: Series  # energy over time, a curve for each azimuth
    profile: Floats  # the direct sound of the whole recording, over evenly spaced azimuths
    microphones: Floats  # (microphones, 3) in metres: those that were used
    channels: tuple[int, ...]  # theirs, from 1
    front: float | None  # for a line: the side on which azimuths are given

    def write(self, folder: Path) -> None:
        write_table(folder / "sources.csv", Talker._fields, self.sources)
        write_table(folder / "track.csv", TrackPoint._fields, self.track)
        write_series(folder / "directions.csv", self.directions)

    def summary(self) -> Summary:
        azimuths = [talker.azimuth for talker in self.sources]
        text = counted(len(azimuths), "source")
        if azimuths:
            text += " at " + ", ".join(f"{azimuth:.1f}°" for azimuth in azimuths)
            if self.front is not None:
                text += " (front or back)"
        return Summary(text, {"sources": len(azimuths), "azimuths": azimuths})

    def highlights(self) -> Highlights:
        azimuths = {f"source_{talker.source}": talker.azimuth for talker in self.sources}
        return Highlights(azimuths=azimuths, microphones=self.microphones)
