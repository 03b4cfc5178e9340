"""The moments at which something begins, and what the beat picker is told of their context."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from nmfsep.typing import Floats, Ints

_NEIGHBOURS = 32  # onsets on either side that the context takes in
_BLOCK = 1024  # onsets whose neighbours are in memory at once
_HARMONY_SECONDS = np.array([0.15, 0.4, 1.0], np.float32)
_REPEAT_DISTANCES = (1, 2, 3, 4, 6, 8)  # in onsets
_PULSE_PERIODS = np.geomspace(0.2, 3.2, 17)  # seconds
_PULSE_WIDTH = 1.2  # periods: wider is more selective, narrower follows rubato better
_LAG_STEP, _MAX_LAG = 0.005, 12.0  # seconds


class Onsets(NamedTuple):
    """Notes that are struck together, as in a chord, are one onset."""

    times: Floats  # (onsets,) seconds, rising
    features: Floats  # (onsets, any), each of about unit size
    accents: Floats  # (onsets, any): the kinds of stress whose recurrence may mark the beat
    chroma: Floats  # (onsets, 2, 12): pitch classes heard from each onset, in all and in the bass


def features_in_context(onsets: Onsets) -> Floats:
    """(onsets, features), float32: each onset's own, with its timing, harmony and pulses."""
    times = onsets.times
    gaps = np.log(np.diff(times, prepend=times[0] - 2, append=times[-1] + 2).clip(0.03, 2) / 0.2)
    lengthening = np.tanh(2 * np.diff(gaps))
    changes = _harmonic_change(times, onsets.chroma)
    accents = np.column_stack([onsets.accents, gaps[1:], changes[:, 1] + changes[:, 4]])
    accents = standardised(accents)
    weights = np.column_stack([np.ones(len(times)), accents]).astype(np.float32)
    columns = [gaps[:-1], gaps[1:], lengthening, 3 * changes, standardised(changes), accents]
    columns += [onsets.features, _repetition(onsets.chroma[:, 0]), _pulses(times, weights)]
    return np.column_stack([column.astype(np.float32) for column in columns])


def standardised(values: Floats) -> Floats:
    """(onsets, any), each column against its mean and spread over the nearest 25 onsets."""
    deviations = values - _local_mean(values)
    return deviations / np.sqrt(_local_mean(deviations**2) + 0.01)


def _local_mean(values: Floats, reach: int = 12) -> Floats:
    sums = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0, dtype=float)
    index = np.arange(len(values))
    first, last = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(values))
    return (sums[last] - sums[first]) / (last - first)[:, None]


def _neighbourhoods(times: Floats) -> Iterator[tuple[Ints, Floats]]:
    """For a block of onsets: their neighbours' indices and lags, each (onsets, neighbours).

    A neighbour beyond either end has the greatest lag, at which nothing counts.
    """
    for first in range(0, len(times), _BLOCK):
        own = np.arange(first, min(first + _BLOCK, len(times)))[:, None]
        wanted = own + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        indices = wanted.clip(0, len(times) - 1)
        lags = np.where(indices == wanted, times[indices] - times[own], _MAX_LAG)
        yield indices, lags.clip(-_MAX_LAG, _MAX_LAG).astype(np.float32)


def _harmonic_change(times: Floats, chroma: Floats) -> Floats:
    """(onsets, 6): the cosine distance between what precedes and what follows, for three spans."""
    blocks = []
    for indices, lags in _neighbourhoods(times):
        nearness = np.exp(-np.minimum(abs(lags)[:, None] / _HARMONY_SECONDS[:, None], 20))
        heard = chroma.reshape(-1, 24)[indices].astype(np.float32)
        before, after = (
            _unit((nearness[..., side] @ heard[:, side]).reshape(len(lags), -1, 2, 12))
            for side in (slice(_NEIGHBOURS), slice(_NEIGHBOURS, None))
        )
        blocks.append(1 - (before * after).sum(axis=-1).swapaxes(1, 2).reshape(len(lags), -1))
    return np.concatenate(blocks)


def _repetition(chroma: Floats) -> Floats:
    """(onsets, 6): how like each onset's pitches are to those some onsets earlier."""
    reach = max(_REPEAT_DISTANCES)
    padded = np.pad(_unit(chroma), ((reach, 0), (0, 0)))
    likeness = [(padded[reach:] * padded[reach - n : -n]).sum(axis=1) for n in _REPEAT_DISTANCES]
    return 2 * np.column_stack(likeness)


def _pulses(times: Floats, weights: Floats) -> Floats:
    """A Fourier tempogram of each column of `weights`, taken at each onset.

    Its magnitude says how strongly accents recur at a period. Its real part says whether this
    onset falls with them or between them.
    """
    blocks = []
    for indices, lags in _neighbourhoods(times):
        wavelets = _wavelets()[np.rint((lags + _MAX_LAG) / _LAG_STEP).astype(int)]
        real, imaginary, total = np.split(weights[indices].swapaxes(1, 2) @ wavelets, 3, axis=2)
        pulses = np.stack([real, np.hypot(real, imaginary)], axis=1) / (total[:, None, :1] + 1)
        blocks.append(3 * pulses.reshape(len(lags), -1))
    return np.concatenate(blocks)


@cache
def _wavelets() -> Floats:
    """(lags, 3 × periods): windowed cosines, windowed sines, and the windows."""
    cycles = np.arange(-_MAX_LAG, _MAX_LAG + _LAG_STEP, _LAG_STEP)[:, None] / _PULSE_PERIODS
    window = np.exp(-0.5 * (cycles / _PULSE_WIDTH) ** 2) * (abs(cycles) < 3 * _PULSE_WIDTH)
    waves = [window * np.cos(2 * np.pi * cycles), window * np.sin(2 * np.pi * cycles), window]
    return np.hstack(waves).astype(np.float32)


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)
