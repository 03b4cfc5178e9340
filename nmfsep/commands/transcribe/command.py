"""`nmfsep transcribe`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from nmfsep.commands.base import Command
from nmfsep.commands.transcribe.options import TranscribeOptions

if TYPE_CHECKING:
    from nmfsep.commands.transcribe.result import Transcription
    from nmfsep.progress import Progress
    from nmfsep.records.picture import TimeAxis
    from nmfsep.records.score import Score
    from nmfsep.source import Source

_EXAMPLES = """Examples:
  nmfsep transcribe piano.wav
  nmfsep transcribe riff.mp3 --instrument guitar --tempo 96
  nmfsep transcribe piano.wav --stems --min-pitch C3 --max-pitch C5
  nmfsep transcribe take.wav --score piece.mid --stems
  nmfsep transcribe piano.wav --hands --pedal --quantize 16
  nmfsep transcribe fugue.wav --method blind --components 27"""


@dataclass(frozen=True)
class Transcribe(Command):
    """Find the notes in a recording.

    Writes notes.csv, notes.mid, activations.csv, plot.png and run.json.
    """

    options: TranscribeOptions

    name = "transcribe"
    options_class = TranscribeOptions
    epilog = _EXAMPLES

    @property
    def writes_stems(self) -> bool:
        return self.options.stems

    @property
    def analysis_share(self) -> float:
        return 0.6 if self.options.score or self.options.hands else 0.15

    def prepared(self) -> Self:
        self._score()
        return self

    def _score(self) -> Score:
        if not self.options.score:
            return ()
        from nmfsep.io.score.reading import read_score

        return read_score(self.options.score)

    def analyse(self, source: Source, progress: Progress) -> Transcription:
        from nmfsep.commands.transcribe.pipeline import analyse

        return analyse(source, self.options, self._score(), progress)

    def plot(self, analysis: Transcription, path: Path, title: str) -> TimeAxis:
        from nmfsep.commands.transcribe.plot import plot_notes

        return plot_notes(analysis, path, title)


COMMANDS = [Transcribe]
