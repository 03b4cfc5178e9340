"""Talkers at a microphone array: where they are, and for `separate-array` a stem of each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nmfsep.commands.array import paper, refined
from nmfsep.commands.array.choice import Choice, choose
from nmfsep.commands.array.describe import describe, directions
from nmfsep.commands.array.evidence import Evidence, choose_stft, gather
from nmfsep.commands.array.geometry_check import geometry_warnings
from nmfsep.commands.array.microphones import Microphones, choose_microphones
from nmfsep.commands.array.options import MAX_MINUTES, DoaOptions, SeparateOptions
from nmfsep.commands.array.result import ArrayAnalysis
from nmfsep.dsp import circular
from nmfsep.dsp.masks import with_rest
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_length
from nmfsep.progress import SILENT, Progress
from nmfsep.records.geometry import Geometry
from nmfsep.records.signals import Stems
from nmfsep.source import Channels, Source
from nmfsep.typing import Floats


class _Solved(NamedTuple):
    paths: list[Floats]  # by rising azimuth
    stft: Stft
    blocks: Callable[[], Iterator[Floats]] | None  # of (paths, samples, 1), levelled


def analyse(
    source: Source, geometry: Geometry, options: DoaOptions, progress: Progress = SILENT
) -> ArrayAnalysis:
    """With `SeparateOptions` the model has stems."""
    check_length(source.duration, MAX_MINUTES.get(options.method), options.method, "refined")
    options.check_channels(len(geometry.positions))
    separating, is_refined = isinstance(options, SeparateOptions), options.method == "refined"
    gathering, fitting = progress.split(1, 0 if is_refined else 6)
    microphones = choose_microphones(source, geometry, options)
    levelled, array = microphones.source, microphones.array
    given = (options.window, options.hop) if is_refined and not separating else ()
    stft = choose_stft(source.rate, *given)
    evidence = gather(levelled, array, stft, gathering)
    known = options.azimuths if isinstance(options, SeparateOptions) else None
    choice = choose(evidence, array, options.sources, known)

    solved = _Solved(choice.paths, stft, None)
    if not is_refined and choice.paths:
        solved = _by_paper(microphones, options, choice, known is not None, fitting)
    elif isinstance(options, SeparateOptions) and choice.paths:
        solved = _by_refining(microphones, evidence, options, choice)
    talkers, track, levels = describe(evidence, solved.paths, levelled)
    if known:
        talkers = tuple(t._replace(azimuth=a) for t, a in zip(talkers, known, strict=False))
    return ArrayAnalysis(
        options=replace(
            options,
            channels=microphones.channels,
            positions=array.positions.tolist(),
            sources=len(talkers),
            sources_estimated=not (options.sources or known),
            window=solved.stft.window,
            hop=solved.stft.hop,
        ),
        warnings=(
            *microphones.warnings,
            *geometry_warnings(microphones, evidence, stft, any(choice.there)),
            *choice.warnings,
        ),
        stems=_stems(microphones, solved, levels.names) if separating else None,
        activations=levels if separating else None,
        sources=talkers,
        track=track,
        directions=directions(evidence, levelled, options.directions),
        profile=circular.smoothed(evidence.votes.sum(axis=0), 3),
        microphones=array.positions,
        channels=microphones.channels,
        front=array.front,
    )


def _by_refining(
    microphones: Microphones, evidence: Evidence, options: SeparateOptions, choice: Choice
) -> _Solved:
    source = microphones.source
    stft = Stft.choose(source.rate, refined.WINDOW, 4, window=options.window, hop=options.hop)
    present = [path for path, is_there in zip(choice.paths, choice.there, strict=True) if is_there]
    refiner = refined.Refiner(
        source, microphones.array, evidence, present + choice.others, stft, options
    )

    def blocks() -> Iterator[Floats]:
        for block in refiner.blocks():
            stems = np.zeros((len(choice.paths), *block.shape[1:]), np.float32)
            stems[choice.there] = block[: len(present)]
            yield stems

    return _Solved(choice.paths, stft, blocks)


def _by_paper(
    microphones: Microphones, options: DoaOptions, choice: Choice, known: bool, progress: Progress
) -> _Solved:
    """The paper cannot count, so only the number of sources comes from the evidence."""
    source, array, count = microphones.source, microphones.array, len(choice.paths)
    stft = Stft.choose(source.rate, paper.WINDOW, 4, window=options.window, hop=options.hop)
    starts = np.array([path[0] for path in choice.paths + choice.others]) if known else None
    fitted = paper.fit_paper(
        source, array, stft, options, count + known * len(choice.others), starts, progress
    )
    azimuths = array.in_front(circular.mean_azimuth(fitted.directions))[:count]
    order = np.arange(count) if known else np.argsort(azimuths.round(1) % 360)
    masked = getattr(options, "resynthesis", None) != "magnitude"

    def blocks() -> Iterator[Floats]:
        return (block[order] for block in stft.filter(source, partial(fitted.split, masked)))

    return _Solved([np.full_like(choice.paths[0], a) for a in azimuths[order]], stft, blocks)


def _stems(microphones: Microphones, solved: _Solved, names: tuple[str, ...]) -> Stems:
    source = microphones.source
    first = Channels(source.original, [0])

    def blocks() -> Iterator[Floats]:
        if solved.blocks is None:
            return (block[None] for block in first.blocks())
        return with_rest((block / np.float32(source.gain) for block in solved.blocks()), first)

    return Stems((*names, "rest"), source.rate, 1, source.samples, blocks)
