"""Note F1 of `transcribe`, by mir_eval: onsets within 50 ms, and with offsets too."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import mir_eval
import numpy as np
import soundfile
from numpy.typing import ArrayLike
from scipy.stats import spearmanr

import nmfsep
from bench.quality.table import Score
from nmfsep.commands.transcribe.result import TranscribeResult
from nmfsep.commands.transcribe.thresholding import threshold_notes
from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.pitches import parse_pitch
from nmfsep.typing import Floats

SOFT_ONSET = 0.1  # seconds within which the onset of a voice, a wind or a bowed string is right


def read_notes(path: Path) -> Floats:
    """(notes, 3 or 4): onset, offset, pitch and, where the table has it, velocity."""
    table = np.genfromtxt(path, delimiter=",", names=True, ndmin=1)
    present = table.dtype.names or ()
    names = [name for name in ("onset", "offset", "pitch", "velocity") if name in present]
    return np.column_stack([table[name] for name in names])


def note_scores(
    truth: ArrayLike, found: ArrayLike, seconds: float = 0.05, cents: float = 50
) -> dict[str, float]:
    """A note is right if its onset is within `seconds` and its pitch within `cents`."""
    truth, found = np.asarray(truth, float), np.asarray(found, float)
    if not len(found):
        return {"F1": 0.0, "F1 with offsets": 0.0}
    both = truth[:, :2], midi_to_hz(truth[:, 2]), found[:, :2], midi_to_hz(found[:, 2])
    tolerances = {"onset_tolerance": seconds, "pitch_tolerance": cents}
    score = partial(mir_eval.transcription.precision_recall_f1_overlap, **tolerances)
    scores = {"F1": score(*both, offset_ratio=None)[2], "F1 with offsets": score(*both)[2]}
    pairs = np.array(mir_eval.transcription.match_notes(*both, offset_ratio=None, **tolerances))
    if truth.shape[1] == found.shape[1] == 4 and len(pairs) > 8 and np.ptp(truth[:, 3]):
        velocities = truth[pairs[:, 0], 3], found[pairs[:, 1], 3]
        scores["velocity rank"] = spearmanr(*velocities).statistic
    return scores


def thresholded(result: TranscribeResult) -> list[tuple[float, float, int]]:
    """The notes that the default method's activations give without the picker."""
    times, names, values = vars(result.activations).values()
    step = times[1] - times[0]
    found = threshold_notes(values, [parse_pitch(name) or 0 for name in names], step, 0.2)
    return [(max(onset, 0) * step, offset * step, pitch) for onset, offset, pitch, _ in found]


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in sorted(path.parent for path in folder.glob("*/notes.csv")):
        audio, rate = soundfile.read(case / "audio.flac")
        group = next((kind for kind in ("guitar", "ensemble") if kind in case.name), "piano")
        instruments = {"piano": ["piano"], "guitar": ["guitar", "any"], "ensemble": ["any"]}[group]
        results = {name: nmfsep.transcribe(audio, rate, instrument=name) for name in instruments}
        found: dict[str, ArrayLike] = {
            f"templates, {name}": result.notes for name, result in results.items()
        }
        if everything:
            found["without the picker"] = thresholded(results[instruments[0]])
            found["blind"] = nmfsep.transcribe(audio, rate, method="blind").notes
        for method, notes in found.items():
            for metric, value in note_scores(read_notes(case / "notes.csv"), notes).items():
                yield Score(group, case.name, method, metric, value)
