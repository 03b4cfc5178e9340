"""Which sources are talkers, judged from a quick beamformed estimate of a few seconds of each."""

from collections.abc import Sequence

import numpy as np

from nmfsep.commands.array.locating.emitters import Emitter
from nmfsep.commands.array.locating.steps import Steps
from nmfsep.commands.array.separating.labels import bin_likelihoods
from nmfsep.dsp import speech
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.dsp.mvdr import beamform
from nmfsep.dsp.stft import Stft
from nmfsep.hermitian import Whitened
from nmfsep.parallel import thread_map
from nmfsep.typing import Floats, Ints

IS_SPEECH = 0.5  # the least likeness of a talker

_EXCERPT_STEPS = 125  # about six seconds
_EXCERPTS = 3  # of each source: those in which it is most active
_REST = 0.6  # how well any bin fits none of the sources


def speech_likeness(
    steps: Steps, array: MicrophoneArray | None, emitters: Sequence[Emitter]
) -> list[float]:
    """For each emitter, from 0 to 1."""
    excerpts = np.array_split(np.arange(steps.count), -(-steps.count // _EXCERPT_STEPS))
    activity = np.array([[each.is_active[part].sum() for each in emitters] for part in excerpts])
    best = np.argsort(-activity, axis=0, kind="stable")[:_EXCERPTS]

    def judge(index: int) -> dict[int, float]:
        present = np.flatnonzero(activity[index]).tolist()
        if not present:
            return {}
        modelled = [emitters[n] for n in present]
        powers, frequencies = beamformed_powers(steps, array, modelled, excerpts[index])
        pairs = zip(present, powers, strict=True)
        return {n: speech.speech_likeness(P, frequencies) for n, P in pairs if index in best[:, n]}

    sums, weights = np.zeros((2, len(emitters)))
    chosen = np.unique(best).tolist()
    for index, judged in zip(chosen, thread_map(judge, chosen), strict=True):
        for n, likeness in judged.items():
            sums[n] += likeness * activity[index, n]
            weights[n] += activity[index, n]
    return (sums / np.maximum(weights, 1)).round(2).tolist()


def beamformed_powers(
    steps: Steps, array: MicrophoneArray | None, emitters: list[Emitter], excerpt: Ints
) -> tuple[Floats, Floats]:
    """(emitters, frames, bins) over the steps of `excerpt`, and the bins' frequencies."""
    stft = Stft.choose(steps.source.rate, speech.WINDOW, 2)
    frequencies = stft.frequencies[stft.frequencies <= speech.HIGHEST]
    first, last = (int(step * steps.seconds / stft.step) for step in (excerpt[0], excerpt[-1] + 1))
    X = stft.analyse(steps.source, first, max(last, first + 1))[..., : len(frequencies)]
    at = np.linspace(excerpt[0], excerpt[-1], X.shape[1]).round().astype(int)
    masks = np.square(bin_likelihoods(X, array, emitters, at, frequencies))
    masks /= masks.sum(axis=0) + np.float32(_REST**2)
    masks = np.ascontiguousarray(masks.mT)
    estimates = beamform(Whitened(X.transpose(2, 0, 1)), masks)
    powers = np.square(np.abs(estimates))
    powers *= masks * powers / (powers.sum(axis=0) + np.float32(1e-20))
    return powers.mT, frequencies
