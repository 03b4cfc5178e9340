"""A histogram of the direct sound's azimuths, twenty times a second."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.commands.array.locating.steps import SEGMENT_STEPS, Block, Steps
from nmfsep.dsp import circular
from nmfsep.dsp.directions import MicrophoneArray, angle_between
from nmfsep.dsp.localiser import Detections, Localiser
from nmfsep.limits import check_memory
from nmfsep.progress import Progress
from nmfsep.typing import Bools, Floats, Ints

CELLS = 180  # around the circle
ACTIVE = 0.6  # the dominance that diffuse noise stays below
LOUD_STEADY = 0.025  # of the recording's loud moments: a steady sound with less is background

_ONSET_WIDTH, _STEADY_WIDTH = 0.06, 0.12  # of a vote, in radians
_CHANCE_EVIDENCE = 1.0  # what the best of many directions gets from noise
_STEADY_VOTES = 10.0  # of a sound that has all of its moment's power


@dataclass(frozen=True, eq=False)
class AzimuthHistogram:
    array: MicrophoneArray
    steps: Steps
    power: Floats  # (steps,): mean square
    votes: Floats  # (steps, CELLS): the evidence for direct sound, of onsets and steady
    dominance: Floats  # (steps, CELLS): of onsets; see `dominance`
    steady_power: Floats  # (segments, CELLS), in the units of `power`
    steady_evidence: Floats  # (segments, CELLS)
    totals: Floats  # (CELLS,): the evidence of the directions that fall into each cell
    vectors: Floats  # (CELLS, axes): the sum of those directions, weighted by it
    is_head: bool  # the two microphones are the ears of one

    @cached_property
    def loud_power(self) -> float:
        """The power of the recording's loud segments."""
        sums = np.add.reduceat(self.power, np.arange(0, len(self.power), SEGMENT_STEPS))
        return float(np.quantile(sums, 0.9)) / SEGMENT_STEPS + 1e-20

    def dominance_along(self, path: Floats) -> Floats:
        cells = nearest_cells(path)[:, None] + np.array([-2, 0, 2])
        return np.take_along_axis(self.dominance, cells % CELLS, 1).max(axis=1)

    def is_active(self, path: Floats) -> Bools:
        """The steps at which a sound clearly begins on this path (steps,), or holds there."""
        steady = self.steady_power[
            np.arange(len(path)) // SEGMENT_STEPS, nearest_cells(path) % CELLS
        ]
        return (self.dominance_along(path) > ACTIVE) | (steady > LOUD_STEADY * self.loud_power)

    def mean_azimuth(self, path: Floats) -> float:
        """Over the time in which the source is active."""
        weights = self.is_active(path) + 1e-9
        return round(float(np.degrees(np.angle(weights @ np.exp(1j * np.radians(path))))), 1) % 360

    def direction(self, azimuths: Floats) -> Floats:
        """u along the array's axes, (..., axes), at the elevation that sound there came from."""
        near = circular.bump(azimuths, CELLS, 3)
        prior = 1e-4 * self.totals.max() + 1e-20
        horizontal = self.array.horizontal_directions(azimuths)
        return (near @ self.vectors + prior * horizontal) / (near @ self.totals + prior)[..., None]


def measure_histogram(steps: Steps, array: MicrophoneArray, progress: Progress) -> AzimuthHistogram:
    check_memory(16 * steps.count * CELLS)
    localiser = Localiser(array, steps.stft)
    segments = -(-steps.count // SEGMENT_STEPS)
    power, totals = np.zeros(steps.count, np.float32), np.zeros((CELLS, 1 + len(array.axes)))
    votes, leading = np.zeros((2, steps.count, CELLS), np.float32)
    steady_power, steady_evidence = np.zeros((2, segments, CELLS), np.float32)

    head_lead = 0.0

    def detect(block: Block) -> tuple[slice, Floats, Detections, Detections]:
        background = localiser.background(block.spectra)
        onsets = localiser.onsets(block.spectra, background, steps.frames)
        onsets.evidence[block.is_cut] = 0
        steady = localiser.steady(block.spectra, background, SEGMENT_STEPS * steps.frames)
        steady.powers[steady.evidence < _CHANCE_EVIDENCE / 2] = 0
        return block.steps, block.power, onsets, steady

    for rows, power[rows], onsets, steady in steps.map(detect, localiser.bins, progress):
        bumps = azimuth_bumps(array, onsets.directions, _ONSET_WIDTH)
        votes[rows], leading[rows] = _cast(onsets.evidence, bumps), _cast(dominance(onsets), bumps)
        bumps = azimuth_bumps(array, steady.directions, _STEADY_WIDTH)
        own = rows.start // SEGMENT_STEPS + np.arange(len(bumps))
        steady_power[own] = _cast(steady.powers * steps.to_mean_square, bumps)
        steady_evidence[own] = _cast(steady.evidence, bumps)
        held = steady_power[np.arange(rows.start, rows.stop) // SEGMENT_STEPS]
        votes[rows] += _STEADY_VOTES * held / (power[rows].mean() + np.float32(1e-20))
        head_lead += float(np.sum(np.where(onsets.fits_a_head, 1, -1) * onsets.evidence))
        totals += _sums_by_cell(array, onsets.directions, dominance(onsets) ** 2)
        totals += _sums_by_cell(array, steady.directions, steady.evidence * (steady.powers > 0))
    return AzimuthHistogram(
        array,
        steps,
        power,
        votes,
        leading,
        steady_power,
        steady_evidence,
        totals[:, 0],
        totals[:, 1:],
        head_lead > 0,
    )


def dominance(onsets: Detections) -> Floats:
    """(steps, PEAKS): high for a direction that has its step to itself.

    A reflection always comes with its louder source, while a talker is sometimes alone. The root
    keeps the loudest talker from outvoting the others.
    """
    shares = onsets.evidence / (onsets.evidence.sum(axis=1, keepdims=True) + np.float32(1e-9))
    return np.sqrt(np.maximum(onsets.evidence - _CHANCE_EVIDENCE, 0)) * shares**2


def azimuth_bumps(array: MicrophoneArray, directions: Floats, width: float) -> Floats:
    """(..., CELLS): a bell of height 1 for each direction, `width` radians wide.

    That is more degrees of azimuth towards the ends of a line, and towards the zenith.
    """
    centres = circular.centres(CELLS)
    radians = np.radians(abs(angle_between(array.azimuths(directions)[..., None], centres)))
    if array.is_line:
        along = abs(array.horizontal_directions(centres)[:, 0] - directions)
        distances = np.maximum(along, 0.3 * radians)
    else:
        distances = radians * array.azimuth_scale(directions)[..., None]
    bumps = np.exp(-0.5 * np.minimum((distances / width) ** 2, 60), dtype=np.float32)
    return bumps * np.isclose(array.in_front(centres), centres)


def nearest_cells(azimuths: Floats) -> Ints:
    """Not yet wrapped into the circle."""
    return np.rint(azimuths * (CELLS / 360)).astype(int)


def _cast(weights: Floats, bumps: Floats) -> Floats:
    return np.einsum("tk,tkc->tc", weights, bumps)


def _sums_by_cell(array: MicrophoneArray, directions: Floats, weights: Floats) -> Floats:
    """(CELLS, 1 + axes): the weights, then the weighted directions."""
    u, weights = directions.reshape(weights.size, len(array.axes)), weights.ravel()
    cells = nearest_cells(array.azimuths(u)) % CELLS
    return np.column_stack([np.bincount(cells, weights * axis, CELLS) for axis in (1, *u.T)])
