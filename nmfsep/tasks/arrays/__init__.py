"""Talkers at a microphone array: where they are, and for `separate-array` a stem of each."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from nmfsep.arrays import Floats
from nmfsep.dsp import circular
from nmfsep.dsp.masks import with_rest
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_length
from nmfsep.options.arrays import ArrayOptions, SeparateOptions
from nmfsep.progress import SILENT, Progress
from nmfsep.records.geometry import Geometry
from nmfsep.records.model import Stems
from nmfsep.records.talkers import Talkers
from nmfsep.source import Channels, Source
from nmfsep.tasks.arrays import paper, refined
from nmfsep.tasks.arrays.choice import Choice, choose
from nmfsep.tasks.arrays.describe import describe, directions
from nmfsep.tasks.arrays.evidence import Evidence, choose_stft, gather
from nmfsep.tasks.arrays.geometry_check import geometry_warnings
from nmfsep.tasks.arrays.microphones import Microphones, choose_microphones


class _Solved(NamedTuple):
    paths: list[Floats]  # by rising azimuth
    stft: Stft
    blocks: Callable[[], Iterator[Floats]] | None  # of (paths, samples, 1), levelled


def fit(
    source: Source, geometry: Geometry, options: ArrayOptions, progress: Progress = SILENT
) -> Talkers:
    """With `SeparateOptions` the model has stems."""
    check_length(source.duration, options.method, "refined")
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
    sizes = options.sizes._asdict()
    return Talkers(
        parameters=vars(options)
        | (sizes if separating or not is_refined else {"directions": sizes["directions"]})
        | ({"resynthesis": vars(options)["resynthesis"] or "mask"} if separating else {})
        | {
            "channels": microphones.channels,
            "positions": array.positions.tolist(),
            "sources": len(talkers),
            "sources_estimated": not (options.sources or known),
            "window": solved.stft.window,
            "hop": solved.stft.hop,
        },
        warnings=(
            *microphones.warnings,
            *geometry_warnings(microphones, evidence, stft, any(choice.there)),
            *choice.warnings,
        ),
        stems=_stems(microphones, solved, levels.names) if separating else None,
        activations=levels if separating else None,
        sources=talkers,
        track=track,
        directions=directions(evidence, levelled, options.sizes.directions),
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
    microphones: Microphones, options: ArrayOptions, choice: Choice, known: bool, progress: Progress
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
