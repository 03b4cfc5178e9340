"""Note F1 of `transcribe` on one singer or player, with onsets within 100 ms.

The labels of amateur singing are often a semitone from what was sung, so that is allowed too.
"""

from collections.abc import Iterator
from pathlib import Path

import soundfile

import nmfsep
from bench.quality.piano import SOFT_ONSET, note_scores, read_notes
from bench.quality.table import Score


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in sorted(path.parent for path in folder.glob("*/notes.csv")):
        audio, rate = soundfile.read(case / "audio.flac")
        truth = read_notes(case / "notes.csv")
        group, instruments, cents = "winds and strings", ["any", "voice"], 50
        if case.name.startswith(("ssvd", "singer")):
            group, instruments, cents = "singers", ["voice", "any"], 150
        for instrument in instruments if everything else instruments[:1]:
            notes = nmfsep.transcribe(audio, rate, instrument=instrument).notes
            for metric, value in note_scores(truth, notes, SOFT_ONSET, cents).items():
                yield Score(group, case.name, instrument, metric, value)
