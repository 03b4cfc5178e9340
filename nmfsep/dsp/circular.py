"""Curves over azimuth: the last axis is cells of equal width, the first centred on 0°."""

from typing import NamedTuple

import numpy as np

from nmfsep.dsp.directions import angle_between
from nmfsep.typing import Floats


class Peak(NamedTuple):
    prominence: float  # its height above the pass that leads to a higher one
    azimuth: float
    height: float


def centres(cells: int) -> Floats:
    return np.arange(cells) * (360 / cells)


def bump(azimuths: Floats | float, cells: int, width: float) -> Floats:
    """(..., cells): a bell of height 1 around each azimuth, with `width` degrees of deviation."""
    distance = angle_between(np.asarray(azimuths)[..., None], centres(cells)) / width
    return np.exp(-0.5 * np.minimum(distance**2, 60)).astype(np.float32)


def smoothed(values: Floats, width: float) -> Floats:
    kernel = bump(centres(values.shape[-1]), values.shape[-1], width)
    return values @ (kernel / kernel.sum(axis=0))


def mean_azimuth(weights: Floats) -> Floats:
    phasors = np.exp(1j * np.radians(centres(weights.shape[-1])))
    return np.degrees(np.angle(weights @ phasors.real + 1j * (weights @ phasors.imag))) % 360


def find_peaks(curve: Floats) -> list[Peak]:
    """The most prominent first."""
    found = []
    for cell in np.flatnonzero((curve > np.roll(curve, 1)) & (curve >= np.roll(curve, -1))):
        around = np.roll(curve, -cell)
        higher = np.flatnonzero(around > around[0])
        base = curve.min()
        if len(higher):
            base = max(around[: higher[0]].min(), around[higher[-1] :].min())
        found.append(Peak(float(around[0] - base), cell * 360 / len(curve), float(around[0])))
    return sorted(found, reverse=True)


def regridded(values: Floats, cells: int) -> Floats:
    """The same amounts in another number of cells."""
    old = values.shape[-1]
    distance = abs(angle_between(centres(old)[:, None], centres(cells)))
    overlap = np.clip(180 / old + 180 / cells - distance, 0, 360 / max(old, cells))
    return values @ (overlap / overlap.sum(axis=1, keepdims=True)).astype(np.float32)
