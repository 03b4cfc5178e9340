"""Notes, with the activations that they were picked from, and the files that they make."""

from dataclasses import dataclass
from pathlib import Path

from nmfsep.commands.analysis import Analysis, ResultWithStems, Summary
from nmfsep.commands.transcribe.options import INSTRUMENTS, TranscribeOptions
from nmfsep.io.midi import write_midi
from nmfsep.io.tables import write_table
from nmfsep.messages import counted
from nmfsep.pitches import pitch_name
from nmfsep.records.events import Note
from nmfsep.records.picture import Highlights
from nmfsep.records.signals import Series
from nmfsep.records.templates import Templates

_NOTABLE_TUNING = 5  # cents; the summary does not mention less


@dataclass(frozen=True, eq=False, kw_only=True)
class TranscribeResult(ResultWithStems):
    notes: tuple[Note, ...]
    tuning: float  # cents above A440


@dataclass(frozen=True, eq=False, kw_only=True)
class Transcription(Analysis):
    options: TranscribeOptions
    notes: tuple[Note, ...]  # by onset, then pitch
    tuning: float  # cents above A440
    activations: Series  # by the names of the pitches, rising
    templates: Templates | None = None  # one spectrum per pitch, where they were found blindly

    def write(self, folder: Path) -> None:
        rows = (
            (f"{onset:.3f}", f"{offset:.3f}", pitch, pitch_name(pitch), velocity)
            for onset, offset, pitch, velocity in self.notes
        )
        write_table(folder / "notes.csv", ("onset", "offset", "pitch", "name", "velocity"), rows)
        program = INSTRUMENTS[self.options.instrument].program
        write_midi(folder / "notes.mid", self.notes, program=program, tempo=self.options.tempo)

    def summary(self) -> Summary:
        text = counted(len(self.notes), "note")
        if pitches := [note.pitch for note in self.notes]:
            text += f", {pitch_name(min(pitches))} to {pitch_name(max(pitches))}"
            if abs(self.tuning) >= _NOTABLE_TUNING:
                text += f", tuned {self.tuning:+.0f} cents"
        return Summary(text, {"notes": len(self.notes), "tuning": self.tuning})

    def highlights(self) -> Highlights:
        return Highlights(notes=self.notes)
