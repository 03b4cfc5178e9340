"""Onsets from a recording: the peaks of its spectral flux, and in which registers they rise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.commands.beats.onsets import Onsets, standardised
from nmfsep.dsp.bands import Bands, log_centres, power
from nmfsep.dsp.stft import Stft
from nmfsep.progress import SILENT, Progress
from nmfsep.source import Levelled
from nmfsep.typing import Complexes, Floats, Ints

_WINDOW = 2048 / 44_100  # seconds; a frame is a quarter of it
_CENTRES = log_centres(2 / _WINDOW, 10_000, 12, 1 / _WINDOW)  # hertz
_REGISTERS = np.searchsorted(_CENTRES, [0, 120, 280, 700, 1800, 4500])  # each one's first band
_FLOOR = 3e-4  # of the peak: a band that stays under this hardly counts as rising
_PEAK_REACH, _CONTEXT_REACH = 3, 40  # frames
_MIN_FLUX = 0.04  # mean rise of the log magnitudes; steady tones stay under it
_PROMINENCE = 1.15  # times the mean flux nearby: lower admits soft notes, and noise
_FLUX_LEAD = 0.004  # seconds by which the flux peaks before the sound begins


def onsets_of_audio(source: Levelled, progress: Progress = SILENT) -> Onsets | None:
    """None if nothing begins."""
    stft = Stft.choose(source.rate, _WINDOW, 4)
    flux, levels, chroma = _frame_features(source, stft, progress)
    total = flux.mean(axis=1)
    peaks = _peaks(total)
    if not len(peaks):
        return None
    left, middle, right = (np.pad(total, 1)[peaks + n] for n in range(3))
    frames = peaks + 0.5 * (right - left) / (2 * middle - left - right + 1e-9)
    times = source.start + (frames * stft.step + _FLUX_LEAD).clip(0, source.duration)

    before, after = (levels[(peaks + n).clip(0, len(levels) - 1)] for n in (-2, 2))
    rises = np.sqrt(np.maximum(after - before, 0) / (np.quantile(after, 0.95, axis=0) + _FLOOR))
    ringing = np.add.reduceat(levels, peaks) / np.diff(peaks, append=len(levels))[:, None]
    loudness = np.log(after + _FLOOR)
    features = [
        2 * np.sqrt(flux[peaks]),
        2 * rises.clip(0, 1.5),
        (loudness - loudness.mean(axis=1, keepdims=True)) / 2,
        standardised(loudness),
        standardised(np.log(ringing + _FLOOR)),
    ]
    accents = 3 * np.column_stack([rises[:, 0], rises[:, 1:4].mean(axis=1), rises[:, 5], middle])
    heard = np.add.reduceat(chroma, peaks).reshape(-1, 2, 12)
    return Onsets(times, np.hstack(features), accents, heard)


def _frame_features(source: Levelled, stft: Stft, progress: Progress) -> list[Floats]:
    """Flux and magnitude, each (frames, registers), and chroma (frames, 24)."""
    bands = Bands(_CENTRES, stft.frequencies)
    widths = np.diff(_REGISTERS, append=len(_CENTRES))
    to_chroma = _chroma_weights(stft.frequencies)

    def reduce(spectra: Complexes) -> Floats:
        powers = power(spectra)
        pooled = bands.pool(powers)
        logs = np.log1p(np.sqrt(pooled) / _FLOOR)
        # Against the greatest of three bands, so that vibrato is no onset (Böck and Widmer).
        earlier = np.pad(logs[:-2], ((0, 0), (1, 1)))
        earlier = np.maximum(np.maximum(earlier[:, :-2], earlier[:, 2:]), logs[:-2])
        flux = np.add.reduceat(np.maximum(logs[2:] - earlier, 0), _REGISTERS, axis=1) / widths
        levels = np.sqrt(np.add.reduceat(pooled[1:-1], _REGISTERS, axis=1))
        magnitudes = np.sqrt(powers[1:-1, : len(to_chroma)])
        return np.hstack([flux, levels, magnitudes @ to_chroma])

    table = np.empty((stft.frames(source), 2 * len(_REGISTERS) + 24), np.float32)
    for rows, block in stft.blocks(source, reduce, range(len(table)), progress, margin=1):
        table[rows] = block
    return np.split(table, [len(_REGISTERS), 2 * len(_REGISTERS)], axis=1)


def _chroma_weights(frequencies: Floats) -> Floats:
    """(bins, 24), from the lowest bins to pitch classes above and below 300 Hz.

    Each bin's weights add up to zero, so that noise and drums add nothing on average.
    """
    hertz = frequencies[frequencies < 2500].clip(1)[:, None]
    distance = (12 * np.log2(hertz / 440) - np.arange(12) + 6) % 12 - 6
    weights = np.maximum(1 - abs(distance), 0) - 1 / 12
    return np.hstack([weights * (hertz > 300), weights * (hertz > 50) * (hertz <= 300)])


def _peaks(flux: Floats) -> Ints:
    highest = sliding_window_view(np.pad(flux, _PEAK_REACH), 2 * _PEAK_REACH + 1).argmax(axis=1)
    nearby = sliding_window_view(np.pad(flux, _CONTEXT_REACH), 2 * _CONTEXT_REACH + 1).mean(axis=1)
    prominent = flux > np.maximum(_PROMINENCE * nearby, _MIN_FLUX)
    return np.flatnonzero((highest == _PEAK_REACH) & prominent)
