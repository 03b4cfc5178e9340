"""The default method: co-factorise, draft the low end from like hits, and correct the mask."""

from typing import NamedTuple

import numpy as np

from nmfsep.commands.drums.corrector import correct
from nmfsep.commands.drums.cues import agreement, cues
from nmfsep.commands.drums.drafts import Hits, draft
from nmfsep.commands.drums.factorise import Sizes, factorise, find_onsets
from nmfsep.commands.drums.grid import BANDS, LOW_BANDS, MOST_PLACED, Grid, Measured
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.placement import steer
from nmfsep.commands.drums.separation import Separation
from nmfsep.dsp.resampling import resampled
from nmfsep.dsp.spans import Span, spans
from nmfsep.limits import check_memory
from nmfsep.networks.shipped import learned
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.records.templates import Overview, Templates
from nmfsep.source import Levelled
from nmfsep.typing import Complexes, Floats

_PASSAGE = 1400  # frames, about 16 s: the longest that the corrector was trained on
_FADE = 16
_CONTEXT = 32  # frames beyond the fades, where the corrector's view is cut short
_EXAMPLE_SECONDS = 30
_DRUM_LEVEL = 0.5  # of a mixture's mean magnitude: what an example is brought to


class _Passage(NamedTuple):
    magnitudes: Floats  # (frames, bands)
    share: Floats  # (frames, bands): the drums' magnitudes over those
    gains: Floats  # (1, frames, bands) for the drums; for "magnitude" also one for the rest
    steering: Floats | None  # (channels, channels, frames, bands), added to the drums' gain
    low: Complexes  # (channels, frames, low bins), added to the masked mixture
    activations: Floats  # (shared, frames)
    templates: Floats  # (shared, lags, bands)


def separate(
    source: Levelled, options: DrumsOptions, example: Levelled | None, progress: Progress
) -> Separation:
    grid = Grid.choose(source.rate, options.window, options.hop)
    frames, low_bins = grid.stft.frames(source), len(grid.low_bands.frequencies)
    sizes = Sizes(
        max(1, round(options.segment / grid.stft.step)),
        options.shared,
        options.individual,
        options.iterations,
    )
    check_memory(frames * (18 * BANDS + 8 * source.channels * low_bins + 4 * sizes.shared))
    alone = None
    if example:
        given = resampled(example, source.rate)
        most = round(_EXAMPLE_SECONDS / grid.stft.step)
        alone = grid.measure(given, 0, min(grid.stft.frames(given), most))

    magnitudes, share = (np.zeros((frames, BANDS), kind) for kind in (np.float32, np.float16))
    gains = np.zeros((1 + (options.resynthesis == "magnitude"), frames, BANDS), np.float32)
    placed = source.channels if 1 < source.channels <= MOST_PLACED and len(gains) == 1 else 0
    steering = np.zeros((placed, placed, frames, BANDS), np.float16)
    low = np.zeros((source.channels, frames, low_bins), np.complex64)
    activations = np.zeros((sizes.shared, frames), np.float32)
    templates: Floats = np.zeros(1, np.float32)
    pieces = spans(frames, _PASSAGE, _FADE)
    passages = thread_map(lambda span: _passage(source, grid, span, sizes, options, alone), pieces)
    for passage, span in zip(progress.track(passages, len(pieces)), pieces, strict=True):
        weights = span.weights(span.frames.start, span.frames.stop)[:, None]
        magnitudes[span.frames], share[span.frames] = passage.magnitudes, passage.share
        gains[:, span.frames] += passage.gains * weights
        if passage.steering is not None:
            steering[:, :, span.frames] += passage.steering * weights
        low[:, span.frames] += passage.low * weights
        activations[:, span.frames] += passage.activations * weights.T
        templates = templates + passage.templates * passage.activations.sum(axis=1)[:, None, None]

    def split(spectra: Complexes, first: int, last: int) -> Complexes:
        if placed:
            matrices = steering[:, :, first:last].astype(np.float32)
            matrices[np.diag_indices(placed)] += gains[0, first:last]
            parts = (grid.bands.spread(matrices) * spectra).sum(axis=1)[None]
        else:
            parts = grid.bands.spread(gains[:, first:last])[:, None] * spectra
        parts[0, ..., :low_bins] += low[:, first:last]
        return parts

    names = tuple(f"shared_{number + 1}" for number in range(sizes.shared))
    return Separation(
        grid.stft,
        [split],
        names,
        activations,
        Overview(magnitudes, grid.bands.centres),
        share,
        Templates(
            names,
            templates.transpose(2, 0, 1),
            grid.bands.centres,
            grid.stft.step,
            grid.stft.seconds,
        ),
    )


def _passage(
    source: Levelled,
    grid: Grid,
    span: Span,
    sizes: Sizes,
    options: DrumsOptions,
    alone: Measured | None,
) -> _Passage:
    first, last = max(span.frames.start - _CONTEXT, 0), min(span.frames.stop + _CONTEXT, span.total)
    own = slice(span.frames.start - first, span.frames.stop - first)
    passage = grid.measure(source, first, last)
    given = hits = None
    if alone:
        gain = _DRUM_LEVEL * passage.magnitudes.mean() / (alone.magnitudes.mean() + 1e-30)
        given = alone.magnitudes * gain
        waveform = grid.low_waveform(alone.low * gain)
        if waveform.shape[1] != source.channels:
            waveform = waveform.mean(axis=1, keepdims=True).repeat(source.channels, axis=1)
        hits = Hits(waveform, find_onsets(given))
    parts, templates, activations = factorise(passage.magnitudes, given, sizes, options.seed)
    if options.resynthesis == "magnitude":
        gains = np.stack([parts.drums, parts.rest]) / (passage.magnitudes + np.float32(1e-12))
        low = np.zeros_like(passage.low)
    else:
        drafts = draft(grid, passage.low, parts, hits)
        mask, blend = correct(cues(grid, passage, parts, drafts), learned("corrector"))
        weights = grid.low_bands.spread(blend[..., :LOW_BANDS])
        gains, low = mask[None], (weights[:, None] * drafts.spectra).sum(axis=0)
    drums = grid.low_bands.spread(gains[0, :, :LOW_BANDS]) * passage.low + low
    share = gains[0].copy()
    share[:, :LOW_BANDS] = np.sqrt(
        agreement(grid, drums, drums) / (agreement(grid, passage.low, passage.low) + 1e-30)
    )
    np.minimum(share, 1, out=share)
    steering = None
    if passage.products is not None and len(gains) == 1:
        steering = steer(passage.products, share)[:, :, own]
    return _Passage(
        passage.magnitudes[own],
        share[own],
        gains[:, own],
        steering,
        low[:, own],
        activations[:, own],
        templates,
    )
