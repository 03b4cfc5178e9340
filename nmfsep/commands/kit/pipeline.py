"""A kit as its pieces: analyse, find the hits, deconvolve, mask."""

import numpy as np

from nmfsep.commands.kit.deconvolution import deconvolve
from nmfsep.commands.kit.hits import find_hits
from nmfsep.commands.kit.options import KIT_ITERATIONS
from nmfsep.commands.kit.pieces import CENTRES, FULL_STEMS, STEMS, kit_analyser
from nmfsep.commands.kit.result import Sounds
from nmfsep.commands.kit.transcript import audible_hits, onsets_and_notes
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.progress import SILENT, Progress
from nmfsep.records.signals import Series
from nmfsep.records.templates import Overview
from nmfsep.source import Levelled, Source
from nmfsep.typing import Floats

_BEFORE = 8  # frames analysed before the recording, so that a hit at its very start has room


def split_kit(
    source: Source,
    *,
    full: bool = False,
    song: Levelled | None = None,
    iterations: int = KIT_ITERATIONS,
    resynthesis: str = "mask",
    progress: Progress = SILENT,
) -> Sounds:
    """`source` holds drums alone, or nearly if they were taken from `song`. Nothing is random."""
    analysing, picking, fitting = progress.split(2, 2, iterations / 4)
    levelled, analyser = Levelled(source), kit_analyser(source.rate)
    stft = analyser.stft
    V = analyser.whole(levelled, analysing, before=_BEFORE)
    whole_song = None
    if song:
        whole_song = analyser.whole(song, before=_BEFORE)
        whole_song *= np.float32(levelled.gain / song.gain)

    hits, possible_hits = find_hits(V, analyser.bins, picking, whole_song)

    analyser = Analyser(stft, CENTRES[source.rate / 2 >= CENTRES])  # the bands that the rate holds
    heard = V[:, : len(analyser.centres)]
    model = deconvolve(heard, possible_hits, FULL_STEMS if full else STEMS, iterations, fitting)

    def parts(first: int, last: int) -> Floats:
        return model.parts(first + _BEFORE, last + _BEFORE)

    hits = audible_hits(hits, model)
    times = ((hits.positions - _BEFORE) * stft.step).clip(0, source.duration) + source.start
    onsets, notes = onsets_and_notes(V, hits, times, model)
    return Sounds(
        stft=stft,
        warnings=() if onsets else ("no drum hits were found, so everything is in other.",),
        stems=analyser.stems(levelled, model.stems, parts, resynthesis),
        activations=Series(stft.times(source), model.stems, model.stem_activations()[:, _BEFORE:]),
        onsets=onsets,
        hits=notes,
        templates=model.mean_templates(analyser),
        overview=Overview(heard[_BEFORE:], analyser.centres),
    )
