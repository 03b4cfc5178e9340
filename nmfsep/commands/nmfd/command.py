"""`nmfsep nmfd`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from nmfsep.commands.base import Command
from nmfsep.commands.nmfd.options import NmfdOptions

if TYPE_CHECKING:
    from nmfsep.commands.nmfd.result import NmfdAnalysis
    from nmfsep.progress import Progress
    from nmfsep.records.picture import TimeAxis
    from nmfsep.source import Source

_EXAMPLES = """Examples:
  nmfsep nmfd loop.wav
  nmfsep nmfd drums.wav --kit
  nmfsep nmfd birds.wav --components 2 --background
  nmfsep nmfd loop.wav --components 3 --length 0.3 --sparsity 1
  nmfsep nmfd loop.wav --example kick=kick.wav --example clap=clap.wav
  nmfsep nmfd take2.wav --templates out/loop/nmfd/templates.npz --adapt"""


@dataclass(frozen=True)
class Nmfd(Command):
    """Give each repeating sound a stem of its own.

    Writes the stems, onsets.csv, templates.npz, activations.csv, plot.png and run.json.
    """

    options: NmfdOptions

    name = "nmfd"
    options_class = NmfdOptions
    epilog = _EXAMPLES

    @property
    def analysis_share(self) -> float:
        return 0.5

    def prepared(self) -> Self:
        from nmfsep.commands.examples import open_examples
        from nmfsep.io.templates import read_templates

        if self.options.templates:
            read_templates(self.options.templates)
        with open_examples([path for _, path in self.options.examples]):
            return self

    def analyse(self, source: Source, progress: Progress) -> NmfdAnalysis:
        from nmfsep.commands.examples import open_examples
        from nmfsep.commands.nmfd.pipeline import analyse
        from nmfsep.io.templates import read_templates

        options = self.options
        templates = read_templates(options.templates) if options.templates else None
        with open_examples([path for _, path in options.examples]) as (examples, warnings):
            named = list(zip([name for name, _ in options.examples], examples, strict=True))
            analysis = analyse(source, options, named, templates, progress)
        return replace(analysis, warnings=warnings + analysis.warnings)

    def plot(self, analysis: NmfdAnalysis, path: Path, title: str) -> TimeAxis:
        from nmfsep.commands.nmfd.plot import plot_sounds

        return plot_sounds(analysis, path, title)


COMMANDS = [Nmfd]
