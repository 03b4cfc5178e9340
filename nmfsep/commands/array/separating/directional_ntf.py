"""Stein's directional NTF and its relatives, on the whole recording."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from nmfsep.commands.array.locating.emitters import LocatedEmitter
from nmfsep.commands.array.locating.histogram import AzimuthHistogram
from nmfsep.commands.array.locating.selection import Selection
from nmfsep.commands.array.locating.speech import speech_likeness
from nmfsep.commands.array.options import ArrayOptions
from nmfsep.commands.array.separating.separation import Separation
from nmfsep.core.dnmf import fit_directional_nmf
from nmfsep.core.ntf import fit_ntf, starting_theta
from nmfsep.dsp import circular
from nmfsep.dsp.directions import MicrophoneArray, least_squares
from nmfsep.dsp.masks import soft_masks, with_phase
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.progress import Progress
from nmfsep.source import Source
from nmfsep.typing import Complexes, Floats, Ints

_WINDOW = 0.064  # seconds
_HIGHEST = 8000  # Hz
_GIVEN_CONCENTRATION = 6.0  # of the von Mises distribution that starts at a given azimuth

Magnitudes = Callable[[int, int], Floats]  # frames first to last − 1: (sources, frames, bins)


def fit_directional_ntf(
    histogram: AzimuthHistogram,
    selection: Selection[LocatedEmitter],
    options: ArrayOptions,
    resynthesis: str,
    progress: Progress,
) -> tuple[Selection[LocatedEmitter], Separation]:
    """The paper cannot count, so it keeps the selection's number of sources, and moves them."""
    source, array, count = histogram.steps.source, histogram.array, len(selection.wanted)
    stft = Stft.choose(source.rate, _WINDOW, 4, window=options.window, hop=options.hop)
    given = None
    if selection.given_azimuths:
        radians = np.radians([each.path[0] for each in selection.wanted + selection.unwanted])
        given = _GIVEN_CONCENTRATION * np.column_stack([np.cos(radians), np.sin(radians)])
    random = np.random.default_rng(options.seed)
    theta = starting_theta(given, count if given is None else len(given), random)
    q, magnitudes = _fit(source, array, stft, options, theta, progress)
    azimuths = array.in_front(circular.mean_azimuth(q))[:count]
    order = np.argsort(azimuths.round(1) % 360) if given is None else np.arange(count)

    def split(spectra: Complexes, first: int, last: int) -> Complexes:
        parts = magnitudes(first, last)
        above = (0, 0), (0, 0), (0, spectra.shape[2] - parts.shape[2])
        if resynthesis == "magnitude":
            return with_phase(np.pad(parts, above), spectra[:1])[order]
        return np.pad(soft_masks(parts), above, "edge")[order, None] * spectra[:1]

    paths = [np.full(histogram.steps.count, azimuth) for azimuth in azimuths[order]]
    moved = [LocatedEmitter.on(histogram, path) for path in paths]
    speech = speech_likeness(histogram.steps, array, [*moved, *selection.unwanted])[:count]
    return replace(selection, wanted=moved, speech=speech), Separation(
        stft, partial(stft.filter, source, split)
    )


def _fit(
    source: Source,
    array: MicrophoneArray,
    stft: Stft,
    options: ArrayOptions,
    theta: Floats,
    progress: Progress,
) -> tuple[Floats, Magnitudes]:
    """q(d,s) as (sources, directions), and the model. `theta` is (sources, 2), to start from."""
    directions, rank, iterations = options.directions, options.components, options.iterations
    k = array.wavenumbers(np.maximum(stft.frequencies[stft.frequencies <= _HIGHEST], 1))
    bin_bytes = 8 * directions if options.method == "ntf-dense" else 36
    check_memory(stft.frames(source) * (len(k) * bin_bytes + 12 * len(theta) * rank))
    analysing, fitting = progress.split(30, iterations)
    if options.method == "ntf-dense":
        beams = stft.features(source, partial(_beams, array, k, directions), None, analysing)
        V, labels = beams.swapaxes(0, 1), None
    else:
        both = stft.features(source, partial(_labelled, array, k, directions), None, analysing)
        V, labels = both[:, 0].T, both[:, 1].T.astype(np.int16)
        if options.method == "dnmf":
            return _directional_nmf(V, labels, theta, directions, iterations)
    factors = fit_ntf(
        V,
        rank,
        len(theta),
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
    return factors.directions, lambda first, last: H[..., first:last].mT @ W.mT


def _labelled(array: MicrophoneArray, k: Floats, directions: int, spectra: Complexes) -> Floats:
    """Section 2.4: each bin's magnitude and least-squares direction, (frames, 2, bins)."""
    X = spectra[..., : len(k)]
    phases = np.angle(array.cross_spectra(X)).reshape(len(array.baselines), -1).T
    azimuths = array.azimuths(least_squares(array, phases, np.tile(k, X.shape[1])))
    labels = np.rint(azimuths * (directions / 360)) % directions
    return np.stack([np.abs(X[0]), labels.reshape(X.shape[1:])], axis=1, dtype=np.float32)


def _beams(array: MicrophoneArray, k: Floats, directions: int, spectra: Complexes) -> Floats:
    """Section 3.2: each bin's magnitude shared among delay-and-sum beams, (frames, bins, beams).

    A small array's beams differ by very little, so only what each has above the weakest counts.
    """
    X = spectra[..., : len(k)]
    azimuths = circular.centres(directions)
    paths = (array.horizontal_directions(azimuths) @ array.baselines.T).T
    cross = array.cross_spectra(X.astype(np.complex128)).transpose(2, 1, 0)
    beams = (cross @ np.exp(-1j * k[:, None, None] * paths)).real.swapaxes(0, 1)
    beams -= beams.min(axis=2, keepdims=True)
    beams = (beams / (beams.max(axis=2, keepdims=True) + 1e-300)).astype(np.float32)
    beams = np.maximum(beams, 0.1) ** 8
    beams *= np.isclose(array.in_front(azimuths), azimuths)
    return beams * (np.abs(X[0]) / beams.sum(axis=2))[..., None]


def _directional_nmf(
    V: Floats, labels: Ints, theta: Floats, directions: int, iterations: int
) -> tuple[Floats, Magnitudes]:
    histogram = np.bincount(labels.ravel(), V.ravel(), directions).astype(float)
    q = fit_directional_nmf(histogram, theta, iterations)
    shares = q / q.sum(axis=0)
    return q, lambda first, last: shares[:, labels[:, first:last].T] * V[:, first:last].T
