"""The array commands on real devices and measured rooms, and `--speech` on real sounds."""

from collections.abc import Iterator
from pathlib import Path

from bench.quality.array import case_scores
from bench.quality.cases import array_cases
from bench.quality.speech import speech_scores
from bench.quality.table import Score


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in array_cases(folder):
        for score in case_scores(case, everything=False):
            yield Score("one second" if case.family == "tau" else "field", case.name, *score)
    yield from speech_scores(folder.parent)
