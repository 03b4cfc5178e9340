"""Each hit's low end as the mean waveform of the hits most like it.

A drum repeats its waveform almost sample for sample, and the notes around it do not, so in an
aligned mean the drum stays and the notes cancel. No mask can do that where they share a bin.
Waveforms are (samples, channels).
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.typing import Floats, Ints

NEIGHBOURS = 16  # more cancel the notes better, but are less like the hit
LEAD = 0.025  # seconds by which a hit's waveform begins before its onset
COMPARED = 0.140  # seconds of each waveform that decide which hits are alike
MAX_SHIFT = 0.012  # seconds by which an onset may be wrong
LONGEST = 0.400  # seconds of a hit that are averaged, at most
FADE = 0.008  # seconds from one hit's waveform to the next

_SIMILARITY_EXPONENT = 3  # higher leaves the mean to the few closest hits
_MAX_GAIN = 4  # a quiet hit that is turned up brings its notes with it
_TINY = np.float32(1e-20)


class Matches(NamedTuple):
    """Where each hit's most similar hits begin, and what they count for: (hits, neighbours)."""

    starts: Ints
    weights: Floats


def match(guide: Floats, starts: Ints, candidates: Ints, trust: Floats, rate: int) -> Matches:
    """For each hit at `starts` in a rough drum track, the most similar of those at `candidates`.

    `candidates` begins with `starts`; `trust` says how clean each one is. Weights include the
    gain that brings a neighbour to the hit's level.
    """
    length, shift = round(COMPARED * rate), round(MAX_SHIFT * rate)
    padded = np.pad(guide, (shift, length + shift))
    surroundings = sliding_window_view(padded, length + 2 * shift)[candidates]
    unshifted = surroundings[:, shift : shift + length]
    best = np.zeros((len(starts), len(candidates)), np.float32)
    lags = np.zeros(best.shape, np.int16)
    for lag in range(2 * shift + 1):
        products = unshifted[: len(starts)] @ surroundings[:, lag : lag + length].T
        np.maximum(lags, (products > best) * np.int16(lag), out=lags)
        np.maximum(best, products, out=best)
    norms = np.linalg.norm(unshifted, axis=1) + np.float32(1e-9)
    similarity = np.clip(best / norms[: len(starts), None] / norms, 1e-3, 1)
    gains = norms[: len(starts), None] / norms
    merit = similarity**_SIMILARITY_EXPONENT * trust * np.minimum(gains, 1 / gains)
    np.fill_diagonal(merit, 0)
    chosen = np.argsort(-merit, axis=1)[:, :NEIGHBOURS]
    merit, gains, lags = (np.take_along_axis(each, chosen, 1) for each in (merit, gains, lags))
    weights = merit / (merit.sum(axis=1, keepdims=True) + _TINY)
    weights *= np.sqrt(np.minimum(gains, _MAX_GAIN))
    return Matches(candidates[chosen] + lags - shift, weights)


def mean_hits(audio: Floats, starts: Ints, matches: Matches, rate: int) -> Floats:
    """Two waveforms, (2, samples, channels): each hit's mean, and the error of that mean.

    The error is the mean with every second neighbour negated, in which the drum cancels too.
    """
    longest, fade, shift = round(LONGEST * rate), round(FADE * rate), round(MAX_SHIFT * rate)
    padded = np.pad(audio.T, ((0, 0), (shift, longest + fade + shift)))
    windows = sliding_window_view(padded, longest + fade, axis=1)
    signs = np.resize(np.array([1, -1, -1, 1], np.float32), matches.weights.shape[1])
    weights = np.stack([matches.weights, matches.weights * signs], axis=1)
    ramp = np.linspace(0, 1, fade + 2, dtype=np.float32)[1:-1]
    result = np.zeros((len(padded), 2, padded.shape[1]), np.float32)
    spans = np.minimum(np.diff(starts, append=len(audio)), longest) + fade
    for start, span, weight, similar in zip(starts, spans, weights, matches.starts, strict=True):
        means = weight @ windows[:, similar + shift, :span]
        means[..., :fade] *= ramp
        means[..., span - fade :] *= ramp[::-1]
        result[..., start : start + span] += means
    return result[..., : len(audio)].transpose(1, 2, 0)
