"""`nmfsep drums`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nmfsep.cli.batch import run_batch
from nmfsep.cli.common import FILE, NUMBER, SECONDS, Numbers, common_options, option, take_settings
from nmfsep.cli.nmfd import onset_counts
from nmfsep.cli.recipe import Recipe, Summary
from nmfsep.options.drums import METHODS, SIZES, DrumsOptions

if TYPE_CHECKING:
    from nmfsep.progress import Progress
    from nmfsep.records.picture import Highlights, TimeAxis
    from nmfsep.records.sounds import Drums
    from nmfsep.source import Source

_EXAMPLES = """\b
Examples:
  nmfsep drums song.mp3
  nmfsep drums song.wav --kit --report
  nmfsep drums song.wav --example drum-intro.wav
  nmfsep drums song.wav --method nmpcf --snapshots 5,10,15
"""


@dataclass(frozen=True)
class SplitDrums(Recipe["Drums"]):
    options: DrumsOptions
    example: Path | None

    name = "drums"

    def side_files(self) -> list[Path]:
        return [self.example] if self.example else []

    def check(self) -> None:
        from nmfsep.cli.examples import open_examples

        with open_examples(self.side_files()):
            return

    def fit(self, source: Source, progress: Progress) -> Drums:
        from nmfsep.cli.examples import open_examples
        from nmfsep.tasks.drums import fit

        with open_examples(self.side_files()) as (alone, warnings):
            model = fit(source, self.options, alone[0] if alone else None, progress)
        parameters = {**model.parameters, "example": self.example and str(self.example)}
        return replace(model, parameters=parameters, warnings=warnings + model.warnings)

    def write(self, model: Drums, folder: Path) -> None:
        from nmfsep.io.hits import write_hits
        from nmfsep.io.templates import write_templates

        if model.kit:
            write_hits(folder, model.kit)
            write_templates(folder / "templates.npz", model.kit.templates)

    def plot(self, model: Drums, path: Path, title: str) -> TimeAxis:
        from nmfsep.plots.sounds import plot_drums

        return plot_drums(model, path, title)

    def summary(self, model: Drums) -> Summary:
        text = f"the drums hold {model.power:.0%} of the power"
        facts: dict[str, object] = {"drum_share": round(model.power, 4)}
        if model.kit:
            hits = facts["onsets"] = onset_counts(model.kit)
            text += "; onsets: " + ", ".join(f"{name} {count}" for name, count in hits.items())
        return Summary(text, facts)

    def highlights(self, model: Drums) -> Highlights:
        return replace(super().highlights(model), muted=model.stems.names[2:])


def _by_method(name: str) -> str:
    usual, paper = (getattr(sizes, name) for sizes in SIZES.values())
    return f"{usual:g}" if usual == paper else f"{usual:g}; {paper:g} for nmpcf"


@click.command("drums", epilog=_EXAMPLES)
@option(
    "--method",
    text="Convolutive co-factorisation with a learned correction, Kim and others' NMPCF, "
    "or median filters.",
    default="convolutive",
    type=click.Choice(METHODS),
)
@option("--example", text="The same drums, played alone.", **FILE)
@option("--segment", text="Each has bases of its own.", shown=_by_method("segment"), **SECONDS)
@option("--shared", text="Drum templates.", shown=_by_method("shared"), **NUMBER)
@option("--individual", text="Bases for each segment.", shown=_by_method("individual"), **NUMBER)
@option(
    "--snapshots",
    text="With nmpcf, also write the stems after these iterations.",
    type=Numbers(int),
    metavar="5,10,15",
)
@option("--kit", text="Split the drums into kick, snare, hihat and other too.", is_flag=True)
@common_options(
    stems=True,
    iterations=_by_method("iterations"),
    window="46 ms",
    hop="a quarter window; an eighth for nmpcf",
)
def command(example: Path | None, **given: Any) -> None:
    """Split a song into its drums and the rest.

    Writes drums.wav, rest.wav, activations.csv, plot.png and run.json.
    """
    settings = take_settings(given)
    options = DrumsOptions(**given)
    if example:
        options.check_example()
    run_batch(SplitDrums(options, example), settings)
