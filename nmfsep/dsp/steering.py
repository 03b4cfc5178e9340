"""A grid of directions, and the steering vector of each: how an array hears a wave from there."""

import numpy as np

from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.typing import Complexes, Floats

GRID_STEP = 0.11  # radians between directions; the time taken falls with its square
_MAX_PHASE_STEP = 2.6  # radians at the widest pair, or a source would fall between directions
_LINE_STEP = 0.035  # a line's grid has one dimension, and can be finer
_MISMATCH = 0.03  # between real microphones, as a share of the phases that carry the direction


def direction_grid(array: MicrophoneArray, highest_wavenumber: float) -> Floats:
    """(directions, axes): rings of about equal spacing."""
    step = min(GRID_STEP, _MAX_PHASE_STEP / (highest_wavenumber * array.aperture))
    if array.is_line:
        count = int(np.pi / min(step / 2, _LINE_STEP)) + 1
        return np.sin(np.linspace(-np.pi / 2, np.pi / 2, count))[:, None].astype(np.float32)
    if array.is_flat:
        # One ring lies beyond 1, so that sources in the plane are not at the grid's edge.
        radii = np.append(np.linspace(0, 1, round(1 / step) + 1), 1 + step)
        heights = np.zeros_like(radii)
    else:
        step *= 1.25
        elevations = np.linspace(-np.pi / 2, np.pi / 2, round(np.pi / step) + 1)
        radii, heights = np.cos(elevations), np.sin(elevations)
    rings = []
    for index, (radius, height) in enumerate(zip(radii, heights, strict=True)):
        count = max(1, round(2 * np.pi * radius / step))
        ring = radius * np.exp(2j * np.pi * (np.arange(count) + index / 2) / count)
        rings.append(np.column_stack([ring.real, ring.imag, np.full(count, height)]))
    return np.vstack(rings)[:, : len(array.axes)].astype(np.float32)


def plane_waves(array: MicrophoneArray, wavenumbers: Floats, directions: Floats) -> Complexes:
    """(bins, microphones, directions), for microphones in free air."""
    leads = (array.positions - array.positions[0]) @ array.axes.T @ directions.T
    return phasors(wavenumbers[:, None, None] * leads.astype(np.float32))


def head_waves(array: MicrophoneArray, wavenumbers: Floats, directions: Floats) -> Complexes:
    """(bins, 2, directions), for the ears of a spherical head: Brown and Duda's model.

    Sound takes longer round the head than through the air, and loses its treble on the far side.
    """
    radius = array.aperture / 2
    cosines = np.outer([1, -1], directions[:, 0] * np.sign(array.baselines[0, 0]))
    angles = np.arccos(np.clip(cosines, -1, 1))  # from each ear
    leads = radius * np.where(cosines > 0, cosines, np.pi / 2 - angles)
    treble_gains = 1.05 + 0.95 * np.cos(1.2 * angles)
    k = wavenumbers[:, None, None]
    shadow = (2 + 1j * treble_gains * k * radius) / (2 + 1j * k * radius)
    return (np.exp(1j * k * leads) * shadow).astype(np.complex64)


def phasors(phases: Floats) -> Complexes:
    """exp(i·phases); NumPy's complex exponential is several times slower."""
    values = np.empty(phases.shape, np.complex64)
    values.real, values.imag = np.cos(phases), np.sin(phases)
    return values


def diffuse_coherence(array: MicrophoneArray, wavenumbers: Floats) -> Floats:
    """(bins, microphones, microphones): the covariance of reverberation, with some mismatch."""
    distances = np.linalg.norm(array.positions[:, None] - array.positions, axis=2)
    mismatch = _MISMATCH * np.minimum(array.mean_squared_phase(wavenumbers), 1) + 1e-5
    coherence = np.sinc(wavenumbers[:, None, None] * distances / np.pi)
    return coherence + mismatch[:, None, None] * np.eye(len(distances))
