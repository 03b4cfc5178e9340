"""A song as drum templates struck at onsets, plus slowly changing bases for each segment."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.commands.drums.filterbank import BandSpectra
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.core.convolutive_nmpcf import Cofactors, cofactorise
from nmfsep.dsp.masks import soft_masks
from nmfsep.dsp.medians import running_median
from nmfsep.typing import Floats, Ints

_TEMPLATE_FRAMES = 16  # 190 ms: longer templates would take in the notes that follow a hit
_WARM_UP = 8  # iterations in which each part is fitted to its half of the median-filter split
_ONSET_REACH = 3  # frames on either side of an onset that hold no stronger one
_MIN_RISE = 1.3  # of the median rise nearby; low, since a spare onset costs little
_STEADY_BIAS = 1.5  # favours the rest where the median filters are in doubt
_MASK_EXPONENT = 1.5  # between a ratio mask and a Wiener filter
_TINY = np.float32(1e-12)


@dataclass(frozen=True, eq=False)
class Factorisation:
    """A song's band magnitudes, split twice over. The three splits are (frames, bands)."""

    percussive: Floats  # the drums' share by median filters, from 0 to 1
    drums: Floats  # the model of the drums
    rest: Floats  # the model of all else
    onsets: Ints  # frames
    templates: Floats  # (bands, shared, lags), each adding up to 1
    activations: Floats  # (frames, shared)

    @cached_property
    def mask(self) -> Floats:
        """The drums' share by the factorisation alone."""
        return soft_masks(np.stack([self.drums, self.rest]), _MASK_EXPONENT)[0]


def percussive_share(magnitudes: Floats) -> Floats:
    """FitzGerald's split: what is smooth across bands, against what is steady over frames."""
    steady = _STEADY_BIAS * running_median(magnitudes, 3, axis=0)
    return soft_masks(np.stack([running_median(magnitudes, 2, axis=1), steady]), 2)[0]


def find_onsets(magnitudes: Floats) -> Ints:
    """The frames at which the spectrum rises fastest."""
    roots = np.sqrt(np.pad(magnitudes, ((2, 0), (0, 0))))
    rise = np.maximum(roots[2:] - roots[:-2], 0).sum(axis=1)
    highest = sliding_window_view(np.pad(rise, _ONSET_REACH), 2 * _ONSET_REACH + 1).max(axis=1)
    return np.flatnonzero((rise == highest) & (rise > _MIN_RISE * running_median(rise, 4, axis=0)))


def factorise(
    passage: BandSpectra, solo: BandSpectra | None, options: DrumsOptions, step: float
) -> Factorisation:
    """`solo` holds drums alone, at the passage's level. Frames are `step` seconds apart."""
    song, frames = passage.magnitudes, len(passage.magnitudes)
    segments = max(1, round(frames / max(1, round(options.segment / step))))
    length = math.ceil(frames / segments)
    scale = song.mean() + _TINY
    share = percussive_share(song)
    onsets = find_onsets(song * share)
    mixed = _segments(song / scale, length)
    data, percussive, struck = mixed, mixed * _segments(share, length), onsets
    if solo:
        alone = _segments(solo.magnitudes / scale, length)
        data, percussive = np.concatenate([mixed, alone]), np.concatenate([percussive, alone])
        struck = np.concatenate([onsets, len(mixed) * length + find_onsets(solo.magnitudes)])

    random = np.random.default_rng(options.seed)
    drums = _start_drums(percussive, struck, options.shared, random)
    cofactorise(percussive, drums, _WARM_UP)
    rest = _start_rest(data, len(mixed), options.individual, random)
    cofactorise(data - percussive, rest, _WARM_UP)
    both = Cofactors(drums.templates, drums.activations, rest.bases, rest.gains)
    cofactorise(data, both, options.iterations, smooth=partial(running_median, levels=2, axis=1))

    sums = both.templates.sum(axis=(0, 2)) + _TINY
    return Factorisation(
        percussive=share,
        drums=scale * both.shared_part(both.copies()[:frames]),
        rest=scale * both.individual_part()[:frames],
        onsets=onsets,
        templates=(both.templates / sums[:, None]).T,
        activations=scale * sums * both.activations[:frames],
    )


def _segments(values: Floats, length: int) -> Floats:
    """(frames, bands) to (segments, length, bands), filled up with silence."""
    return np.pad(values, ((0, -len(values) % length), (0, 0))).reshape(-1, length, values.shape[1])


def _start_drums(data: Floats, onsets: Ints, rank: int, random: np.random.Generator) -> Cofactors:
    """Decaying templates, from the lowest register to the highest, free to start before onsets."""
    segments, length, bands = data.shape
    registers = bands * np.linspace(0.2, 0.92, rank) ** 2
    distance = (np.arange(bands) - registers[:, None]) / (3 + 0.35 * registers[:, None])
    spectra = (0.05 + np.exp(-0.5 * distance**2)) * (data.mean(axis=(0, 1)) + 1e-6)
    lags = np.arange(_TEMPLATE_FRAMES)
    envelope = np.minimum(0.3 + 0.35 * lags, np.exp((2 - lags) / 4))
    activations = np.zeros((segments * length, rank), np.float32)
    for lead in (1, 2):
        activations[np.maximum(onsets - lead, 0)] = random.uniform(0.9, 1.1, (len(onsets), rank))
    templates = (envelope[:, None, None] * spectra).astype(np.float32)
    bases = np.zeros((segments, 0, bands), np.float32)
    return Cofactors(templates, activations, bases, np.zeros((segments, length, 0), np.float32))


def _start_rest(data: Floats, mixed: int, rank: int, random: np.random.Generator) -> Cofactors:
    """Random bases for the first `mixed` segments. The others hold drums alone and get none."""
    segments, length, bands = data.shape
    spectra = data.mean(axis=1, keepdims=True) + np.float32(1e-6)
    bases = spectra * (0.1 + random.random((segments, rank, bands), np.float32))
    gains = (0.1 + random.random((segments, length, rank), np.float32)) / rank
    gains[mixed:] = 0
    templates = np.zeros((1, 0, bands), np.float32)
    return Cofactors(templates, np.zeros((segments * length, 0), np.float32), bases, gains)
