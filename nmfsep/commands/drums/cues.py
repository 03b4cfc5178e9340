"""What the corrector is told about each frame and band. No cue depends on the level."""

import numpy as np

from nmfsep.commands.drums.drafts import Drafts
from nmfsep.commands.drums.factorise import Parts
from nmfsep.commands.drums.grid import BANDS, LOW_BANDS, Grid, Measured
from nmfsep.typing import Complexes, Floats

CUES = 18
WIDE_CUES = 6  # the others exist in the low bands only

_DEPTH = 1e-4  # magnitudes this far under the passage's level count as silence
_TINY = np.float32(1e-15)


def cues(grid: Grid, passage: Measured, parts: Parts, drafts: Drafts) -> Floats:
    """(frames, bands, cues), each of the order of 1."""
    magnitudes = passage.magnitudes
    floor = _DEPTH * np.sqrt(np.square(magnitudes).mean()) + _TINY
    level = np.log(magnitudes / floor + 1)
    table = np.zeros((CUES, len(magnitudes), BANDS), np.float32)
    table[:WIDE_CUES] = [
        (level - 8) / 2,
        np.maximum(level - np.log(magnitudes.mean(axis=0) / floor + 1), -4),
        4 * parts.percussive - 1,
        3 * parts.mask - 1,
        _log_ratio(parts.drums, magnitudes + floor),
        _log_ratio(parts.rest, magnitudes + floor),
    ]
    table[WIDE_CUES:, :, :LOW_BANDS] = _low_cues(grid, passage.low, drafts, floor)
    return np.ascontiguousarray(table.transpose(1, 2, 0))


def agreement(grid: Grid, one: Complexes, other: Complexes) -> Floats:
    """The inner product of two sets of low spectra in each frame and band."""
    return grid.low_bands.pool((one * other.conj()).real.mean(axis=0))


def _log_ratio(part: Floats, whole: Floats) -> Floats:
    return np.log(np.minimum(part / whole, 4) + np.float32(0.05)) + 0.7


def _low_cues(grid: Grid, low: Complexes, drafts: Drafts, floor: float) -> list[Floats]:
    """How large each draft is and how far in phase with the mixture, then the mixture's phases."""
    whole = agreement(grid, low, low) + floor**2
    sizes = [agreement(grid, each, each) for each in (*drafts.spectra, drafts.error)]
    found = [_log_ratio(np.sqrt(size), np.sqrt(whole)) for size in sizes]
    found += [2 * np.clip(agreement(grid, each, low) / whole, -1, 2) for each in drafts.spectra]

    size = np.abs(low)
    phases = np.pad(low / (size + np.float32(floor)), ((0, 0), (1, 1), (0, 1)))
    here = phases[:, 1:-1, :-1]
    # A steady partial's phase advances evenly; a hit's slope across bins tells when it fell.
    steadiness = phases[:, 2:, :-1] * phases[:, :-2, :-1] * np.square(here.conj())
    slope = phases[:, 1:-1, 1:] * here.conj()
    for value in (steadiness.real, slope.real, slope.imag):
        found.append(grid.low_bands.pool((value * size**2).mean(axis=0)) / whole)
    return found
