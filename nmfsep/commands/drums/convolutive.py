"""The default method: co-factorise, estimate the low bands' waveform, and correct the mask."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nmfsep.commands.drums.corrector import correct
from nmfsep.commands.drums.corrector_features import features
from nmfsep.commands.drums.factorise import factorise
from nmfsep.commands.drums.filterbank import BANDS, LOW_BANDS, BandSpectra, Filterbank
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.panning import panning_filter
from nmfsep.commands.drums.separation import Separation
from nmfsep.commands.drums.waveform_estimates import estimate_waveforms
from nmfsep.dsp.resampling import resampled
from nmfsep.dsp.spans import Span, spans
from nmfsep.io.spool import Spool
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.records.templates import Overview, Templates
from nmfsep.source import Levelled
from nmfsep.typing import Complexes, Floats

_PASSAGE = 1400  # frames, about 16 s: the longest that the corrector was trained on
_FADE = 16  # frames on either side of a joint between passages
_CONTEXT = 32  # frames beyond the fades, where the corrector's view is cut short
_OVERVIEW_FRAMES = 20_000  # at most, evenly spread: enough for the figure and the drums' share
_EXAMPLE_SECONDS = 30  # the example is fitted along with every passage, so more costs time
_DRUM_LEVEL = 0.5  # of a mixture's mean magnitude: what an example is brought to


class _Model(NamedTuple):
    """The drums of a passage. Frames are the first axis."""

    magnitudes: Floats  # (frames, bands) of the mixture
    share: Floats  # (frames, bands): the drums' magnitudes over those
    activations: Floats  # (frames, shared)
    gains: Floats  # (frames, 1, bands) for the drums; for "magnitude" also one for the rest
    panning: Floats  # (frames, channels, channels, bands), added to the drums' gain; or empty
    low: Complexes  # (frames, channels, low bins), added to the masked mixture


class _Filter:
    """What takes the drums out of each frame. An hour of it would not fit in memory."""

    def __init__(self, bank: Filterbank) -> None:
        self._bank, self._gains, self._panning, self._low = bank, Spool(), Spool(), Spool()
        self._is_panned = False

    def append(self, model: _Model) -> None:
        self._gains.append(model.gains)
        self._low.append(model.low)
        self._is_panned = model.panning.size > 0
        if self._is_panned:
            self._panning.append(model.panning.astype(np.float16))

    def split(self, spectra: Complexes, first: int, last: int) -> Complexes:
        def read(spool: Spool) -> np.ndarray:
            return np.moveaxis(spool.read(first, last), 0, -2)

        gains, low, bands = read(self._gains), read(self._low), self._bank.bands
        if self._is_panned:
            matrices = read(self._panning).astype(np.float32, order="C")
            matrices[np.diag_indices(len(spectra))] += gains[0]
            matrices = bands.spread(matrices)
            parts = matrices[None, :, 0] * spectra[0]
            for channel in range(1, len(spectra)):
                parts += matrices[:, channel] * spectra[channel]
        else:
            parts = bands.spread(gains)[:, None] * spectra
        parts[0, ..., : low.shape[2]] += low
        return parts


def separate(
    source: Levelled, options: DrumsOptions, example: Levelled | None, progress: Progress
) -> Separation:
    bank = Filterbank.choose(source.rate, options.window, options.hop)
    stft, frames = bank.stft, bank.stft.frames(source)
    check_memory(frames * 8 * (BANDS + options.shared))  # the masks count, though they are spooled
    solo = None
    if example:
        alone = resampled(example, source.rate)
        solo = bank.analyse(alone, 0, min(stft.frames(alone), round(_EXAMPLE_SECONDS / stft.step)))

    def model_span(span: Span) -> tuple[_Model, Floats]:
        first = max(span.frames.start - _CONTEXT, 0)
        passage = bank.analyse(source, first, min(span.frames.stop + _CONTEXT, frames))
        model, templates = _model_passage(bank, passage, solo, options)
        own = slice(span.frames.start - first, span.frames.stop - first)
        fade = span.weights(span.frames.start, span.frames.stop)
        return _Model._make((field[own].T * fade).T for field in model), templates

    passages = spans(frames, _PASSAGE, _FADE)
    models = progress.track(thread_map(model_span, passages), len(passages))
    drum_filter, stride = _Filter(bank), math.ceil(frames / _OVERVIEW_FRAMES)
    magnitudes, shares, activations = [], [], []
    templates: Floats = np.zeros(1, np.float32)
    overlap: list[np.ndarray] = []  # the last passage's frames that the next one fades into
    for span, (model, own_templates) in zip(passages, models, strict=True):
        templates = templates + own_templates * model.activations.sum(axis=0)[:, None]
        for field, earlier in zip(model, overlap, strict=False):
            field[: len(earlier)] += earlier
        if span.last < frames:
            overlap = [field[-2 * _FADE :] for field in model]
            model = _Model._make(field[: -2 * _FADE] for field in model)
        drum_filter.append(model)
        shown = slice(-span.frames.start % stride, None, stride)
        magnitudes.append(model.magnitudes[shown].copy())
        shares.append(model.share[shown].copy())
        activations.append(model.activations)

    names = tuple(f"shared_{number + 1}" for number in range(options.shared))
    return Separation(
        stft,
        [drum_filter.split],
        names,
        np.concatenate(activations).T,
        Overview(np.concatenate(magnitudes), bank.bands.centres),
        np.concatenate(shares),
        Templates(names, templates, bank.bands.centres, stft.step, stft.seconds),
    )


def _model_passage(
    bank: Filterbank, passage: BandSpectra, solo: BandSpectra | None, options: DrumsOptions
) -> tuple[_Model, Floats]:
    """The steps of docs/methods/drums.md. Also returns the templates, (bands, shared, lags)."""
    if solo:
        gain = _DRUM_LEVEL * passage.magnitudes.mean() / (solo.magnitudes.mean() + 1e-30)
        solo = replace(solo, magnitudes=solo.magnitudes * gain, low=solo.low * gain)
    fit = factorise(passage, solo, options, bank.stft.step)

    if options.resynthesis == "magnitude":
        gains = np.stack([fit.drums, fit.rest]) / (passage.magnitudes + np.float32(1e-12))
        low = np.zeros_like(passage.low)
    else:
        estimates = estimate_waveforms(bank, passage, fit, solo)
        mask, blend = correct(features(bank, passage, fit, estimates))
        weights = bank.low_bands.spread(blend[..., :LOW_BANDS])
        gains, low = mask[None], (weights[:, None] * estimates.spectra).sum(axis=0)

    low_drums = bank.low_bands.spread(gains[0, :, :LOW_BANDS]) * passage.low + low
    low_power = bank.low_product(passage.low, passage.low) + 1e-30
    share = gains[0].copy()
    share[:, :LOW_BANDS] = np.sqrt(bank.low_product(low_drums, low_drums) / low_power)
    np.minimum(share, 1, out=share)

    panning = np.zeros((0, 0, *share.shape), np.float32)
    if passage.covariances is not None and options.resynthesis == "mask":
        panning = panning_filter(passage.covariances, share)
    by_frame: list[np.ndarray] = [np.moveaxis(each, -2, 0) for each in (gains, panning, low)]
    return _Model(passage.magnitudes, share, fit.activations, *by_frame), fit.templates
