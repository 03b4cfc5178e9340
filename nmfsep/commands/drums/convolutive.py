"""The default method: co-factorise, estimate the low bands' waveform, and correct the mask."""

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
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.records.templates import Overview, Templates
from nmfsep.source import Levelled
from nmfsep.typing import Complexes, Floats

_PASSAGE = 1400  # frames, about 16 s: the longest that the corrector was trained on
_FADE = 16  # frames on either side of a joint between passages
_CONTEXT = 32  # frames beyond the fades, where the corrector's view is cut short
_EXAMPLE_SECONDS = 30  # the example is fitted along with every passage, so more costs time
_DRUM_LEVEL = 0.5  # of a mixture's mean magnitude: what an example is brought to


class _Model(NamedTuple):
    """The drums of a passage, or of the whole song. Frames are the last axis but one."""

    magnitudes: Floats  # (frames, bands) of the mixture
    share: Floats  # (frames, bands): the drums' magnitudes over those
    gains: Floats  # (1, frames, bands) for the drums; for "magnitude" also one for the rest
    panning: Floats  # (channels, channels, frames, bands), added to the drums' gain; or empty
    low: Complexes  # (channels, frames, low bins), added to the masked mixture
    activations: Floats  # (frames, shared)


def separate(
    source: Levelled, options: DrumsOptions, example: Levelled | None, progress: Progress
) -> Separation:
    bank = Filterbank.choose(source.rate, options.window, options.hop)
    stft, frames, low_bins = bank.stft, bank.stft.frames(source), len(bank.low_bands.frequencies)
    check_memory(frames * (18 * BANDS + 8 * source.channels * low_bins + 4 * options.shared))
    solo = None
    if example:
        alone = resampled(example, source.rate)
        solo = bank.analyse(alone, 0, min(stft.frames(alone), round(_EXAMPLE_SECONDS / stft.step)))

    def model_span(span: Span) -> tuple[_Model, Floats]:
        first = max(span.frames.start - _CONTEXT, 0)
        passage = bank.analyse(source, first, min(span.frames.stop + _CONTEXT, frames))
        model, templates = _model_passage(bank, passage, solo, options)
        own = slice(span.frames.start - first, span.frames.stop - first)
        return _Model._make(field[..., own, :] for field in model), templates

    passages = spans(frames, _PASSAGE, _FADE)
    models = progress.track(thread_map(model_span, passages), len(passages))
    templates: Floats = np.zeros(1, np.float32)
    for span, (passage, passage_templates) in zip(passages, models, strict=True):
        if span.first == 0:
            song = _Model._make(_zeros_like(field, frames) for field in passage)
        fade = span.weights(span.frames.start, span.frames.stop)[:, None]
        for whole, part in zip(song, passage, strict=True):
            whole[..., span.frames, :] += part * fade
        templates = templates + passage_templates * passage.activations.sum(axis=0)[:, None]

    def split(spectra: Complexes, first: int, last: int) -> Complexes:
        if song.panning.size:
            matrices = song.panning[:, :, first:last].astype(np.float32)
            matrices[np.diag_indices(source.channels)] += song.gains[0, first:last]
            parts = (bank.bands.spread(matrices) * spectra).sum(axis=1)[None]
        else:
            parts = bank.bands.spread(song.gains[:, first:last])[:, None] * spectra
        parts[0, ..., :low_bins] += song.low[:, first:last]
        return parts

    names = tuple(f"shared_{number + 1}" for number in range(options.shared))
    return Separation(
        stft,
        [split],
        names,
        song.activations.T,
        Overview(song.magnitudes, bank.bands.centres),
        song.share,
        Templates(names, templates, bank.bands.centres, stft.step, stft.seconds),
    )


def _zeros_like(values: np.ndarray, frames: int) -> np.ndarray:
    return np.zeros((*values.shape[:-2], frames, values.shape[-1]), values.dtype)


def _model_passage(
    bank: Filterbank, passage: BandSpectra, solo: BandSpectra | None, options: DrumsOptions
) -> tuple[_Model, Floats]:
    """The steps of docs/methods/drums.md. Also returns the templates, (bands, shared, lags)."""
    if solo:
        gain = _DRUM_LEVEL * passage.magnitudes.mean() / (solo.magnitudes.mean() + 1e-30)
        solo = BandSpectra(solo.magnitudes * gain, solo.low * gain)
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

    panning = np.zeros((0, 0, *share.shape), np.float16)
    if passage.covariances is not None and options.resynthesis == "mask":
        panning = panning_filter(passage.covariances, share).astype(np.float16)
    model = _Model(
        passage.magnitudes, share.astype(np.float16), gains, panning, low, fit.activations
    )
    return model, fit.templates
