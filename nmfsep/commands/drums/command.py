"""`nmfsep drums`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from nmfsep.commands.base import Command
from nmfsep.commands.drums.options import DrumsOptions

if TYPE_CHECKING:
    from nmfsep.commands.drums.result import DrumsAnalysis
    from nmfsep.progress import Progress
    from nmfsep.records.picture import TimeAxis
    from nmfsep.source import Source

_EXAMPLES = """Examples:
  nmfsep drums song.mp3
  nmfsep drums song.wav --kit --report
  nmfsep drums song.wav --example drum-intro.wav
  nmfsep drums song.wav --method nmpcf --snapshots 5,10,15"""


@dataclass(frozen=True)
class Drums(Command):
    """Split a song into its drums and the rest.

    Writes drums.wav, rest.wav, activations.csv, plot.png and run.json.
    """

    options: DrumsOptions

    name = "drums"
    options_class = DrumsOptions
    epilog = _EXAMPLES

    def prepared(self) -> Self:
        from nmfsep.commands.examples import open_examples

        with open_examples(self.options.files()):
            return self

    def analyse(self, source: Source, progress: Progress) -> DrumsAnalysis:
        from nmfsep.commands.drums.pipeline import analyse
        from nmfsep.commands.examples import open_examples

        with open_examples(self.options.files()) as (examples, warnings):
            analysis = analyse(source, self.options, examples[0] if examples else None, progress)
        return replace(analysis, warnings=warnings + analysis.warnings)

    def plot(self, analysis: DrumsAnalysis, path: Path, title: str) -> TimeAxis:
        from nmfsep.commands.drums.plot import plot_drums

        return plot_drums(analysis, path, title)


COMMANDS = [Drums]
