"""The SNR of both stems of `drums`, and the table of Kim and others."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

import nmfsep
from bench.metrics import snr
from bench.quality.songs import song_scores
from bench.quality.table import Score
from nmfsep.typing import Floats

_EXAMPLE = 1 / 3  # of the true drum track, from its end; only what comes before is scored


def _both(
    group: str, case: str, method: str, mix: Floats, drums: Floats, estimate: Floats
) -> Iterator[Score]:
    yield Score(group, case, method, "drums", snr(drums, estimate))
    yield Score(group, case, method, "rest", snr(mix - drums, mix - estimate))


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    songs = {}
    for case in sorted(path.parent for path in folder.glob("*/drums.flac")):
        (mix, rate), (drums, _) = (soundfile.read(case / f"{n}.flac") for n in ("mix", "drums"))
        songs[case.name] = mix, drums, rate
        yield from song_scores(case, "whole songs")
        for method in ("nmpcf", "hpss") if everything else ():
            estimate = nmfsep.drums(mix, rate, method=method).stems["drums"]
            yield from _both("whole songs", case.name, method, mix, drums, estimate)
    if everything:
        yield from _with_examples(songs)


def _with_examples(songs: Mapping[str, tuple[Floats, Floats, int]]) -> Iterator[Score]:
    cut = {}
    for case, (mix, drums, rate) in songs.items():
        sounding = np.nonzero(abs(drums) > 0.01 * abs(drums).max())[0][-1]
        end = round(sounding * (1 - _EXAMPLE))
        score = partial(_both, "first two thirds", case, mix=mix[:end], drums=drums[:end])
        for method in ("convolutive", "nmpcf"):
            for label, example in ((method, None), (f"{method} --example", drums[end:])):
                result = nmfsep.drums(mix[:end], rate, method=method, example=example)
                yield from score(label, estimate=result.stems["drums"])
        if mix.ndim == 1:
            cut[score] = mix[:end], drums[:end], rate
    if len(cut) > 2:
        from bench.quality.svm import leave_one_out

        for score, estimate in zip(cut, leave_one_out(list(cut.values())), strict=True):
            yield from score("NMF and SVM", estimate=estimate)
