"""`separate-array` and `doa`: BSS_EVAL, azimuth error and count, and Stein's table."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import librosa
import numpy as np

import nmfsep
from bench.metrics import Signals, azimuth_error, bss_eval
from bench.quality.cases import ArrayCase, array_cases
from bench.quality.live import live_scores
from bench.quality.table import Score
from nmfsep.commands.array.locating.speech import IS_SPEECH
from nmfsep.dsp.directions import angle_between
from nmfsep.typing import Floats

_PAPER = ("ntf", "ntf-free", "ntf-dense", "dnmf")


def _ideal(mix: Floats, images: Floats, binary: bool) -> Floats:
    spectra, parts = (librosa.stft(each, n_fft=1024) for each in (mix, images))
    parts = abs(parts) + 1e-12
    masks = parts == parts.max(axis=0) if binary else parts / parts.sum(axis=0)
    return librosa.istft(masks * spectra, length=len(mix))


def _supervised(mix: Floats, images: Floats, rate: int) -> list[Floats]:
    """Trained on the first half of each source; only the second half is separated and scored."""
    half = len(mix) // 2
    examples = {f"source_{n}": image[:half] for n, image in enumerate(images)}
    window = 1024 * rate // 16_000
    stems = nmfsep.nmfd(mix[half:], rate, frames=1, examples=examples, window=window).stems
    return [stems[name] for name in examples]


def _separators(case: ArrayCase, everything: bool) -> Iterator[tuple[str, Callable[[], Signals]]]:
    mix, images = case.mix[:, 0], case.images

    def ours(method: str, mics: Floats | str | None = case.mics) -> list[Floats]:
        result = nmfsep.separate_array(
            case.mix, case.rate, mics=mics, sources=len(images), method=method
        )
        return list(result.stems.values())[:-1]

    yield "refined", partial(ours, "refined")
    yield "no geometry", partial(ours, "refined", None)
    if everything:
        for method in _PAPER:
            yield method, partial(ours, method)
        yield "supervised NMF, second half", lambda: _supervised(mix, images, case.rate)
        yield "ideal ratio mask", lambda: _ideal(mix, images, binary=False)
        yield "ideal binary mask", lambda: _ideal(mix, images, binary=True)


def direction_scores(case: ArrayCase, everything: bool) -> Iterator[tuple[str, str, float]]:
    doa, count = partial(nmfsep.doa, case.mix, case.rate, mics=case.mics), len(case.azimuths)
    found = doa(elevation=bool(case.elevations))
    yield "refined", "count right", float(len(found.sources) == count)
    if len(found.sources) != count:
        found = doa(sources=count, elevation=bool(case.elevations))
    yield "refined", "azimuth", azimuth_error(case.azimuths, found.azimuths, case.microphones)
    if case.elevations and found.elevations:
        nearest = [abs(angle_between(a, np.array(found.azimuths))).argmin() for a in case.azimuths]
        errors = abs(np.array(found.elevations)[nearest] - case.elevations)
        yield "refined", "elevation", float(errors.mean())
    if found.speech and "birds" not in case.name and case.family != "tau":
        yield "refined", "taken for speech", float(np.mean(np.array(found.speech) >= IS_SPEECH))
    yield from (("live", *score) for score in live_scores(case))
    if everything:
        azimuths = doa(sources=count, method="ntf").azimuths
        yield "ntf", "azimuth", azimuth_error(case.azimuths, azimuths, case.microphones)


def case_scores(case: ArrayCase, everything: bool) -> Iterator[tuple[str, str, float]]:
    """(method, metric, value)."""
    yield from direction_scores(case, everything)
    for method, separate in _separators(case, everything) if len(case.images) else ():
        began = time.perf_counter()
        stems = separate()
        seconds = time.perf_counter() - began
        samples = len(stems[0]) if len(stems) else len(case.mix)
        yield from ((method, *item) for item in bss_eval(case.images[:, -samples:], stems).items())
        yield method, "% real time", 100 * seconds * case.rate / samples


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in array_cases(folder):
        for score in case_scores(case, everything):
            yield Score(case.family, case.name, *score)
