"""`separate-array` and `doa`: BSS_EVAL, azimuth error and count, and Stein's table."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import librosa
import numpy as np
import soundfile

import nmfsep
from bench.metrics import Signals, azimuth_error, bss_eval
from bench.quality.table import Score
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


def _separators(
    mix: Floats, rate: int, microphones: Floats, images: Floats, everything: bool
) -> Iterator[tuple[str, Callable[[], Signals]]]:
    def ours(method: str) -> list[Floats]:
        result = nmfsep.separate_array(
            mix, rate, mics=microphones, sources=len(images), method=method
        )
        return list(result.stems.values())[:-1]

    yield "refined", partial(ours, "refined")
    if everything:
        for method in _PAPER:
            yield method, partial(ours, method)
        yield "supervised NMF, second half", lambda: _supervised(mix[:, 0], images, rate)
        yield "ideal ratio mask", lambda: _ideal(mix[:, 0], images, binary=False)
        yield "ideal binary mask", lambda: _ideal(mix[:, 0], images, binary=True)


def scene_scores(
    mix: Floats,
    rate: int,
    microphones: Floats,
    azimuths: Sequence[float],
    images: Floats,
    everything: bool = False,
) -> Iterator[tuple[str, str, float]]:
    """(method, metric, value) for one scene; `images` may be empty."""
    for method in ("refined", "ntf") if everything else ("refined",):
        found = nmfsep.doa(mix, rate, mics=microphones, sources=len(azimuths), method=method)
        yield method, "azimuth", azimuth_error(azimuths, found.azimuths, microphones)
    counted = len(nmfsep.doa(mix, rate, mics=microphones).sources)
    yield "refined", "count right", float(counted == len(azimuths))
    if not len(images):
        return
    for method, separate in _separators(mix, rate, microphones, images, everything):
        began = time.perf_counter()
        stems = separate()
        seconds, samples = time.perf_counter() - began, len(stems[0]) if len(stems) else len(mix)
        yield from ((method, *item) for item in bss_eval(images[:, -samples:], stems).items())
        yield method, "% real time", 100 * seconds * rate / samples


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in sorted(path.parent for path in folder.glob("*/truth.json")):
        mix, rate = soundfile.read(case / "mix.flac")
        microphones = np.loadtxt(case / "mics.csv", delimiter=",", skiprows=1)
        azimuths = json.loads((case / "truth.json").read_text())["azimuths"]
        images = np.array([soundfile.read(path)[0] for path in sorted(case.glob("source_*.flac"))])
        for score in scene_scores(mix, rate, microphones, azimuths, images, everything):
            yield Score(case.name.split("-")[0], case.name, *score)
