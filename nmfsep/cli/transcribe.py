"""`nmfsep transcribe`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from nmfsep.cli.batch import run_batch
from nmfsep.cli.common import NUMBER, SECONDS, WEIGHT, common_options, option, take_settings
from nmfsep.cli.recipe import Recipe, Summary, counted
from nmfsep.options.common import LOSSES, real_number
from nmfsep.options.pitches import pitch_name
from nmfsep.options.transcribe import COMPONENTS, INSTRUMENTS, METHODS, TranscribeOptions

if TYPE_CHECKING:
    from nmfsep.progress import Progress
    from nmfsep.records.picture import Highlights, TimeAxis
    from nmfsep.records.transcription import Notes
    from nmfsep.source import Source

_EXAMPLES = """\b
Examples:
  nmfsep transcribe piano.wav
  nmfsep transcribe riff.mp3 --instrument guitar --tempo 96
  nmfsep transcribe piano.wav --stems --min-pitch C3 --max-pitch C5
  nmfsep transcribe fugue.wav --method blind --components 27
"""


@dataclass(frozen=True)
class Transcribe(Recipe["Notes"]):
    options: TranscribeOptions
    tempo: float

    name = "transcribe"

    @property
    def fit_share(self) -> float:
        return 0.15

    @property
    def writes_stems(self) -> bool:
        return self.options.stems

    def fit(self, source: Source, progress: Progress) -> Notes:
        from nmfsep.tasks.transcribe import fit

        model = fit(source, self.options, progress)
        return replace(model, parameters={**model.parameters, "tempo": self.tempo})

    def write(self, model: Notes, folder: Path) -> None:
        from nmfsep.io.midi import write_midi
        from nmfsep.io.tables import write_table

        rows = (
            (f"{onset:.3f}", f"{offset:.3f}", pitch, pitch_name(pitch), velocity)
            for onset, offset, pitch, velocity in model.notes
        )
        write_table(folder / "notes.csv", ("onset", "offset", "pitch", "name", "velocity"), rows)
        program = INSTRUMENTS[self.options.instrument].program
        write_midi(folder / "notes.mid", model.notes, program=program, tempo=self.tempo)

    def plot(self, model: Notes, path: Path, title: str) -> TimeAxis:
        from nmfsep.plots.piano_roll import plot_notes

        return plot_notes(model, path, title)

    def summary(self, model: Notes) -> Summary:
        text = counted(len(model.notes), "note")
        if pitches := [note.pitch for note in model.notes]:
            text += f", {pitch_name(min(pitches))} to {pitch_name(max(pitches))}"
            text += f", tuned {model.tuning:+.0f} cents" if abs(model.tuning) >= 5 else ""
        return Summary(text, {"notes": len(model.notes), "tuning": model.tuning})

    def highlights(self, model: Notes) -> Highlights:
        return replace(super().highlights(model), notes=model.notes)


def _by_method(name: str) -> str:
    return "; ".join(f"{getattr(usual, name)} for {method}" for method, usual in METHODS.items())


@click.command("transcribe", epilog=_EXAMPLES)
@option(
    "--method",
    text="Built-in templates for each key and a learned picker, or Smaragdis and Brown's NMF.",
    default="templates",
    type=click.Choice(list(METHODS)),
)
@option(
    "--instrument",
    text="Sets the templates, the range and the MIDI program; any suits strings and winds.",
    default="piano",
    type=click.Choice(list(INSTRUMENTS)),
)
@option("--components", text="Rank of --method blind.", shown=str(COMPONENTS), **NUMBER)
@option("--loss", text="What the fit minimises.", default="kl", type=click.Choice(LOSSES))
@option("--sparsity", text="Penalty on the activations' sum.", default=0.0, **WEIGHT)
@option("--energy-penalty", text="On their squares, for --method blind.", shown="0", **WEIGHT)
@option(
    "--threshold",
    text="From 0 to 1; lower finds more notes.",
    shown=_by_method("threshold"),
    type=float,
    metavar="LEVEL",
)
@option("--min-pitch", text="A MIDI number or a name.", shown="A0; D2 for guitar", metavar="PITCH")
@option("--max-pitch", text="A MIDI number or a name.", shown="C8; E6 for guitar", metavar="PITCH")
@option("--min-duration", text="Leave out shorter notes.", default=0.0, **SECONDS)
@option("--tempo", text="Of notes.mid; times stay as played.", default=120.0, metavar="BPM")
@option("--stems", text="Also write one stem per pitch, and rest.wav.", is_flag=True)
@common_options(
    stems=True,
    iterations=_by_method("iterations"),
    window="120 ms; 93 ms for blind",
    hop="20 ms; a quarter window for blind",
)
def command(tempo: float, **given: Any) -> None:
    """Find the notes in a recording.

    Writes notes.csv, notes.mid, activations.csv, plot.png and run.json.
    """
    settings = take_settings(given)
    recipe = Transcribe(TranscribeOptions(**given), real_number("tempo", tempo, 10, 1000))
    run_batch(recipe, settings)
