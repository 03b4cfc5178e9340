"""The pipeline: analyse, pick the strokes, deconvolve, mask."""

import numpy as np

from nmfsep.commands.kit import grid
from nmfsep.commands.kit.grid import LEAD, PIECES, STEMS
from nmfsep.commands.kit.options import KIT_ITERATIONS
from nmfsep.commands.kit.result import Sounds
from nmfsep.commands.kit.stretches import STEM_OF, WASH, Stretch, fit_stretches
from nmfsep.commands.kit.strokes import Strokes, find_strokes
from nmfsep.dsp.spans import blend
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.progress import SILENT, Progress
from nmfsep.records.events import Note, Onset
from nmfsep.records.signals import Series
from nmfsep.records.templates import Overview, Templates
from nmfsep.source import Levelled, Source
from nmfsep.typing import Floats

_BEFORE = 8  # frames analysed before the recording, so that a hit at its very start has room
_NOTE_SECONDS = 0.1


def split_kit(
    source: Source,
    *,
    iterations: int = KIT_ITERATIONS,
    resynthesis: str = "mask",
    progress: Progress = SILENT,
) -> Sounds:
    """`source` holds drums alone, or nearly. Nothing is random."""
    analysing, picking, fitting = progress.split(2, 2, iterations / 4)
    levelled = Levelled(source)
    analyser = grid.analyser(source.rate)
    V = analyser.whole(levelled, analysing, before=_BEFORE)
    strokes = find_strokes(V, analyser.bins, picking)

    stft = analyser.stft
    heard = Analyser(stft, grid.CENTRES[source.rate / 2 >= grid.CENTRES])
    V = V[:, : len(heard.centres)]
    stretches = fit_stretches(V, strokes, iterations, fitting)
    activity = _activity(stretches)
    floor = np.float32(1e-7 * V.max() + 1e-20)

    def parts(first: int, last: int) -> Floats:
        parts = blend(
            [(each.span, each.parts) for each in stretches], first + _BEFORE, last + _BEFORE
        )
        parts[-1] += floor  # what no piece accounts for is "other"
        return parts

    times = np.clip((strokes.places - _BEFORE) * stft.step, 0, source.duration) + source.start
    played = list(zip(times.tolist(), strokes.pieces, _strengths(strokes, activity), strict=True))
    by_stem = [activity[STEM_OF[:WASH] == stem].sum(axis=0) for stem in range(len(STEMS))]
    return Sounds(
        stft=stft,
        warnings=() if played else ("no drum hits were found, so everything is in other.",),
        stems=heard.stems(levelled, STEMS, parts, resynthesis),
        activations=Series(stft.times(source), STEMS, np.array(by_stem)[:, _BEFORE:]),
        onsets=_onsets(played),
        hits=tuple(
            Note(time, time + _NOTE_SECONDS, PIECES[piece].key, max(1, round(127 * strength**0.5)))
            for time, piece, strength in played
        ),
        templates=_mean_templates(stretches, heard),
        overview=Overview(V[_BEFORE:], heard.centres),
    )


def _activity(stretches: list[Stretch]) -> Floats:
    """(pieces, frames): the activations, moved to where the hits are."""
    activity = np.zeros((WASH + 1, stretches[-1].span.last + LEAD), np.float32)
    for stretch in stretches:
        first, last = stretch.span[:2]
        own = stretch.activations[:, first - stretch.origin : last - stretch.origin]
        for piece, row in zip(stretch.pieces, own, strict=True):
            activity[piece, first + LEAD : last + LEAD] += row
    return activity[:WASH, :-LEAD]


def _strengths(strokes: Strokes, activity: Floats) -> list[float]:
    """Each stroke's amplitude as a share of the greatest of its stem."""
    near = np.rint(strokes.places).astype(int)[:, None] + [-1, 0, 1]
    amplitudes = activity[strokes.pieces[:, None], near.clip(0, activity.shape[1] - 1)].sum(axis=1)
    loudest = np.full(len(STEMS), 1e-30)
    np.maximum.at(loudest, STEM_OF[strokes.pieces], amplitudes)
    return (amplitudes / loudest[STEM_OF[strokes.pieces]]).tolist()


def _onsets(played: list[tuple[float, int, float]]) -> tuple[Onset, ...]:
    """One per stem and moment: a tom and a cymbal struck together are one onset of "other"."""
    strongest: dict[tuple[float, str], float] = {}
    for time, piece, strength in played:
        key = time, PIECES[piece].stem
        strongest[key] = max(strength, strongest.get(key, 0))
    return tuple(Onset(*key, strength) for key, strength in strongest.items())


def _mean_templates(stretches: list[Stretch], analyser: Analyser) -> Templates:
    """One for each piece that was played, from all stretches by how much it sounds in each."""
    sums: dict[int, Floats] = {}
    for stretch in stretches:
        for index, piece in enumerate(stretch.pieces.tolist()):
            weight = stretch.activations[index].sum() + np.float32(1e-20)
            sums[piece] = sums.get(piece, 0) + weight * stretch.templates[:, index]
    pieces = sorted(sums.keys() - {WASH}) or [WASH]
    values = np.stack([sums[piece] / (sums[piece].max() or 1) for piece in pieces], axis=1)
    names = tuple(STEMS[STEM_OF[piece]] for piece in pieces)
    stft = analyser.stft
    return Templates(names, values, analyser.centres, stft.step, stft.seconds)
