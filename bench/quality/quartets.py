"""Note F1 of `transcribe --instrument any` on quartets, with onsets within 100 ms."""

from collections.abc import Iterator
from pathlib import Path

import soundfile

import nmfsep
from bench.quality.piano import SOFT_ONSET, note_scores, read_notes
from bench.quality.table import Score


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in sorted([*folder.glob("bach10_*"), *folder.glob("quartet_*")]):
        notes = nmfsep.transcribe(*soundfile.read(case / "mix.flac"), instrument="any").notes
        for metric, value in note_scores(read_notes(case / "notes.csv"), notes, SOFT_ONSET).items():
            yield Score("quartets", case.name, "any", metric, value)
