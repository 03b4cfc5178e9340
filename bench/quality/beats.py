"""`--beats`: the F-measures of the beats and of the bar lines, within 70 ms."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile
from mir_eval.beat import f_measure

import nmfsep
from bench.quality.table import Score
from nmfsep.commands.drums.result import DrumsResult
from nmfsep.commands.transcribe.result import TranscribeResult
from nmfsep.records.beats import Beat
from nmfsep.typing import Floats

FOLDERS = {"drums": "songs", "parts": "piano"}  # those whose cases may have a beats.csv


def f_measures(truth: Floats, beats: Sequence[Beat]) -> dict[str, float]:
    """Over the whole clip. `truth` is (beats, 2): times and numbers."""
    found = np.array(beats).reshape(-1, 2)
    true_bars, bars = (rows[rows[:, 1] == 1, 0] for rows in (truth, found))
    return {"beats": f_measure(truth[:, 0], found[:, 0]), "bar lines": f_measure(true_bars, bars)}


def _results(
    case: Path, audio: Floats, rate: int
) -> Iterator[tuple[str, DrumsResult | TranscribeResult]]:
    if case.parent.name == "drums":
        yield "drums", nmfsep.drums(audio, rate, beats=True)
        return
    yield "transcribe", nmfsep.transcribe(audio, rate, beats=True)
    yield "with the score", nmfsep.transcribe(audio, rate, beats=True, score=case / "score.mid")


def scores(corpus: Path, everything: bool) -> Iterator[Score]:
    for folder, group in FOLDERS.items():
        for path in sorted(corpus.glob(f"{folder}/*/beats.csv")):
            case, truth = path.parent, np.loadtxt(path, delimiter=",", skiprows=1)
            audio, rate = soundfile.read(case / "mix.flac")
            for method, result in _results(case, audio, rate):
                doubts = sum("pulse" in warning for warning in result.warnings)
                for metric, value in {**f_measures(truth, result.beats), "warned": doubts}.items():
                    yield Score(group, case.name, method, metric, value)
            if everything:
                from librosa.beat import beat_track

                mono = audio.reshape(len(audio), -1).mean(axis=1)
                times = beat_track(y=mono, sr=rate, units="time")[1]
                yield Score(group, case.name, "librosa", "beats", f_measure(truth[:, 0], times))
