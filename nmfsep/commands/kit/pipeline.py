"""A kit as its pieces: analyse, find the hits, deconvolve, mask."""

from nmfsep.commands.kit.deconvolution import deconvolve
from nmfsep.commands.kit.hits import find_hits
from nmfsep.commands.kit.options import KIT_ITERATIONS
from nmfsep.commands.kit.pieces import CENTRES, STEMS, kit_analyser
from nmfsep.commands.kit.result import Sounds
from nmfsep.commands.kit.transcript import onsets_and_notes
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
    iterations: int = KIT_ITERATIONS,
    resynthesis: str = "mask",
    progress: Progress = SILENT,
) -> Sounds:
    """`source` holds drums alone, or nearly. Nothing is random."""
    analysing, picking, fitting = progress.split(2, 2, iterations / 4)
    levelled, analyser = Levelled(source), kit_analyser(source.rate)
    stft = analyser.stft
    V = analyser.whole(levelled, analysing, before=_BEFORE)

    hits = find_hits(V, analyser.bins, picking)

    analyser = Analyser(stft, CENTRES[source.rate / 2 >= CENTRES])  # the bands that the rate holds
    V = V[:, : len(analyser.centres)]
    model = deconvolve(V, hits, iterations, fitting)

    def parts(first: int, last: int) -> Floats:
        return model.parts(first + _BEFORE, last + _BEFORE)

    times = ((hits.positions - _BEFORE) * stft.step).clip(0, source.duration) + source.start
    onsets, notes = onsets_and_notes(hits, times, model.activations)
    return Sounds(
        stft=stft,
        warnings=() if onsets else ("no drum hits were found, so everything is in other.",),
        stems=analyser.stems(levelled, STEMS, parts, resynthesis),
        activations=Series(stft.times(source), STEMS, model.stem_activations()[:, _BEFORE:]),
        onsets=onsets,
        hits=notes,
        templates=model.mean_templates(analyser),
        overview=Overview(V[_BEFORE:], analyser.centres),
    )
