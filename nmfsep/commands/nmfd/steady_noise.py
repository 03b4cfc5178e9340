"""A steady or slowly changing background, such as wind, rain or hum, and what stands out of it.

Its power is one spectrum times a gain that is smooth in time and frequency. This model is fitted
several times, each time without the cells that stood out of the last fit. It works on blocks of
frames that are one window long, and so nearly independent.
"""

from dataclasses import dataclass

import numpy as np

from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.dsp.bands import Bands, log_centres
from nmfsep.dsp.smoothing import neighbourhoods, smooth
from nmfsep.dsp.spans import spans
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.parallel import thread_map
from nmfsep.typing import Floats, Ints

_PASSAGE, _FADE = 400, 10  # blocks, about 19 s, that share one spectrum
_ROUNDS = 4
_LONGEST_SOUND = 0.6  # seconds; a sound that fills the spectrum for longer passes for a gust
_GUST = 0.25  # seconds over which the gain is averaged: shorter follows faster, but takes in tails
_STANDS_OUT = 5  # standard deviations; fewer find fainter sounds, and also flickers of the noise
_MIN_RATIO = 2.5  # of powers; in wide bands, rain flickers more than Gaussian noise would
_TINY = np.float32(1e-20)

# What tells a background from the ringing of drums and notes, which also never stops.
_MIN_BLOCKS = 60  # about 3 s
_MIN_QUIET, _MAX_QUIET = 0.65, 0.998  # the share of cells in which nothing stands out
_MAX_FALLING = 0.54  # the share of those that fall: noise rises as often as it falls
_MIN_POWER = 0.003  # of the recording's; a fainter background does no harm
_CLEAR_RATIO = 10  # of powers: one such cell shows a sound, however rare
_JUDGED = 8  # passages of a long recording


@dataclass(frozen=True, eq=False)
class Background:
    power: Floats  # (blocks, bands)
    analyser: Analyser

    def magnitudes(self, first: int, last: int) -> Floats:
        """(frames, bands)."""
        return np.sqrt(self.power[self._blocks(first, last)])

    def levels(self, frames: int) -> Floats:
        """(frames,): the norm of its magnitudes."""
        return np.sqrt(self.power.sum(axis=1))[self._blocks(0, frames)]

    def removed_from(self, V: Floats) -> Floats:
        """V (frames, bands) less the background's power, and zero where nothing stands out."""
        reach, foreground = _block_frames(self.analyser), np.empty_like(V)
        for span in spans(len(V), _PASSAGE * reach, 4 * reach):
            frames = span.frames
            power, noise = V[frames] ** 2, self.magnitudes(frames.start, frames.stop) ** 2
            loud = _stands_out(smooth(power / noise, reach), self.analyser.bins)
            gate = np.minimum(2 * smooth(smooth(loud, reach), 1, axis=1), 1)
            own = slice(span.first - frames.start, span.last - frames.start)
            foreground[span.first : span.last] = (gate * np.sqrt(np.maximum(power - noise, 0)))[own]
        return foreground

    def _blocks(self, first: int, last: int) -> Ints:
        blocks = np.arange(first, last) // _block_frames(self.analyser)
        return blocks.clip(0, len(self.power) - 1)


def find_background(
    V: Floats, analyser: Analyser, options: NmfdOptions
) -> tuple[Background | None, tuple[str, ...]]:
    """The background of V (frames, bands), if it has one that may go to the rest; and warnings."""
    pooled = not options.every_bin  # single bins flicker so much that even speech passes for noise
    if not (options.background or (pooled and _has_background(V, analyser))):
        return None, ()
    if options.background or options.examples or options.templates or not options.components:
        return _fit_background(V, analyser), ()
    # --components by itself promises that many stems, which add up to the input.
    return None, ("steady noise takes up the components. Add --background to put it in rest.",)


def _has_background(V: Floats, analyser: Analyser) -> bool:
    """Whether V (frames, bands) is mostly steady noise, with some sounds that stand out of it."""
    P = _block_powers(V, analyser)
    if len(P) < _MIN_BLOCKS or not P.any():
        return False
    passages = spans(len(P), _PASSAGE, _FADE)
    judged = [P[span.frames] for span in passages[:: 1 + (len(passages) - 1) // _JUDGED]]
    fits = thread_map(lambda passage: _fit(passage, analyser), judged)
    B, quiet = map(np.concatenate, zip(*fits, strict=True))
    P = np.concatenate(judged)
    heard = P.mean(axis=0) > 1e-9 * P.mean()  # not the bands that a codec has emptied
    P, B, quiet = P[:, heard], B[:, heard], quiet[:, heard]
    pairs = quiet[2:] * quiet[:-2]
    has_sounds = quiet.mean() < _MAX_QUIET or smooth(P / B, 1).max() > _CLEAR_RATIO
    return bool(
        (has_sounds or len(judged) < len(passages))
        and quiet.mean() > _MIN_QUIET
        and pairs[P[2:] < P[:-2]].sum() < _MAX_FALLING * pairs.sum()
        and np.minimum(B, P).sum() > _MIN_POWER * P.sum()
    )


def _fit_background(V: Floats, analyser: Analyser) -> Background:
    P = _block_powers(V, analyser)
    B, passages = np.zeros_like(P), spans(len(P), _PASSAGE, _FADE)
    fits = thread_map(lambda span: _fit(P[span.frames], analyser)[0], passages)
    for span, power in zip(passages, fits, strict=True):
        B[span.frames] += power * span.weights(span.frames.start, span.frames.stop)[:, None]
    return Background(B, analyser)


def _block_frames(analyser: Analyser) -> int:
    return round(analyser.stft.window / analyser.stft.hop)


def _block_powers(V: Floats, analyser: Analyser) -> Floats:
    frames = min(_block_frames(analyser), len(V))
    blocks = V[: len(V) // frames * frames].reshape(-1, frames, V.shape[1])
    P = np.einsum("tnf,tnf->tf", blocks, blocks) / frames
    if len(P) > 4:  # the outer blocks hold silence, and the click of a cut
        P[:2], P[-1] = P[2], P[-2]
    return P


def _fit(P: Floats, analyser: Analyser) -> tuple[Floats, Floats]:
    """The background's power (blocks, bands), and 1 in each cell where nothing stands out of it."""
    octaves = Bands(log_centres(100, max(analyser.centres[-1], 700), 1, 200), analyser.centres)
    gust = max(1, round(_GUST / analyser.stft.seconds))
    P = P + 1e-9 * P.mean() + _TINY
    floor = smooth(P, 2 * gust).min(axis=0)  # hum stays when the wind drops

    gain = smooth(np.median(P / np.quantile(P, 0.3, axis=0), axis=1, keepdims=True), 1)
    reach = round(_LONGEST_SOUND / 2 / analyser.stft.seconds)
    troughs = neighbourhoods(gain, reach).min(axis=2)
    gain = neighbourhoods(troughs, reach).max(axis=2)  # as it was, but without its short peaks
    B = np.maximum(gain * np.median(P / gain, axis=0), floor)
    for _ in range(_ROUNDS):
        loud = _stands_out(smooth(P / B, 1), analyser.bins)
        quiet = (smooth(smooth(loud, 1), 1, axis=1) == 0).astype(np.float32)
        B *= ((quiet * P / B).sum(axis=0) + 1) / (quiet.sum(axis=0) + 1)
        ratios = smooth(octaves.pool(quiet * P / B), gust) + 0.05
        cells = smooth(octaves.pool(quiet), gust) + 0.05
        B = np.maximum(B * octaves.spread(ratios) / octaves.spread(cells), floor)
    return B, quiet


def _stands_out(ratio: Floats, bins: Floats) -> Floats:
    """1 where a power over the background's, smoothed over two windows, is too high for noise.

    The cube root of a mean of n noise powers is nearly normal, with a variance of 1/9n (Wilson and
    Hilferty). Bands are tested alone, for whistles, and seven at a time, for clicks.
    """
    independent = 3.7 * np.maximum(bins / 1.5, 1)
    wide = smooth(np.minimum(ratio, 4), 3, axis=1)  # limited, or a whistle would widen
    loud = np.zeros(ratio.shape, bool)
    for values, count in ((ratio, independent), (wide, 3 * independent)):
        loud |= values > np.maximum((1 + _STANDS_OUT / np.sqrt(9 * count)) ** 3, _MIN_RATIO)
    return loud.astype(np.float32)
