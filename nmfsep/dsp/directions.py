"""The direction that each time-frequency bin comes from, read from its phases.

A direction is a unit vector u towards the source. A plane wave from u gives X_m·conj(X_n) the
phase k·u·(x_m − x_n), with k = 2πf/c. Azimuths are degrees counter-clockwise from +x.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.typing import Complexes, Floats, Ints

_THIN = 0.06  # an array this much thinner than it is long has no extent that way
_HEAD_WIDTHS = 0.12, 0.25  # metres between the ears
_SEARCH_STEP = 1.2  # radians of phase at the widest pair, between neighbouring candidates
_CLEAR_MARGIN = 0.2  # of the mean cosine between measured and expected phases
_SEARCH_BANDS = 8  # bands to an octave that share one table of candidates


def angle_between(start: Floats | float, end: Floats | float) -> Floats:
    """Degrees from one azimuth to another the short way round, from −180 to 180."""
    return (np.subtract(end, start) + 180) % 360 - 180


@dataclass(frozen=True, eq=False)
class MicrophoneArray:
    """Microphones at `positions`, (microphones, 3) in metres."""

    positions: Floats
    speed_of_sound: float = 343.0

    @cached_property
    def pairs(self) -> tuple[Ints, ...]:
        return np.triu_indices(len(self.positions), 1)

    @cached_property
    def axes(self) -> Floats:
        """(1, 3) for a line, (2, 3) for a flat array, else (3, 3): the ways it extends."""
        _, extents, axes = np.linalg.svd(self.positions - self.positions.mean(axis=0))
        return axes[: np.count_nonzero(extents > _THIN * extents[0])]

    @cached_property
    def baselines(self) -> Floats:
        """x_m − x_n along the array's axes, (pairs, axes)."""
        first, second = self.pairs
        return ((self.positions[first] - self.positions[second]) @ self.axes.T).astype(np.float32)

    @cached_property
    def aperture(self) -> float:
        return float(np.linalg.norm(self.baselines, axis=1).max())

    @cached_property
    def normal(self) -> Floats:
        """The flattest direction along which phases say nothing; zero if there is none."""
        if len(self.axes) == 3:
            return np.zeros(3)
        normal = np.cross(self.axes[0], self.axes[1] if len(self.axes) == 2 else [0, 0, 1])
        normal /= np.linalg.norm(normal) or 1
        return normal if normal @ [0.9, 1, 0.1] > 0 else -normal

    @property
    def is_line(self) -> bool:
        return len(self.axes) == 1

    @property
    def is_flat(self) -> bool:
        return len(self.axes) == 2

    @property
    def may_be_a_head(self) -> bool:
        return len(self.positions) == 2 and _HEAD_WIDTHS[0] < self.aperture < _HEAD_WIDTHS[1]

    @property
    def is_upright_line(self) -> bool:
        return self.is_line and abs(self.axes[0, 2]) > 0.95

    @property
    def front(self) -> float | None:
        """The azimuth that a line or an upright panel faces: it cannot tell front from back."""
        if len(self.axes) == 3 or abs(self.normal[2]) > 0.2:
            return None
        return round(float(np.degrees(np.arctan2(self.normal[1], self.normal[0]))), 6) % 360

    def in_front(self, azimuths: Floats) -> Floats:
        """Azimuths behind a line become their mirror images, which sound the same."""
        if self.front is None:
            return azimuths % 360
        off = angle_between(self.front, azimuths)
        return (self.front + np.where(abs(off) > 90, 180 - off, off)) % 360

    def wavenumbers(self, frequencies: Floats) -> Floats:
        return (2 * np.pi / self.speed_of_sound * frequencies).astype(np.float32)

    def mean_squared_phase(self, wavenumbers: Floats) -> Floats:
        """The mean squared phase between two microphones: the scale of errors."""
        return np.minimum(wavenumbers**2 * np.square(self.baselines).sum(axis=1).mean(), 4)

    def horizontal_directions(self, azimuths: Floats) -> Floats:
        """u along the array's axes, (..., axes), for sources at the array's height."""
        radians = np.radians(azimuths)[..., None]
        return np.cos(radians) * self.axes[:, 0] + np.sin(radians) * self.axes[:, 1]

    def azimuths(self, directions: Floats) -> Floats:
        """Of u along the array's axes."""
        x, y, _ = np.moveaxis(self.in_space(directions), -1, 0)
        return np.degrees(np.arctan2(y, x)) % 360

    def elevations(self, directions: Floats) -> Floats:
        """Of u along the array's axes, in degrees. A line cannot measure them."""
        x, y, z = np.moveaxis(self.in_space(directions), -1, 0)
        return np.degrees(np.arctan2(z, np.hypot(x, y)))

    def azimuth_scale(self, directions: Floats) -> Floats:
        """The angle that one degree of azimuth spans at u, which is less towards the zenith."""
        return np.maximum(np.cos(np.radians(self.elevations(directions))), 0.2)

    def in_space(self, directions: Floats) -> Floats:
        """(..., 3). Of two mirror images, the one in front, or nearer the horizon, or above."""
        vectors = directions @ self.axes.astype(np.float32)
        hidden = np.sqrt(np.maximum(1 - _squared_length(directions), 0))
        if self.front is None:
            hidden *= np.where(vectors[..., 2] > 1e-4, -1, 1) * np.sign(self.normal[2])
        return vectors + hidden[..., None] * self.normal.astype(np.float32)

    def cross_spectra(self, spectra: Complexes) -> Complexes:
        """X_m·conj(X_n): (microphones, ...) to (pairs, ...)."""
        first, second = self.pairs
        return spectra[first] * spectra[second].conj()


def least_squares(array: MicrophoneArray, phases: Floats, wavenumbers: Floats) -> Floats:
    """Stein's section 2.4: u (bins, axes) from phases (bins, pairs) that have not wrapped."""
    return phases @ np.linalg.pinv(array.baselines).T / wavenumbers[:, None]


def unwrap(array: MicrophoneArray, phases: Floats, wavenumbers: Floats) -> tuple[Floats, Floats]:
    """Phases (bins, pairs) plus the whole turns that fit one plane wave best, and by how much
    that beats any other turns: 0 where a regular array aliases, 1 where there is no doubt.

    Bins come by rising wavenumber. Those of a narrow band share a table of candidates.
    """
    phases, margins = phases.copy(), np.ones(len(phases), np.float32)
    first = int(np.searchsorted(wavenumbers, 0.9 * np.pi / array.aperture))
    while first < len(phases):
        ratio = min(2 ** (1 / _SEARCH_BANDS), 1 + 0.8 / (wavenumbers[first] * array.aperture))
        last = int(np.searchsorted(wavenumbers, wavenumbers[first] * ratio, "right"))
        band, wavenumber = phases[first:last], wavenumbers[first:last].mean()
        spread = float(wavenumber) * array.aperture
        candidates, prior = _candidates(array, _SEARCH_STEP / spread)
        paths = candidates @ array.baselines.T
        agreement = _phasors(band) @ (_phasors(wavenumber * paths).T / band.shape[1])
        best = (agreement + prior).argmax(axis=1)
        expected = paths[best] * wavenumbers[first:last, None]
        band += 2 * np.pi * np.rint((expected - band) / (2 * np.pi))
        halves = _squared_length(candidates) / 2
        distant = candidates[best] @ candidates.T - halves < halves[best, None] - 12 / spread**2
        rival = (agreement * distant).max(axis=1)
        margins[first:last] = (agreement[np.arange(len(best)), best] - rival) / _CLEAR_MARGIN
        first = last
    return phases, np.clip(margins, 0, 1)


def _candidates(array: MicrophoneArray, step: float) -> tuple[Floats, Floats]:
    """Directions about `step` apart, (candidates, axes), and a small bonus for the horizontal."""
    if array.is_line:
        along = np.linspace(-1, 1, int(2 / step) + 2, dtype=np.float32)
        return along[:, None], -0.1 * along**2
    count = int(4 * np.pi / step**2) + 1
    height = np.linspace(-1, 1, count)
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))  # the golden angle spaces them evenly
    ring = np.sqrt(1 - height**2)
    sphere = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    if abs(array.normal[2]) > 0.99 or array.front is not None:
        sphere = sphere[sphere @ array.normal >= -step / 2]
    sphere = sphere[abs(sphere[:, 2]) < 0.9]
    return (sphere @ array.axes.T).astype(np.float32), -0.3 * sphere[:, 2].astype(np.float32) ** 4


def _phasors(phases: Floats) -> Floats:
    return np.concatenate([np.cos(phases), np.sin(phases)], axis=1)


def _squared_length(vectors: Floats) -> Floats:
    return np.einsum("...i,...i->...", vectors, vectors)


def residual(
    array: MicrophoneArray, phases: Floats, wavenumbers: Floats, directions: Floats
) -> Floats:
    """Mean squared phase, (bins,), that a wave from `directions` leaves unexplained."""
    expected = directions @ array.baselines.T * wavenumbers[:, None]
    return _squared_length(phases - expected) / phases.shape[1]
