"""Sources without a geometry: those of each block, matched by their delays and gains."""

from dataclasses import dataclass

import numpy as np

from nmfsep.commands.array.locating.counting import least_strength, min_onsets, speaks_alone
from nmfsep.commands.array.locating.emitters import BlindEmitter
from nmfsep.commands.array.locating.histogram import ACTIVE
from nmfsep.commands.array.locating.steps import Block, Steps
from nmfsep.dsp.delays import Arrival, DelayFinder, Found
from nmfsep.dsp.localiser import bins_up_to
from nmfsep.limits import MAX_SOURCES
from nmfsep.progress import Progress
from nmfsep.typing import Floats

_REMEMBERED = 4 * MAX_SOURCES  # the weakest are forgotten, or stray sounds would pile up


@dataclass(eq=False)
class _Source:
    arrival: Arrival  # from the block in which it was strongest
    best_block: float
    dominance: Floats  # (steps,)
    strength: float = 0.0


def find_emitters(steps: Steps, progress: Progress) -> tuple[list[BlindEmitter], int]:
    """All that may be sources, and how many of them, from the first, are counted."""
    sources = sorted(_matched_over_blocks(steps, progress), key=lambda each: -each.strength)
    counted, others, anybody = [], [], np.zeros(steps.count, bool)
    for each in sources:
        active = each.dominance > ACTIVE
        is_strong = each.strength > least_strength(sources[0].strength, steps)
        emitter = BlindEmitter(active, each.strength, arrival=each.arrival)
        if (is_strong and active.sum() >= min_onsets(steps)) or speaks_alone(active, anybody):
            counted.append(emitter)
            anybody |= active
        else:
            others.append(emitter)
    return (counted + others)[:MAX_SOURCES], min(len(counted), MAX_SOURCES)


def _matched_over_blocks(steps: Steps, progress: Progress) -> list[_Source]:
    bins = bins_up_to(steps.stft, np.inf)
    finder = DelayFinder(steps.stft.frequencies[bins])

    def find(block: Block) -> tuple[slice, Found]:
        return block.steps, finder.find(block.spectra, steps.frames, ~block.is_cut)

    sources: list[_Source] = []
    for rows, (arrivals, dominances, whitening) in steps.map(find, bins, progress):
        for arrival, dominance in zip(arrivals, dominances, strict=True):
            same = (each for each in sources if finder.are_same(each.arrival, arrival, whitening))
            if not (source := next(same, None)):
                source = _Source(arrival, 0.0, np.zeros(steps.count, np.float32))
                sources.append(source)
            strength = float(dominance.sum())
            source.dominance[rows] += dominance
            source.strength += strength
            if strength > source.best_block:
                source.arrival, source.best_block = arrival, strength
        sources = sorted(sources, key=lambda each: -each.strength)[:_REMEMBERED]
    return sources
