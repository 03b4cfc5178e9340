"""A song as its drums and the rest."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nmfsep.commands.drums import convolutive, hpss, nmpcf
from nmfsep.commands.drums.options import MAX_MINUTES, DrumsOptions
from nmfsep.commands.drums.result import DrumsAnalysis
from nmfsep.commands.drums.separation import Separation
from nmfsep.commands.kit.pipeline import split_kit
from nmfsep.commands.kit.result import Sounds
from nmfsep.limits import check_length
from nmfsep.progress import SILENT, Progress
from nmfsep.records.signals import Series, Stems
from nmfsep.source import Levelled, Source
from nmfsep.typing import Complexes, Floats

_METHODS = {"convolutive": convolutive.separate, "nmpcf": nmpcf.separate, "hpss": hpss.separate}
_FAINT = 0.01  # of the power


def analyse(
    source: Source,
    options: DrumsOptions,
    example: Levelled | None = None,
    progress: Progress = SILENT,
) -> DrumsAnalysis:
    """`example` holds the drums alone, at any rate and level."""
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "convolutive")
    separating, splitting = progress.split(1, 1.5 * options.kit)
    levelled = Levelled(source)
    separation = _METHODS[options.method](levelled, options, example, separating)
    stft, resynthesis = separation.stft, options.resynthesis
    kit = None
    if options.kit:
        drums = _DrumTrack(levelled, separation)
        kit = split_kit(drums, resynthesis=resynthesis, progress=splitting)

    suffixes = ["", *(f"_{iteration}" for iteration in options.snapshots or ())]
    names = [stem + suffix for suffix in suffixes for stem in ("drums", "rest")]
    names += kit.stems.names if kit else ()
    blocks = partial(_blocks, levelled, separation, resynthesis == "mask", kit)
    share = _drum_power(separation.overview.values, separation.share)
    return DrumsAnalysis(
        options=replace(options, window=stft.window, hop=stft.hop),
        warnings=(
            *(["little or no drums were found: rest holds nearly all of it."] * (share < _FAINT)),
            *(kit.warnings if kit else ()),
        ),
        stems=Stems(tuple(names), source.rate, source.channels, source.samples, blocks),
        activations=Series(stft.times(source), separation.names, separation.activations),
        templates=separation.templates,
        overview=separation.overview,
        share=separation.share,
        power=share,
        kit=kit,
    )


def _drum_power(magnitudes: Floats, share: Floats) -> float:
    drums = np.einsum("tf,tf,tf,tf->t", magnitudes, magnitudes, share, share).sum(dtype=float)
    return float(drums / (np.einsum("tf,tf->t", magnitudes, magnitudes).sum(dtype=float) + 1e-30))


class _DrumTrack(Source):
    """The drum stem, computed wherever it is read."""

    def __init__(self, source: Levelled, separation: Separation) -> None:
        super().__init__(source.rate, source.channels, source.samples, source.start)
        self._render = partial(separation.stft.render, source, separation.splits[0])
        self._gain = np.float32(source.gain)

    def _read(self, first: int, last: int) -> Floats:
        return self._render(first, last)[0] / self._gain


def _blocks(
    source: Levelled, separation: Separation, masked: bool, kit: Sounds | None
) -> Iterator[Floats]:
    def split(spectra: Complexes, first: int, last: int) -> Complexes:
        parts = [each(spectra, first, last) for each in separation.splits]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    stft, begin = separation.stft, 0
    for block in kit.stems.blocks() if kit else stft.filter(source, split, len(separation.splits)):
        end = begin + block.shape[1]
        tracks = stft.render(source, split, begin, end) if kit else block
        tracks /= np.float32(source.gain)
        if masked:
            tracks = np.stack([tracks, source.original.read(begin, end) - tracks], axis=1)
            tracks = tracks.reshape(-1, *block.shape[1:])
        yield np.concatenate([tracks, block]) if kit else tracks
        begin = end
