"""`transcribe --score`, `--hands` and `--pedal`: the parts' SNR and note F1, and the pedal."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean

import mir_eval
import numpy as np
import soundfile
from numpy.typing import ArrayLike

import nmfsep
from bench.metrics import snr
from bench.quality.table import Score
from nmfsep.commands.transcribe.result import TranscribeResult
from nmfsep.typing import Bools, Floats

Notes = Sequence[Sequence[float]]  # each begins with an onset, an offset and a pitch

_PIANO_TOLERANCE, _ENSEMBLE_TOLERANCE = 0.05, 0.1  # seconds


def read_parts(path: Path) -> dict[str, list[list[float]]]:
    parts: dict[str, list[list[float]]] = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            note = [float(row[column]) for column in ("onset", "offset", "pitch")]
            parts.setdefault(row["part"], []).append(note)
    return parts


def note_f1(truth: Notes, found: Notes, tolerance: float, offsets: bool = False) -> float:
    if not found:
        return 0.0
    true_rows, rows = np.array(truth), np.array(found)
    return mir_eval.transcription.precision_recall_f1_overlap(
        *(true_rows[:, :2], mir_eval.util.midi_to_hz(true_rows[:, 2])),
        *(rows[:, :2], mir_eval.util.midi_to_hz(rows[:, 2])),
        onset_tolerance=tolerance,
        offset_ratio=0.2 if offsets else None,
    )[2]


def parts_f1(truth: Mapping[str, Notes], found: Mapping[str, Notes], tolerance: float) -> float:
    """Scored for each part, and averaged."""
    return fmean(note_f1(notes, found[name], tolerance) for name, notes in truth.items())


def is_down(presses: ArrayLike, seconds: float) -> Bools:
    """Every 10 ms."""
    rows, times = np.reshape(presses, (-1, 2)), np.arange(0, seconds, 0.01)
    return ((times >= rows[:, :1]) & (times < rows[:, 1:])).sum(axis=0) > 0


def _of_parts(
    result: TranscribeResult, truth: Mapping[str, Notes], stems: Mapping[str, Floats], slack: float
) -> dict[str, float]:
    return {
        "SNR": fmean(snr(stem, result.stems[name]) for name, stem in stems.items()),
        "F1 by part": parts_f1(truth, result.parts, slack),
        "warnings": len(result.warnings),
    }


def _of_pedal(presses: ArrayLike, notes: Notes, case: Path, seconds: float) -> dict[str, float]:
    with (case / "pedal.csv").open(newline="") as file:
        true_presses = [(float(row["down"]), float(row["up"])) for row in csv.DictReader(file)]
    keys = [note for part in read_parts(case / "notes.csv").values() for note in part]
    return {
        "pedal right": float(np.mean(is_down(presses, seconds) == is_down(true_presses, seconds))),
        "F1 with releases": note_f1(keys, notes, _PIANO_TOLERANCE, offsets=True),
    }


def _by_method(case: Path, everything: bool) -> Iterator[tuple[str, str, dict[str, float]]]:
    """The group, the method, and its scores."""
    audio, rate = soundfile.read(case / "mix.flac")
    truth, seconds = read_parts(case / "notes.csv"), len(audio) / rate
    stems = {name: soundfile.read(case / f"part_{name}.flac")[0] for name in truth}
    is_piano = truth.keys() == {"left", "right"}
    group, slack = ("piano", _PIANO_TOLERANCE) if is_piano else ("ensemble", _ENSEMBLE_TOLERANCE)
    result = nmfsep.transcribe(audio, rate, score=case / "score.mid", stems=True)
    yield group, "score", _of_parts(result, truth, stems, slack)
    if not is_piano:
        return
    result = nmfsep.transcribe(audio, rate, hands=True, pedal=True, stems=True)
    yield group, "hands", _of_parts(result, truth, stems, slack)
    yield "pedal", "pedal", _of_pedal(result.pedal or (), result.notes, case, seconds)
    if everything:
        notes = nmfsep.transcribe(audio, rate).notes
        halves = {
            "left": [note for note in notes if note.pitch < 60],
            "right": [note for note in notes if note.pitch >= 60],
        }
        yield group, "split at middle C", {"F1 by part": parts_f1(truth, halves, slack)}
        yield "pedal", "always up", _of_pedal((), notes, case, seconds)
        always_down = _of_pedal([(0, seconds)], notes, case, seconds)
        yield "pedal", "always down", {"pedal right": always_down["pedal right"]}


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in sorted(path.parent for path in folder.glob("*/score.mid")):
        for group, method, values in _by_method(case, everything):
            for metric, value in values.items():
                yield Score(group, case.name, method, metric, value)
