"""Who speaks when, and from where. Azimuths are degrees anticlockwise from +x, in [0, 360)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from nmfsep.commands.analysis import Analysis, Result, ResultWithStems, Summary
from nmfsep.commands.array.options import ArrayOptions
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
    speech: tuple[float, ...]  # how speech-like each source is, from 0 to 1
    elevations: tuple[float, ...] | None = None  # degrees, for each source, if they were asked for
    track_elevations: tuple[float, ...] | None = field(default=None, repr=False)  # for each point

    @property
    def azimuths(self) -> tuple[float, ...]:
        return tuple(talker.azimuth for talker in self.sources)


@dataclass(frozen=True, eq=False, kw_only=True)
class SeparateArrayResult(DoaResult, ResultWithStems):
    """Stems are mono, (samples,). With no `mics`, there are no sources, track or directions."""

    delays: Floats | None = None  # without `mics`: (sources, channels), seconds after the first
    gains: Floats | None = None  # likewise, as factors


def source_name(number: int) -> str:
    return f"source_{number}"


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrayAnalysis(Analysis):
    options: ArrayOptions
    sources: tuple[Talker, ...]
    track: tuple[TrackPoint, ...]
    directions: Series  # energy over time, a curve for each azimuth
    profile: Floats  # the direct sound of the whole recording, over evenly spaced azimuths
    speech: tuple[float, ...]
    elevations: tuple[float, ...] | None
    track_elevations: tuple[float, ...] | None
    microphones: Floats | None  # (microphones, 3) in metres: those used. Ambisonics has none
    channels: tuple[int, ...]  # theirs, from 1
    front: float | None  # for a line: the side on which azimuths are given

    def write(self, folder: Path) -> None:
        _write_rows(folder / "sources.csv", Talker._fields, self.sources, self.elevations)
        _write_rows(folder / "track.csv", TrackPoint._fields, self.track, self.track_elevations)
        write_series(folder / "directions.csv", self.directions)

    def summary(self) -> Summary:
        azimuths = [talker.azimuth for talker in self.sources]
        facts = {"sources": len(azimuths), "azimuths": azimuths, "speech": list(self.speech)}
        places = [f"{azimuth:.1f}°" for azimuth in azimuths]
        if self.elevations is not None:
            facts["elevations"] = list(self.elevations)
            heights = [f"{abs(up):.0f}° {'up' if up >= 0 else 'down'}" for up in self.elevations]
            places = [f"{place} ({up})" for place, up in zip(places, heights, strict=True)]
        text = counted(len(azimuths), "talker" if self.options.speech else "source")
        if places:
            text += " at " + ", ".join(places)
            if self.front is not None:
                text += " (front or back)"
        return Summary(text, facts)

    def highlights(self) -> Highlights:
        azimuths = {source_name(talker.source): talker.azimuth for talker in self.sources}
        return Highlights(azimuths=azimuths, microphones=self.microphones)


@dataclass(frozen=True, eq=False, kw_only=True)
class BlindAnalysis(Analysis):
    """Of `separate-array` without a geometry."""

    options: ArrayOptions
    speech: tuple[float, ...]
    channels: tuple[int, ...]  # those that were used, from 1
    delays: Floats  # (sources, channels): seconds after the first channel
    gains: Floats  # (sources, channels): factors, against the first channel

    def write(self, folder: Path) -> None:
        delays, gains = self.delays.round(7).tolist(), self.gains.round(3).tolist()
        rows = [
            (source + 1, channel, delays[source][n], gains[source][n])
            for source in range(len(self.delays))
            for n, channel in enumerate(self.channels)
        ]
        write_table(folder / "delays.csv", ("source", "channel", "delay", "gain"), rows)

    def summary(self) -> Summary:
        count = len(self.delays)
        text = counted(count, "talker" if self.options.speech else "source")
        if count > 1:
            text += ", loudest first"
        return Summary(text, {"sources": count, "speech": list(self.speech)})


def _write_rows(
    path: Path,
    header: Sequence[str],
    rows: Sequence[Sequence[float]],
    elevations: Sequence[float] | None,
) -> None:
    if elevations is not None:
        header = [*header, "elevation"]
        rows = [[*row, elevation] for row, elevation in zip(rows, elevations, strict=True)]
    write_table(path, header, rows)
