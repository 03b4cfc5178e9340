"""`nmfsep separate-array` and `nmfsep doa`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from nmfsep.commands.array.layout.presets import AMBISONICS, PRESETS
from nmfsep.commands.array.options import ArrayOptions, DoaOptions, SeparateOptions
from nmfsep.commands.base import Command

if TYPE_CHECKING:
    from nmfsep.commands.analysis import Analysis
    from nmfsep.commands.array.result import ArrayAnalysis, BlindAnalysis
    from nmfsep.commands.base import Listener
    from nmfsep.progress import Progress
    from nmfsep.records.geometry import Geometry
    from nmfsep.records.picture import TimeAxis
    from nmfsep.source import Source

_DESCRIPTIONS = {name: device.description for name, device in PRESETS.items()} | AMBISONICS
_PRESETS = "Presets for --mics:\n" + "".join(
    f"  {name:16}{description}\n" for name, description in _DESCRIPTIONS.items()
)
_DOA_EXAMPLES = """Examples:
  nmfsep doa room.wav --mics mics.csv
  nmfsep doa meeting.wav --mics respeaker-usb --json
  nmfsep doa forest.wav --mics ambix --elevation
  arecord -f S16_LE -r 16000 -c 6 | nmfsep doa - --live --mics respeaker-usb
  nmfsep doa meeting.wav --mics mics.csv --channels 2,3,4,5 --sources 2"""
_SEPARATE_EXAMPLES = """Examples:
  nmfsep separate-array stereo.wav
  nmfsep separate-array room.wav --mics mics.csv
  nmfsep separate-array meeting.wav --mics respeaker-usb --speech --report
  nmfsep separate-array mic1.wav mic2.wav mic3.wav --merge
  nmfsep separate-array room.wav --mics mics.csv --azimuths 30,120
  nmfsep separate-array room.wav --mics mics.csv --method ntf --sources 2"""


@dataclass(frozen=True)
class _ArrayCommand(Command):
    options: ArrayOptions
    geometry: Geometry | None = None  # read once for a whole batch, so that it may be a pipe

    @property
    def merges_inputs(self) -> bool:
        return self.options.merge

    def prepared(self) -> Self:
        from nmfsep.commands.array.layout.geometry import find_geometry

        if self.options.mics is None:
            return self
        geometry = find_geometry(self.options.mics)
        self.options.check_channels(len(geometry.positions))
        return replace(self, geometry=geometry)


class Doa(_ArrayCommand):
    """Find the directions of the talkers and other sources at a microphone array.

    Azimuths are degrees anticlockwise from +x. Writes sources.csv, track.csv, directions.csv,
    plot.png and run.json.
    """

    options: DoaOptions

    name = "doa"
    options_class = DoaOptions
    epilog = f"{_PRESETS}\n{_DOA_EXAMPLES}"
    can_write_stems = False

    @property
    def is_live(self) -> bool:
        return self.options.live

    def listener(self, rate: int, channels: int, warn: Callable[[str], None]) -> Listener:
        from nmfsep.commands.array.locating.live import LiveLocator

        assert self.geometry
        return LiveLocator(rate, channels, self.geometry, self.options, warn).feed

    def analyse(self, source: Source, progress: Progress) -> Analysis:
        from nmfsep.commands.array.pipeline import locate

        assert self.geometry
        return locate(source, self.geometry, self.options, progress)

    def plot(self, analysis: ArrayAnalysis, path: Path, title: str) -> TimeAxis:
        from nmfsep.commands.array.plot import plot_directions

        return plot_directions(analysis, path, title)


class SeparateArray(_ArrayCommand):
    """Give each talker or other source in a multichannel recording a stem.

    Writes source_1.wav and so on, as heard at the first microphone, rest.wav, activations.csv,
    plot.png and run.json. With --mics the stems go by rising azimuth, beside the tables of doa.
    """

    options: SeparateOptions

    name = "separate-array"
    options_class = SeparateOptions
    epilog = f"{_PRESETS}\n{_SEPARATE_EXAMPLES}"

    @property
    def analysis_share(self) -> float:
        """Given a geometry, the default method separates as the stems are written."""
        return 0.08 if self.options.method == "refined" and self.geometry else 0.9

    def plot(self, analysis: ArrayAnalysis | BlindAnalysis, path: Path, title: str) -> TimeAxis:
        from nmfsep.commands.array.plot import plot_delays, plot_directions
        from nmfsep.commands.array.result import BlindAnalysis

        if isinstance(analysis, BlindAnalysis):
            return plot_delays(analysis, path, title)
        return plot_directions(analysis, path, title)

    def analyse(self, source: Source, progress: Progress) -> Analysis:
        from nmfsep.commands.array.pipeline import separate, separate_without_geometry

        if not self.geometry:
            return separate_without_geometry(source, self.options, progress)
        return separate(source, self.geometry, self.options, progress)

    def stem_channels(self, source: Source) -> int:
        return 1


COMMANDS = [SeparateArray, Doa]
