"""The baseline: FitzGerald's harmonic-percussive separation by median filters, from librosa."""

import numpy as np

from nmfsep.commands.drums.grid import WINDOW_SECONDS, Grid
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.separation import Separation
from nmfsep.dsp.bands import power
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.records.templates import Overview
from nmfsep.source import Levelled
from nmfsep.typing import Complexes

_KERNEL = 31  # frames and bins
_BLOCK_VALUES = 1 << 19


def separate(
    source: Levelled, options: DrumsOptions, example: Levelled | None, progress: Progress
) -> Separation:
    """Its masks are all the model it has, so "magnitude" gives the same stems as "mask"."""
    from librosa.decompose import hpss

    stft = Stft.choose(source.rate, WINDOW_SECONDS, 4, window=options.window, hop=options.hop)
    bands, frames, margin = Grid(stft).bands, stft.frames(source), _KERNEL // 2
    check_memory(frames * (2 * stft.bins + 12 * len(bands.centres)))
    mask = np.empty((frames, stft.bins), np.float16)
    pooled = np.empty((3, frames, len(bands.centres)), np.float32)
    step = max(_KERNEL, _BLOCK_VALUES // (stft.size * source.channels))

    def fill(first: int) -> None:
        block = slice(first, min(first + step, frames))
        powers = power(stft.analyse(source, block.start - margin, block.stop + margin))
        _, percussive = hpss(np.sqrt(powers).T, kernel_size=_KERNEL, mask=True)
        share = mask[block] = percussive.T[margin:-margin]
        shares = np.square([share, 1 - share, np.ones_like(share)])
        pooled[:, block] = np.sqrt(bands.pool(shares * powers[margin:-margin]))

    starts = range(0, frames, step)
    for _ in progress.track(thread_map(fill, starts), len(starts)):
        pass

    def split(spectra: Complexes, first: int, last: int) -> Complexes:
        share = mask[first:last].astype(np.float32)
        shares = [share, 1 - share] if options.resynthesis == "magnitude" else [share]
        return np.stack(shares)[:, None] * spectra

    levels = np.linalg.norm(pooled[:2], axis=2)
    overview, share = Overview(pooled[2], bands.centres), pooled[0] / (pooled[2] + 1e-30)
    return Separation(stft, [split], ("drums", "rest"), levels, overview, share)
