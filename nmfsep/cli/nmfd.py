"""`nmfsep nmfd`."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nmfsep.cli.batch import run_batch
from nmfsep.cli.common import FILE, NUMBER, SECONDS, WEIGHT, common_options, option, take_settings
from nmfsep.cli.recipe import Recipe, Summary, counted
from nmfsep.errors import OptionError
from nmfsep.options.common import LOSSES
from nmfsep.options.nmfd import ITERATIONS, KIT_ITERATIONS, RESTARTS, SPECTRA, NmfdOptions

if TYPE_CHECKING:
    from nmfsep.progress import Progress
    from nmfsep.records.picture import TimeAxis
    from nmfsep.records.sounds import Sounds, Templates
    from nmfsep.source import Source

_EXAMPLES = """\b
Examples:
  nmfsep nmfd loop.wav
  nmfsep nmfd drums.wav --kit
  nmfsep nmfd loop.wav --components 3 --length 0.3 --sparsity 1
  nmfsep nmfd loop.wav --example kick=kick.wav --example clap=clap.wav
  nmfsep nmfd take2.wav --templates out/take1/nmfd/templates.npz --adapt
"""


@dataclass(frozen=True)
class Nmfd(Recipe["Sounds"]):
    options: NmfdOptions
    examples: tuple[tuple[str, Path], ...]
    templates: Path | None

    name = "nmfd"

    @property
    def fit_share(self) -> float:
        return 0.5

    def side_files(self) -> list[Path]:
        return [self.templates] if self.templates else [path for _, path in self.examples]

    def check(self) -> None:
        from nmfsep.cli.examples import open_examples

        with open_examples([path for _, path in self.examples]):
            self._stored()

    def _stored(self) -> Templates | None:
        from nmfsep.io.templates import read_templates

        return read_templates(self.templates) if self.templates else None

    def fit(self, source: Source, progress: Progress) -> Sounds:
        from nmfsep.cli.examples import open_examples
        from nmfsep.tasks.nmfd import fit

        with open_examples([path for _, path in self.examples]) as (alone, warnings):
            named = [(name, each) for (name, _), each in zip(self.examples, alone, strict=True)]
            model = fit(source, self.options, named, self._stored(), progress)
        given = {
            "examples": [f"{name}={path}" for name, path in self.examples],
            "templates": self.templates and str(self.templates),
        }
        return replace(
            model, parameters={**model.parameters, **given}, warnings=warnings + model.warnings
        )

    def write(self, model: Sounds, folder: Path) -> None:
        from nmfsep.io.hits import write_hits
        from nmfsep.io.templates import write_templates

        write_hits(folder, model)
        write_templates(folder / "templates.npz", model.templates)

    def plot(self, model: Sounds, path: Path, title: str) -> TimeAxis:
        from nmfsep.plots.sounds import plot_sounds

        return plot_sounds(model, path, title)

    def summary(self, model: Sounds) -> Summary:
        hits = onset_counts(model)
        if self.options.kit or self.side_files():
            text = "onsets: " + ", ".join(f"{name} {count}" for name, count in hits.items())
        else:
            chosen = "" if self.options.components else " (number chosen automatically)"
            text = (
                f"{counted(len(hits), 'component')}{chosen} of {model.parameters['length']:.2f} s, "
                f"{counted(len(model.onsets), 'onset')}"
            )
        return Summary(text, {"components": len(hits), "onsets": hits})


def onset_counts(model: Sounds) -> dict[str, int]:
    counts = Counter(onset.label for onset in model.onsets)
    return {name: counts[name] for name in model.stems.names if name != "rest"}


def _named(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not path:
        raise OptionError(f"--example takes NAME=FILE, such as kick=kick.wav, not {text!r}.")
    return name, Path(path)


@click.command("nmfd", epilog=_EXAMPLES)
@option(
    "--components",
    text="How many sounds; with --example, for each example.",
    shown=f"counted; {SPECTRA} for each example with --frames 1",
    **NUMBER,
)
@option("--length", text="Of a template.", shown="as long as the sounds last", **SECONDS)
@option("--frames", text="The same in frames; 1 is plain NMF.", shown="from --length", **NUMBER)
@option("--loss", text="What the fit minimises.", shown="kl", type=click.Choice(LOSSES))
@option("--sparsity", text="Penalty on the activations' sum; try 3 to 30.", shown="0", **WEIGHT)
@option("--restarts", text="Fits to choose the best of.", shown=str(RESTARTS), **NUMBER)
@option("--kit", text="Split drums into kick, snare, hihat and other; add hits.mid.", is_flag=True)
@option(
    "--example",
    text="One hit or a solo of a sound, whose stem is NAME.wav. Repeatable.",
    multiple=True,
    metavar="NAME=FILE",
)
@option("--templates", text="Use the templates.npz of an earlier run.", **FILE)
@option("--adapt", text="Let given templates adapt to the recording.", is_flag=True)
@common_options(
    stems=True,
    iterations=f"{ITERATIONS}; {KIT_ITERATIONS} for --kit",
    window="46 ms, pooled to quarter tones",
    hop="a quarter window",
)
def command(example: tuple[str, ...], templates: Path | None, **given: Any) -> None:
    """Give each repeating sound a stem of its own.

    Writes the stems, onsets.csv, templates.npz, activations.csv, plot.png and run.json.
    """
    settings, examples = take_settings(given), tuple(map(_named, example))
    options = NmfdOptions(**given)
    options.check_given([name for name, _ in examples], templates is not None)
    run_batch(Nmfd(options, examples, templates), settings)
