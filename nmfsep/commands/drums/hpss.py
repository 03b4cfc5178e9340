"""The baseline: FitzGerald's harmonic-percussive separation by median filters, from librosa."""

import numpy as np

from nmfsep.commands.drums.filterbank import WINDOW_SECONDS, Filterbank
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.separation import Separation
from nmfsep.dsp.bands import power
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.progress import Progress
from nmfsep.records.templates import Overview
from nmfsep.source import Levelled
from nmfsep.typing import Complexes, Floats

_KERNEL = 31  # frames and bins


def separate(
    source: Levelled, options: DrumsOptions, example: Levelled | None, progress: Progress
) -> Separation:
    """Its masks are all the model it has, so "magnitude" gives the same stems as "mask"."""
    from librosa.decompose import hpss

    stft = Stft.choose(source.rate, WINDOW_SECONDS, 4, window=options.window, hop=options.hop)
    bands, frames, margin = Filterbank(stft).bands, stft.frames(source), _KERNEL // 2
    check_memory(frames * (2 * stft.bins + 12 * len(bands.centres)))
    mask = np.empty((frames, stft.bins), np.float16)
    pooled = np.empty((3, frames, len(bands.centres)), np.float32)  # drums, rest, both

    def filter_block(spectra: Complexes) -> tuple[Floats, Floats]:
        powers = power(spectra)
        _, percussive = hpss(np.sqrt(powers).T, kernel_size=_KERNEL, mask=True)
        share = percussive.T[margin:-margin]
        shares = np.square([share, 1 - share, np.ones_like(share)])
        return share, np.sqrt(bands.pool(shares * powers[margin:-margin]))

    for rows, block in stft.blocks(source, filter_block, range(frames), progress, margin):
        mask[rows], pooled[:, rows] = block

    def split(spectra: Complexes, first: int, last: int) -> Complexes:
        share = mask[first:last].astype(np.float32)
        shares = [share, 1 - share] if options.resynthesis == "magnitude" else [share]
        return np.stack(shares)[:, None] * spectra

    levels = np.linalg.norm(pooled[:2], axis=2)
    overview, share = Overview(pooled[2], bands.centres), pooled[0] / (pooled[2] + 1e-30)
    return Separation(stft, [split], ("drums", "rest"), levels, overview, share)
