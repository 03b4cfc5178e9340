"""Kim and others: the bases that all segments of a song share are its rhythm section."""

from functools import partial

import numpy as np

from nmfsep.commands.drums.filterbank import WINDOW_SECONDS, Filterbank
from nmfsep.commands.drums.options import DrumsOptions
from nmfsep.commands.drums.separation import Separation
from nmfsep.core.nmpcf import PartialFactors, fit_nmpcf
from nmfsep.dsp.masks import soft_masks, with_phase
from nmfsep.dsp.resampling import resampled
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.progress import Progress
from nmfsep.records.templates import Overview, Templates
from nmfsep.source import Levelled
from nmfsep.typing import Complexes, Floats


def separate(
    source: Levelled, options: DrumsOptions, example: Levelled | None, progress: Progress
) -> Separation:
    snapshots = options.snapshots or ()
    stft = Stft.choose(
        source.rate, WINDOW_SECONDS, 8, window=options.window, hop=options.hop, shape="hamming"
    )
    longest = max([options.iterations, *snapshots])
    count = max(1, round(source.duration / options.segment))
    values = (options.shared + options.individual) * (stft.frames(source) + count * stft.bins)
    check_memory(4 * values * (3 + len(snapshots)))
    analysing, fitting = progress.split(15, longest)
    analyser = Analyser(stft, stft.frequencies)
    V = analyser.whole(source, analysing)
    mixed = [segment.T for segment in np.array_split(V, min(count, len(V)))]
    segments, individual, weights = [*mixed], [options.individual] * len(mixed), [1.0] * len(mixed)
    if example:
        # As in the paper, the example weighs about as much as the song, however long it is.
        alone = analyser.whole(resampled(example, source.rate))
        segments.append(alone.T * (V.mean() / (alone.mean() + np.float32(1e-30))))
        individual.append(0)
        weights.append(len(V) / len(alone))

    kept = {}

    def keep(iteration: int, factors: PartialFactors) -> None:
        fitting.report(iteration / longest)
        if iteration in (options.iterations, *snapshots):
            kept[iteration] = factors

    fit_nmpcf(
        segments,
        options.shared,
        individual,
        weights=weights,
        iterations=longest,
        tolerance=0,
        seed=options.seed,
        callback=keep,
    )

    def split(factors: PartialFactors, spectra: Complexes, first: int, last: int) -> Complexes:
        parts = _parts(factors, first, last)
        if options.resynthesis == "magnitude":
            return with_phase(parts, spectra)
        return soft_masks(parts)[:1, None] * spectra

    result, bands = kept[options.iterations], Filterbank(stft).bands
    pooled = []
    for first in range(0, len(V), 1024):
        powers = np.square(V[first : first + 1024])
        share = soft_masks(_parts(result, first, first + len(powers)))[0]
        pooled.append(np.sqrt(bands.pool(np.stack([powers, powers * share**2]))))
    whole, drums = np.concatenate(pooled, axis=1)
    names = tuple(f"shared_{number + 1}" for number in range(options.shared))
    return Separation(
        stft,
        [partial(split, kept[iteration]) for iteration in (options.iterations, *snapshots)],
        names,
        result.activations[:, : len(V)] * np.linalg.norm(result.templates, axis=0)[:, None],
        Overview(whole, bands.centres),
        drums / (whole + 1e-30),
        Templates(names, result.templates[..., None], stft.frequencies, stft.step, stft.seconds),
    )


def _parts(factors: PartialFactors, first: int, last: int) -> Floats:
    """The shared and the individual model of some frames, (2, frames, bins)."""
    others, begin = [], 0
    for A, S in zip(factors.individual_templates, factors.individual_activations, strict=True):
        if begin < last and begin + S.shape[1] > first:
            others.append(S[:, max(first - begin, 0) : last - begin].T @ A.T)
        begin += S.shape[1]
    return np.stack([factors.activations[:, first:last].T @ factors.templates.T, np.vstack(others)])
