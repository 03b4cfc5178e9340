"""NMF with a harmonic template for each part and pitch, active only during that part's notes.

The model of a magnitude spectrogram is

    V[t, f] ≈ Σ_notes gain[note, t] · Σ_h partials[part, pitch, h] · peak(f − h·f0[note, t]) + noise

and it is fitted by the KL updates. Since a template is a few narrow peaks and an activation is
zero outside its notes, only those are computed. That leaves room to follow each note's pitch
from frame to frame, which is what tells apart the partials that two players nearly share.

A cell is one note in one frame. Frequencies are in bins.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nmfsep.typing import Floats, Ints

_PARTIALS = 24  # higher ones are left to the noise
_ITERATIONS = 18
_RETUNING = range(2, 15, 2)  # the iterations after which the pitches move
_WHOLE_NOTES = 2  # the first of which move each note as one
_RETUNING_STEP = 1.5  # times the step of EM, which is timid
_MAX_DETUNING = 0.03  # half a semitone

_AROUND = np.arange(-3, 4, dtype=np.int32)[:, None]  # the bins of a peak
_PEAK_WIDTH = 0.85  # bins, of a Hann window's main lobe as a Gaussian
_FIRST_SPREAD, _SPREAD = 0.007, 0.002  # of a partial's frequency, before retuning and after
_SKIRT = 0.01  # of a peak's height
_ROLL_OFF = 2000  # Hz; the partials start at 1/h, and fall by a further 1/e in this much

# Where partials coincide the data cannot say whose they are. These weights, in a geometric mean
# with each update, say it instead.
_LIKE_NEIGHBOURS = 0.15  # a part's templates resemble those of its other pitches
_NEIGHBOURHOOD = 3  # semitones
_LIKE_ENVELOPE = 0.1  # a note's gain follows the envelope that it started with
_LIKE_BALANCE = 0.1  # a part keeps its usual share of the sound

_NOISES = 14  # broad bands, about two to an octave
_NOISE_START = 0.1  # of the spectrogram, so that notes claim their partials first
_TINY = np.float32(1e-9)


class Templates(NamedTuple):
    """(templates,) each."""

    parts: Ints
    pitches: Ints
    fundamentals: Floats  # in tune
    stiffness: Floats  # a string's inharmonicity


class Cells(NamedTuple):
    """(cells,) each. Those of one note lie together, in order of time."""

    notes: Ints
    frames: Ints
    templates: Ints
    envelope: Floats  # the gain to expect, up to a factor


class _Peaks(NamedTuple):
    """(peaks,), or (bins of a peak, peaks)."""

    cells: Ints
    partials: Ints  # places in the flattened `partials`
    ratios: Floats  # to the fundamental
    widths: Floats
    places: Ints  # in the flattened spectrogram
    distances: Floats  # from the peak's centre
    shapes: Floats  # each adds up to 1


@dataclass(frozen=True, eq=False)
class HarmonicModel:
    templates: Templates
    cells: Cells
    fundamentals: Floats  # (cells,)
    gains: Floats  # (cells,)
    partials: Floats  # (templates, partials), each row adding up to 1
    noise_bands: Floats  # (noises, bins), each adding up to 1
    noise: Floats  # (frames, noises)

    def during(self, first: int, last: int) -> "HarmonicModel":
        """The model of frames first to last − 1."""
        kept = (self.cells.frames >= first) & (self.cells.frames < last)
        cells = Cells._make(each[kept] for each in self.cells)
        return replace(
            self,
            cells=cells._replace(frames=cells.frames - first),
            fundamentals=self.fundamentals[kept],
            gains=self.gains[kept],
            noise=self.noise[first:last],
        )

    def by_part(self, parts: int) -> Floats:
        """(parts, frames, bins), without the noise."""
        peaks = _peaks(self, _SPREAD)
        size = len(self.noise) * self.noise_bands.shape[1]
        places = peaks.places + size * self.templates.parts[self.cells.templates][peaks.cells]
        values = _heights(self, peaks) * peaks.shapes
        return _sums(places, values, parts * size).reshape(parts, len(self.noise), -1)


def fit_harmonics(V: Floats, spacing: float, templates: Templates, cells: Cells) -> HarmonicModel:
    """`V` is (frames, bins) at a mean of about 1, and its bins are `spacing` hertz apart."""
    model = _start(V, spacing, templates, cells)
    peaks = _peaks(model, _FIRST_SPREAD)
    for iteration in range(1, _ITERATIONS + 1):
        estimates = _heights(model, peaks) * peaks.shapes
        whole = _sums(peaks.places, estimates, V.size).reshape(V.shape)
        ratio = V / (whole + model.noise @ model.noise_bands + np.float32(1e-6))
        claims = estimates * ratio.take(peaks.places)  # each peak's share of V
        heights = claims.sum(axis=0)
        model = replace(
            model,
            gains=_steadied(model, _sums(peaks.cells, heights, len(cells.notes))),
            partials=_new_partials(model, peaks, heights) if iteration > 1 else model.partials,
            noise=model.noise * (ratio @ model.noise_bands.T),
        )
        if iteration in _RETUNING:
            is_whole = iteration in _RETUNING[:_WHOLE_NOTES]
            model = replace(model, fundamentals=_retuned(model, peaks, claims, is_whole))
            peaks = _peaks(model, _SPREAD)
    return model


def _start(V: Floats, spacing: float, templates: Templates, cells: Cells) -> HarmonicModel:
    numbers = np.arange(1, _PARTIALS + 1)
    partials = np.exp(-np.outer(templates.fundamentals * spacing, numbers) / _ROLL_OFF) / numbers
    heights = np.log(np.arange(V.shape[1]) + 10)
    places = np.interp(heights, heights[[0, -1]], [0, _NOISES - 1])
    triangles = np.maximum(1 - np.abs(places - np.arange(_NOISES)[:, None]), 0).astype(np.float32)
    loudness = V.sum(axis=1) / np.maximum(_sums(cells.frames, cells.envelope, len(V)), 1)
    return HarmonicModel(
        templates,
        cells,
        templates.fundamentals[cells.templates],
        cells.envelope * loudness[cells.frames],
        _shares(partials),
        _shares(triangles),
        _NOISE_START * V @ triangles.T,
    )


def _peaks(model: HarmonicModel, spread: float) -> _Peaks:
    """One for each cell and partial that lies within the spectrogram."""
    bins, templates = model.noise_bands.shape[1], model.templates
    numbers = np.arange(1, _PARTIALS + 1, dtype=np.float32)
    all_ratios = numbers * np.sqrt(1 + templates.stiffness[:, None] * (numbers**2 - 1))
    is_inside = all_ratios * templates.fundamentals[:, None] < bins - 1
    cells, partials = np.nonzero(is_inside[model.cells.templates])
    partials += _PARTIALS * model.cells.templates[cells]
    ratios = all_ratios.take(partials)
    centres = model.fundamentals[cells] * ratios
    near = np.clip(np.rint(centres).astype(np.int32) + _AROUND, 0, bins - 1)
    distances = near.astype(np.float32) - centres
    widths = np.hypot(_PEAK_WIDTH, spread * centres)
    shapes = np.exp(-0.5 * np.square(distances / widths)) + _SKIRT
    shapes /= shapes.sum(axis=0)
    places = bins * model.cells.frames[cells] + near
    return _Peaks(cells, partials, ratios, widths, places, distances, shapes)


def _heights(model: HarmonicModel, peaks: _Peaks) -> Floats:
    return model.gains[peaks.cells] * model.partials.take(peaks.partials)


def _new_partials(model: HarmonicModel, peaks: _Peaks, heights: Floats) -> Floats:
    parts, pitches = model.templates.parts, model.templates.pitches
    claimed = _sums(peaks.partials, heights, model.partials.size).reshape(model.partials.shape)
    nearness = np.exp(-np.abs(pitches[:, None] - pitches) / _NEIGHBOURHOOD)
    weights = (parts[:, None] == parts) * nearness * np.sqrt(claimed.sum(axis=1))
    own = _shares(claimed)
    return _shares(_towards(own, _shares(weights @ own), _LIKE_NEIGHBOURS))


def _steadied(model: HarmonicModel, gains: Floats) -> Floats:
    notes, frames, templates, envelope = model.cells
    gains = _towards(gains, envelope * _ratio_by(notes, gains, envelope), _LIKE_ENVELOPE)
    even = envelope * _ratio_by(frames, gains, envelope)
    usual = even * _ratio_by(model.templates.parts[templates], gains, even)
    return _towards(gains, usual, _LIKE_BALANCE)


def _retuned(model: HarmonicModel, peaks: _Peaks, claims: Floats, is_whole: bool) -> Floats:
    """Least squares: each fundamental moves so that its peaks centre on what they claim."""
    notes, weights = model.cells.notes, peaks.ratios / np.square(peaks.widths)
    pull = _sums(peaks.cells, (claims * peaks.distances).sum(axis=0) * weights, len(notes))
    mass = _sums(peaks.cells, claims.sum(axis=0) * weights * peaks.ratios, len(notes))
    if is_whole:
        steps = _ratio_by(notes, pull, mass)
    else:
        steps = _with_neighbours(notes, pull) / (_with_neighbours(notes, mass) + _TINY)
    in_tune = model.templates.fundamentals[model.cells.templates]
    moved = model.fundamentals + _RETUNING_STEP * steps
    return np.clip(moved, in_tune * (1 - _MAX_DETUNING), in_tune * (1 + _MAX_DETUNING))


def _with_neighbours(notes: Ints, values: Floats) -> Floats:
    """Each cell's value plus most of those of its note in the frames before and after."""
    links, total = np.float32(0.7) * (notes[1:] == notes[:-1]), values.copy()
    total[1:] += links * values[:-1]
    total[:-1] += links * values[1:]
    return total


def _towards(values: Floats, target: Floats, weight: float) -> Floats:
    return values ** (1 - weight) * target**weight


def _ratio_by(groups: Ints, above: Floats, below: Floats) -> Floats:
    """For each member, the ratio of two sums over its group."""
    return (_sums(groups, above, 0) / (_sums(groups, below, 0) + _TINY))[groups]


def _sums(places: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(places.ravel(), values.ravel(), size).astype(np.float32)


def _shares(rows: Floats) -> Floats:
    return (rows / (rows.sum(axis=1, keepdims=True) + _TINY)).astype(np.float32)
