"""What `separate-array` and `doa` share: the recipe, and the options that describe an array."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from nmfsep.cli.common import NUMBER, Function, Numbers, option
from nmfsep.cli.recipe import Recipe, Summary, counted
from nmfsep.options.arrays import PAPER, REFINED, ArrayOptions
from nmfsep.options.presets import PRESETS, is_preset

if TYPE_CHECKING:
    from nmfsep.progress import Progress
    from nmfsep.records.geometry import Geometry
    from nmfsep.records.picture import Highlights, TimeAxis
    from nmfsep.records.talkers import Talkers
    from nmfsep.source import Source

PRESET_HELP = "\b\nPresets for --mics:\n" + "".join(
    f"  {name:16}{device}\n" for name, device in PRESETS.items()
)


@dataclass(frozen=True)
class ArrayRecipe(Recipe["Talkers"]):
    options: ArrayOptions
    geometry: Geometry
    mics: str  # as typed

    def side_files(self) -> list[Path]:
        return [] if is_preset(self.mics) else [Path(self.mics)]

    def fit(self, source: Source, progress: Progress) -> Talkers:
        from nmfsep.tasks.arrays import fit

        model = fit(source, self.geometry, self.options, progress)
        return replace(model, parameters={**model.parameters, "mics": self.mics})

    def write(self, model: Talkers, folder: Path) -> None:
        from nmfsep.io.tables import write_series, write_table
        from nmfsep.records.talkers import Talker, TrackPoint

        write_table(folder / "sources.csv", Talker._fields, model.sources)
        write_table(folder / "track.csv", TrackPoint._fields, model.track)
        write_series(folder / "directions.csv", model.directions)

    def plot(self, model: Talkers, path: Path, title: str) -> TimeAxis:
        from nmfsep.plots.talkers import plot_talkers

        return plot_talkers(model, path, title)

    def summary(self, model: Talkers) -> Summary:
        azimuths = [talker.azimuth for talker in model.sources]
        text = counted(len(azimuths), "source")
        if azimuths:
            text += " at " + ", ".join(f"{azimuth:.1f}°" for azimuth in azimuths)
            text += "" if model.front is None else " (front or back)"
        return Summary(text, {"sources": len(azimuths), "azimuths": azimuths})

    def highlights(self, model: Talkers) -> Highlights:
        azimuths = {f"source_{talker.source}": talker.azimuth for talker in model.sources}
        return replace(super().highlights(model), azimuths=azimuths, microphones=model.microphones)


def read_mics(mics: str, options: ArrayOptions) -> Geometry:
    """Once for the whole batch, so that it may come from a pipe."""
    from nmfsep.io.mics import find_geometry

    geometry = find_geometry(mics)
    options.check_channels(len(geometry.positions))
    return geometry


def by_method(name: str) -> str:
    return f"{getattr(REFINED, name)}; {getattr(PAPER, name)} for the paper's methods"


def array_options(function: Function) -> Function:
    adders: list[Callable[[Function], Function]] = [
        option(
            "--mics",
            text="The microphones' positions: a preset, CSV, JSON, Acoular XML or ODAS file.",
            required=True,
            metavar="FILE|PRESET",
        ),
        option(
            "--channels",
            text="Each microphone's channel, from 1.",
            shown="the preset's, or all in order",
            type=Numbers(int),
            metavar="2,3,4,5",
        ),
        option("--sources", text="How many talkers.", shown="estimated", **NUMBER),
        option(
            "--directions",
            text="Azimuths in directions.csv, and in the paper's model.",
            shown=by_method("directions"),
            **NUMBER,
        ),
        option("--speed-of-sound", text="Metres a second.", default=343.0, metavar="SPEED"),
    ]
    for add in reversed(adders):
        function = add(function)
    return function
