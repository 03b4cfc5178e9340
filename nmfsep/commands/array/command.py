"""`nmfsep separate-array` and `nmfsep doa`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from nmfsep.commands.array.options import DoaOptions, SeparateOptions
from nmfsep.commands.array.presets import PRESETS
from nmfsep.commands.base import Command

if TYPE_CHECKING:
    from nmfsep.commands.array.result import ArrayAnalysis
    from nmfsep.progress import Progress
    from nmfsep.records.geometry import Geometry
    from nmfsep.records.picture import TimeAxis
    from nmfsep.source import Source

_PRESETS = "Presets for --mics:\n" + "".join(
    f"  {name:16}{device.description}\n" for name, device in PRESETS.items()
)
_DOA_EXAMPLES = """Examples:
  nmfsep doa room.wav --mics mics.csv
  nmfsep doa meeting.wav --mics respeaker-usb --json
  nmfsep doa meeting.wav --mics mics.csv --channels 2,3,4,5 --sources 2"""
_SEPARATE_EXAMPLES = """Examples:
  nmfsep separate-array room.wav --mics mics.csv
  nmfsep separate-array meeting.wav --mics respeaker-usb --report
  nmfsep separate-array room.wav --mics mics.csv --azimuths 30,120
  nmfsep separate-array room.wav --mics mics.csv --method ntf --sources 2"""


@dataclass(frozen=True)
class Doa(Command):
    """Find the directions of the talkers at a microphone array.

    Azimuths are degrees anticlockwise from +x. Writes sources.csv, track.csv, directions.csv,
    plot.png and run.json.
    """

    options: DoaOptions
    geometry: Geometry | None = None  # read once for a whole batch, so that it may be a pipe

    name = "doa"
    options_class = DoaOptions
    epilog = f"{_PRESETS}\n{_DOA_EXAMPLES}"
    can_write_stems = False

    def prepared(self) -> Self:
        from nmfsep.commands.array.geometry import find_geometry

        geometry = find_geometry(self.options.mics)
        self.options.check_channels(len(geometry.positions))
        return replace(self, geometry=geometry)

    def analyse(self, source: Source, progress: Progress) -> ArrayAnalysis:
        from nmfsep.commands.array.pipeline import locate

        assert self.geometry
        return locate(source, self.geometry, self.options, progress)

    def plot(self, analysis: ArrayAnalysis, path: Path, title: str) -> TimeAxis:
        from nmfsep.commands.array.plot import plot_talkers

        return plot_talkers(analysis, path, title)


class SeparateArray(Doa):
    """Give each talker at a microphone array a stem.

    Writes source_1.wav and so on by rising azimuth, as heard at the first microphone, rest.wav,
    the tables of doa, activations.csv, plot.png and run.json.
    """

    options: SeparateOptions

    name = "separate-array"
    options_class = SeparateOptions
    epilog = f"{_PRESETS}\n{_SEPARATE_EXAMPLES}"
    can_write_stems = True

    @property
    def analysis_share(self) -> float:
        """The default method separates as the stems are written."""
        return 0.05 if self.options.method == "refined" else 0.9

    def analyse(self, source: Source, progress: Progress) -> ArrayAnalysis:
        from nmfsep.commands.array.pipeline import separate

        assert self.geometry
        return separate(source, self.geometry, self.options, progress)

    def stem_channels(self, source: Source) -> int:
        return 1


COMMANDS = [SeparateArray, Doa]
