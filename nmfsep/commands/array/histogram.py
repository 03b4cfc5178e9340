"""A histogram of the direct sound's azimuths, twenty times a second."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.commands.array.microphones import Microphones
from nmfsep.dsp import circular
from nmfsep.dsp.bands import power
from nmfsep.dsp.direct_sound import HISTORY, onset_directions
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.typing import Bools, Floats, Ints

CELLS = 180  # around the circle

_WINDOW, _STEP = 0.032, 0.048  # seconds; a longer window would hold more echoes
_LOWEST, _HIGHEST = 250, 7000  # Hz
_BLOCK_FRAMES = 320
_ALIASED_WEIGHT = 0.1  # of a bin that could as well come from elsewhere
_LOUDEST_ECHO = 0.6  # the most that a reflection gets of the votes of its source


@dataclass(frozen=True, eq=False)
class AzimuthHistogram:
    array: MicrophoneArray
    stft: Stft
    step: float  # seconds; row t is centred on (t + ½)·step
    votes: Floats  # (steps, CELLS)
    power: Floats  # (steps,): mean square
    totals: Floats  # (CELLS,): with aliased bins in full. They mislead from afar, but are precise
    vectors: Floats  # (CELLS, axes): the sum of the bins' directions, weighted as in `totals`

    @property
    def floor(self) -> float:
        """The density that diffuse noise stays below. On a line it scatters in one dimension."""
        return 1e-3 if self.array.is_line else 4e-4

    @cached_property
    def density(self) -> Floats:
        return circular.smoothed(self.votes, 4)

    @cached_property
    def dominant(self) -> Floats:
        """(steps, CELLS): the votes of each step's strongest directions, every step alike.

        A reflection always comes with its louder source, while a talker is sometimes alone.
        """
        top = self.density.max(axis=1, keepdims=True)
        votes = np.maximum(self.density - _LOUDEST_ECHO * top, 0.02 * self.density)
        votes *= top / (top**2 + max(float(top.mean()), self.floor) ** 2)
        return votes

    def is_active(self, path: Floats) -> Bools:
        """The steps at which a source on this path (steps,) clearly sounds."""
        cells = nearest_cells(path)[:, None] + np.array([-2, 0, 2])
        here = np.take_along_axis(self.density, cells % CELLS, 1).max(axis=1)
        return (here > self.floor) & (here > _LOUDEST_ECHO * self.density.max(axis=1))

    def mean_azimuth(self, path: Floats) -> float:
        """Over the time in which the source is active."""
        weights = self.is_active(path) + 1e-9
        return round(float(np.degrees(np.angle(weights @ np.exp(1j * np.radians(path))))), 1) % 360

    def direction(self, azimuths: Floats) -> Floats:
        """u along the array's axes, (..., axes), at the elevation that sound there came from."""
        near = circular.bump(azimuths, CELLS, 3)
        prior = 1e-3 * self.totals.max() + 1e-20
        horizontal = self.array.horizontal_directions(azimuths)
        return (near @ self.vectors + prior * horizontal) / (near @ self.totals + prior)[..., None]


def nearest_cells(azimuths: Floats) -> Ints:
    """Not yet wrapped into the circle."""
    return np.rint(azimuths * (CELLS / 360)).astype(int)


def voting_band(stft: Stft, array: MicrophoneArray) -> slice:
    """A large array's highest bins have too many aliases to search."""
    hertz_per_radian = array.speed_of_sound / (2 * np.pi * array.aperture)
    searchable = max(16 * hertz_per_radian, min(2000, 40 * hertz_per_radian))
    top = min(_HIGHEST, 0.47 * stft.rate, searchable)
    low, high = np.searchsorted(stft.frequencies, [min(_LOWEST, top / 3), top])
    return slice(max(low, 1), max(high, 3))


def histogram_stft(rate: int, window: int | None = None, hop: int | None = None) -> Stft:
    return Stft.choose(rate, _WINDOW, 4, window=window, hop=hop)


def measure_histogram(microphones: Microphones, stft: Stft, progress: Progress) -> AzimuthHistogram:
    source, array = microphones.source, microphones.array
    band = voting_band(stft, array)
    wavenumbers = array.wavenumbers(stft.frequencies[band])
    step_frames = max(1, round(_STEP / stft.step))
    steps = -(-stft.frames(source) // step_frames)
    block_steps = max(1, round(_BLOCK_FRAMES * min(1, _WINDOW / stft.seconds) / step_frames))
    check_memory(16 * steps * CELLS)
    votes, powers = np.zeros((steps, CELLS), np.float32), np.zeros(steps, np.float32)

    def vote(first: int) -> Floats:
        last = min(first + block_steps, steps)
        spectra = stft.analyse(source, first * step_frames - HISTORY, last * step_frames)
        powers[first:last] = power(spectra[:, HISTORY:]).reshape(last - first, -1).sum(axis=1)
        frames, u, weights, margins, precisions = onset_directions(
            array, spectra[..., band], wavenumbers
        )
        cells = nearest_cells(array.azimuths(u)) % CELLS
        weights[first * step_frames + frames < HISTORY] *= 0.1  # the cut at the start is no onset
        counts = weights * (_ALIASED_WEIGHT + margins) / (step_frames * len(wavenumbers))
        if array.is_line:
            # Towards a line's ends the same error spreads a talker's votes over more degrees.
            counts /= np.maximum(1 - u[:, 0] ** 2, 0.3)
        flat = np.bincount(frames // step_frames * CELLS + cells, counts, votes[first:last].size)
        votes[first:last] = flat.reshape(-1, CELLS)
        weights *= precisions
        return np.column_stack([np.bincount(cells, weights * axis, CELLS) for axis in (1, *u.T)])

    starts = range(0, steps, block_steps)
    sums = np.sum(list(progress.track(thread_map(vote, starts), len(starts))), axis=0)
    powers *= 2 / step_frames / np.square(stft.taper).mean()
    step = step_frames * stft.step
    return AzimuthHistogram(array, stft, step, votes, powers, sums[:, 0], sums[:, 1:])
