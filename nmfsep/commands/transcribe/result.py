"""Notes, with the activations that they were picked from, and the files that they make."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from nmfsep.commands.analysis import Analysis, ResultWithStems, Summary
from nmfsep.commands.beats.result import ResultWithBeats, Rhythm
from nmfsep.commands.transcribe.options import INSTRUMENTS, TranscribeOptions
from nmfsep.commands.transcribe.parts.agreement import Alignment
from nmfsep.commands.transcribe.parts.arrangement import labelled_notes
from nmfsep.io.tables import write_table
from nmfsep.messages import counted
from nmfsep.pitches import pitch_name
from nmfsep.records.events import Note, Pedal
from nmfsep.records.picture import Highlights
from nmfsep.records.score import Score
from nmfsep.records.signals import Series
from nmfsep.records.templates import Templates

if TYPE_CHECKING:
    from nmfsep.io.midi import Track  # mido is slow to load, and the plot's process needs none

_COLUMNS = ("onset", "offset", "pitch", "name", "velocity")
_NOTABLE_TUNING = 5  # cents; the summary does not mention less


@dataclass(frozen=True, eq=False, kw_only=True)
class TranscribeResult(ResultWithStems, ResultWithBeats):
    notes: tuple[Note, ...]
    tuning: float  # cents above A440
    parts: Mapping[str, tuple[Note, ...]] = field(default_factory=dict, repr=False)
    pedal: tuple[Pedal, ...] | None = None
    alignment: Alignment | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Transcription(Analysis):
    options: TranscribeOptions
    notes: tuple[Note, ...]  # by onset, then pitch
    tuning: float  # cents above A440
    activations: Series  # by the names of the pitches, rising
    rhythm: Rhythm
    templates: Templates | None = None  # one spectrum per pitch, where they were found blindly
    parts: Score = ()  # the same notes, with --score or --hands
    pedal: tuple[Pedal, ...] | None = None
    alignment: Alignment | None = None

    def write(self, folder: Path) -> None:
        header, rows = [*_COLUMNS], [_row(note) for note in self.notes]
        if self.parts:
            header.append("part")
            rows = [(*_row(note), name) for note, name in labelled_notes(self.parts)]
        write_table(folder / "notes.csv", header, rows)
        if self.pedal is not None:
            presses = ((f"{down:.3f}", f"{up:.3f}") for down, up in self.pedal)
            write_table(folder / "pedal.csv", Pedal._fields, presses)
        self.rhythm.write_beats(folder)
        self.rhythm.write_midi(folder / "notes.mid", self._tracks())

    def _tracks(self) -> list["Track"]:
        from nmfsep.commands.transcribe.parts.tracks import tracks_of_parts
        from nmfsep.io.midi import Track

        if self.parts:
            return tracks_of_parts(self.parts, self.pedal or ())
        program = INSTRUMENTS[self.options.instrument].program
        return [Track(self.notes, program=program, pedal=self.pedal or ())]

    def summary(self) -> Summary:
        text = counted(len(self.notes), "note")
        facts: dict[str, object] = {"notes": len(self.notes), "tuning": self.tuning}
        if self.parts:
            facts["parts"] = {part.name: len(part.notes) for part in self.parts}
            text += f" in {counted(len(self.parts), 'hand' if self.options.hands else 'part')}"
        if pitches := [note.pitch for note in self.notes]:
            text += ", " + " to ".join(map(pitch_name, sorted({min(pitches), max(pitches)})))
            if abs(self.tuning) >= _NOTABLE_TUNING:
                text += f", tuned {self.tuning:+.0f} cents"
        if self.alignment:
            facts["alignment"] = asdict(self.alignment)
            text = ", ".join([text, *self.alignment.remarks()])
        if self.pedal is not None:
            facts["pedal"] = len(self.pedal)
            text += (
                f", pedal down {counted(len(self.pedal), 'time')}" if self.pedal else ", no pedal"
            )
        return self.rhythm.added_to(Summary(text, facts))

    def highlights(self) -> Highlights:
        parts = [part.notes for part in self.parts]
        return Highlights(notes=self.notes, parts=parts, bar_lines=self.rhythm.bar_lines)


def _row(note: Note) -> tuple[object, ...]:
    onset, offset, pitch, velocity = note
    return f"{onset:.3f}", f"{offset:.3f}", pitch, pitch_name(pitch), velocity
