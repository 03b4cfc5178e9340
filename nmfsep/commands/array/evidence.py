"""How much direct sound comes from each azimuth, twenty times a second."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.dsp import circular
from nmfsep.dsp.bands import power
from nmfsep.dsp.bearings import HISTORY, bearings
from nmfsep.dsp.directions import Array
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.source import Source
from nmfsep.typing import Bools, Floats

CELLS = 180

_WINDOW, _STEP = 0.032, 0.048  # seconds
_LOWEST, _HIGHEST = 250, 7000  # Hz
_BLOCK_FRAMES = 320
_ALIASED = 0.1  # what a bin counts for if it could come from elsewhere
_ECHO = 0.6  # of the strongest direction at its time: as much as a reflection can reach


@dataclass(frozen=True, eq=False)
class Evidence:
    step: float  # seconds; row t is centred on (t + ½)·step
    votes: Floats  # (steps, CELLS)
    power: Floats  # (steps,): mean square
    totals: Floats  # (CELLS,): with aliased bins in full. They mislead from afar, but are precise
    pointing: Floats  # (CELLS, axes): the sum of the voters' directions, for their elevation
    floor: float  # the votes that diffuse noise does not reach

    @cached_property
    def density(self) -> Floats:
        return circular.smoothed(self.votes, 4)

    @cached_property
    def leading(self) -> Floats:
        """(steps, CELLS): the votes of the directions that lead at their time, each time alike.

        A reflection always comes with its louder source, while a talker is sometimes alone.
        """
        top = self.density.max(axis=1, keepdims=True)
        votes = np.maximum(self.density - _ECHO * top, 0.02 * self.density)
        votes *= top / (top**2 + max(float(top.mean()), self.floor) ** 2)
        return votes

    def heard(self, path: Floats) -> Bools:
        """The steps at which a source on this path (steps,) clearly sounds."""
        cells = np.rint(path * (CELLS / 360)).astype(int)[:, None] + [-2, 0, 2]
        here = np.take_along_axis(self.density, cells % CELLS, 1).max(axis=1)
        return (here > self.floor) & (here > _ECHO * self.density.max(axis=1))

    def direction(self, array: Array, azimuths: Floats) -> Floats:
        """u along the array's axes, (..., axes), at the elevation that sound there came from."""
        near = circular.bump(azimuths, CELLS, 3)
        prior = 1e-3 * self.totals.max() + 1e-20
        level = array.level_directions(azimuths)
        return (near @ self.pointing + prior * level) / (near @ self.totals + prior)[..., None]


def band(stft: Stft, array: Array) -> slice:
    """The bins that are listened to. A large array's highest have too many aliases to search."""
    turns = array.speed_of_sound / (2 * np.pi * array.aperture)
    top = min(_HIGHEST, 0.47 * stft.rate, max(16 * turns, min(2000, 40 * turns)))
    low, high = np.searchsorted(stft.frequencies, [min(_LOWEST, top / 3), top])
    return slice(max(low, 1), max(high, 3))


def choose_stft(rate: int, window: int | None = None, hop: int | None = None) -> Stft:
    return Stft.choose(rate, _WINDOW, 4, window=window, hop=hop)


def gather(source: Source, array: Array, stft: Stft, progress: Progress) -> Evidence:
    bins = band(stft, array)
    wavenumbers = array.wavenumbers(stft.frequencies[bins])
    together = max(1, round(_STEP / stft.step))
    steps = -(-stft.frames(source) // together)
    at_once = max(1, round(_BLOCK_FRAMES * min(1, _WINDOW / stft.seconds) / together))
    check_memory(16 * steps * CELLS)
    votes, powers = np.zeros((steps, CELLS), np.float32), np.zeros(steps, np.float32)

    def fill(first: int) -> Floats:
        last = min(first + at_once, steps)
        spectra = stft.analyse(source, first * together - HISTORY, last * together)
        powers[first:last] = power(spectra[:, HISTORY:]).reshape(last - first, -1).sum(axis=1)
        frames, u, weights, margins, precisions = bearings(array, spectra[..., bins], wavenumbers)
        cells = np.rint(array.azimuths(u) * (CELLS / 360)).astype(int) % CELLS
        weights[first * together + frames < HISTORY] *= 0.1  # the cut at the start is no onset
        sure = weights * (_ALIASED + margins) / (together * len(wavenumbers))
        if len(array.axes) == 1:
            # Towards a line's ends the same error spreads a talker's votes over more degrees.
            sure /= np.maximum(1 - u[:, 0] ** 2, 0.3)
        counted = np.bincount(frames // together * CELLS + cells, sure, votes[first:last].size)
        votes[first:last] = counted.reshape(-1, CELLS)
        weights *= precisions
        return np.column_stack([np.bincount(cells, weights * axis, CELLS) for axis in (1, *u.T)])

    starts = range(0, steps, at_once)
    sums = np.sum(list(progress.track(thread_map(fill, starts), len(starts))), axis=0)
    # On a line, noise has only one dimension to scatter in.
    floor = 1e-3 if len(array.axes) == 1 else 4e-4
    powers *= 2 / together / np.square(stft.taper).mean()
    return Evidence(together * stft.step, votes, powers, sums[:, 0], sums[:, 1:], floor)
