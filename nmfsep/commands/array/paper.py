"""Stein's directional NTF and its relatives, on the whole recording."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from nmfsep.commands.array.options import DoaOptions
from nmfsep.core.ntf import fit_directional_nmf, fit_ntf, starting_theta
from nmfsep.dsp import circular
from nmfsep.dsp.directions import Array, least_squares
from nmfsep.dsp.masks import soft_masks, with_phase
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.progress import Progress
from nmfsep.source import Source
from nmfsep.typing import Complexes, Floats, Ints

WINDOW = 0.064  # seconds

_HIGHEST = 8000  # Hz
_KNOWN = 6.0  # the concentration that a given azimuth starts with


@dataclass(frozen=True, eq=False)
class PaperFit:
    directions: Floats  # q(d,s), (sources, directions)
    parts: Callable[[int, int], Floats]  # some frames' magnitudes, (sources, frames, bins)

    def split(self, masked: bool, spectra: Complexes, first: int, last: int) -> Complexes:
        parts = self.parts(first, last)
        above = spectra.shape[2] - parts.shape[2]
        if not masked:
            return with_phase(np.pad(parts, ((0, 0), (0, 0), (0, above))), spectra[:1])
        return (
            np.pad(soft_masks(parts), ((0, 0), (0, 0), (0, above)), "edge")[:, None] * spectra[:1]
        )


def fit_paper(
    source: Source,
    array: Array,
    stft: Stft,
    options: DoaOptions,
    count: int,
    known: Floats | None,
    progress: Progress,
) -> PaperFit:
    """`known` holds azimuths to start the sources at; otherwise they start at random."""
    directions, rank, iterations = options.directions, options.components, options.iterations
    k = array.wavenumbers(np.maximum(stft.frequencies[stft.frequencies <= _HIGHEST], 1))
    dense = options.method == "ntf-dense"
    check_memory(
        stft.frames(source) * (len(k) * (8 * directions if dense else 36) + 12 * count * rank)
    )
    analysing, fitting = progress.split(30, iterations)
    theta = None
    if known is not None:
        theta = _KNOWN * np.column_stack([np.cos(np.radians(known)), np.sin(np.radians(known))])
    theta = starting_theta(theta, count, np.random.default_rng(options.seed))

    labels = None
    if dense:
        V = stft.features(source, partial(_beams, array, k, directions), None, analysing).swapaxes(
            0, 1
        )
    else:
        both = stft.features(source, partial(_labelled, array, k, directions), None, analysing)
        V, labels = both[:, 0].T, both[:, 1].T.astype(np.int16)
    if labels is not None and options.method == "dnmf":
        return _directional_nmf(V, labels, theta, directions, iterations)
    factors = fit_ntf(
        V,
        rank,
        count,
        labels=labels,
        directions=directions,
        constrained=options.method != "ntf-free",
        iterations=iterations,
        concentrations=theta,
        seed=options.seed,
        callback=fitting.counter(iterations),
    )
    weights = factors.directions.sum(axis=1) * np.float32(V.sum(dtype=np.float64))
    W, H = factors.templates * weights[:, None, None], factors.activations
    return PaperFit(factors.directions, lambda first, last: H[..., first:last].mT @ W.mT)


def _labelled(array: Array, k: Floats, directions: int, spectra: Complexes) -> Floats:
    """Section 2.4: each bin's magnitude and least-squares direction, (frames, 2, bins)."""
    X = spectra[..., : len(k)]
    phases = np.angle(array.cross_spectra(X)).reshape(len(array.baselines), -1).T
    azimuths = array.azimuths(least_squares(array, phases, np.tile(k, X.shape[1])))
    labels = np.rint(azimuths * (directions / 360)) % directions
    return np.stack([np.abs(X[0]), labels.reshape(X.shape[1:])], axis=1, dtype=np.float32)


def _beams(array: Array, k: Floats, directions: int, spectra: Complexes) -> Floats:
    """Section 3.2: each bin's magnitude shared among delay-and-sum beams, (frames, bins, beams).

    A small array's beams differ by very little, so only what each has above the weakest counts.
    """
    X = spectra[..., : len(k)]
    azimuths = circular.centres(directions)
    paths = (array.level_directions(azimuths) @ array.baselines.T).T
    cross = array.cross_spectra(X.astype(np.complex128)).transpose(2, 1, 0)
    beams = (cross @ np.exp(-1j * k[:, None, None] * paths)).real.swapaxes(0, 1)
    beams -= beams.min(axis=2, keepdims=True)
    beams = (beams / (beams.max(axis=2, keepdims=True) + 1e-300)).astype(np.float32)
    beams = np.maximum(beams, 0.1) ** 8
    beams *= np.isclose(array.in_front(azimuths), azimuths)
    return beams * (np.abs(X[0]) / beams.sum(axis=2))[..., None]


def _directional_nmf(
    V: Floats, labels: Ints, theta: Floats, directions: int, iterations: int
) -> PaperFit:
    histogram = np.bincount(labels.ravel(), V.ravel(), directions).astype(float)
    q = fit_directional_nmf(histogram, theta, iterations)
    shares = q / q.sum(axis=0)
    return PaperFit(q, lambda first, last: shares[:, labels[:, first:last].T] * V[:, first:last].T)
