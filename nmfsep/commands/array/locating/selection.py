"""Which candidates are reported: as many as were counted, or those that the user asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from nmfsep.commands.array.locating.counting import find_candidates
from nmfsep.commands.array.locating.emitters import Emitter, LocatedEmitter
from nmfsep.commands.array.locating.histogram import AzimuthHistogram
from nmfsep.commands.array.locating.speech import IS_SPEECH, speech_likeness
from nmfsep.commands.array.locating.steps import Steps
from nmfsep.commands.array.options import ArrayOptions
from nmfsep.dsp.directions import MicrophoneArray, angle_between
from nmfsep.messages import counted

AnyEmitter = TypeVar("AnyEmitter", bound=Emitter)

_MAX_MISS = 15  # degrees between a given azimuth and its source
_FAINT = 0.03  # of the strongest source: enough where the user says that there is one
_LOUD = 0.3  # enough to be kept out of the stems when it is not asked for
_WIDE = 1.0  # metres across an array, at which talkers in a room no longer send plane waves
_NO_SOURCE = "no source was found: it holds only silence, or noise from all around."


@dataclass(frozen=True, eq=False)
class Selection(Generic[AnyEmitter]):
    wanted: list[AnyEmitter]
    unwanted: list[AnyEmitter]  # they belong in the rest
    speech: list[float]  # how speech-like each wanted one is
    warnings: list[str]
    given_azimuths: Sequence[float] = ()

    def in_order(self, order: Sequence[int]) -> "Selection[AnyEmitter]":
        wanted, speech = [self.wanted[n] for n in order], [self.speech[n] for n in order]
        return replace(self, wanted=wanted, speech=speech)


def select_by_direction(
    histogram: AzimuthHistogram, options: ArrayOptions, azimuths: Sequence[float] | None = None
) -> Selection[LocatedEmitter]:
    """By rising azimuth."""
    candidates = find_candidates(histogram)
    found = [LocatedEmitter.on(histogram, each.path, each.strength) for each in candidates]
    count = sum(each.is_counted for each in candidates)
    if azimuths:
        return _nearest_to(azimuths, histogram, found, count)
    if not count:
        advice = "If somebody speaks in it, check --mics and --channels."
        if histogram.array.aperture > _WIDE:
            advice += " Talkers near so wide an array can be separated without --mics."
        return Selection([], [], [], [f"{_NO_SOURCE} {advice}"])
    while len(found) < (options.sources or 0):
        path = np.full(histogram.steps.count, _widest_gap(histogram.array, found))
        found.append(LocatedEmitter.on(histogram, path))
    selection = select(found, count, histogram.steps, histogram.array, options)
    return selection.in_order(np.argsort([each.azimuth for each in selection.wanted]).tolist())


def select(
    found: list[AnyEmitter],
    count: int,
    steps: Steps,
    array: MicrophoneArray | None,
    options: ArrayOptions,
) -> Selection[AnyEmitter]:
    """The first `count` of those found were counted."""
    if not count:
        return Selection([], [], [], [_NO_SOURCE])
    asked = options.sources or 0
    found = found[: count if options.speech else max(count, asked)]
    likeness = speech_likeness(steps, array, found)
    eligible, noun = list(range(len(found))), "source"
    if options.speech:
        eligible, noun = [n for n in eligible if likeness[n] >= IS_SPEECH], "talker"
    chosen = eligible[: asked or None]
    warnings = []
    if not chosen:
        warnings.append(
            f"of {counted(count, 'source')}, none sounds like speech. Leave out --speech."
        )
    elif asked > (distinct := min(count, len(eligible))):
        advice = ": see their shares" if array and not options.speech else ""
        warnings.append(f"{asked} {noun}s were asked for, but only {distinct} stand out{advice}.")
    others = [each for n, each in enumerate(found) if n not in chosen]
    unwanted = [
        each for each in others if options.speech or each.strength > _LOUD * found[0].strength
    ]
    return Selection([found[n] for n in chosen], unwanted, [likeness[n] for n in chosen], warnings)


def _widest_gap(array: MicrophoneArray, found: list[LocatedEmitter]) -> float:
    azimuths = array.in_front(np.arange(360.0))
    distances = abs(angle_between(azimuths[:, None], np.array([each.path[0] for each in found])))
    return float(azimuths[distances.min(axis=1).argmax()])


def _nearest_to(
    azimuths: Sequence[float], histogram: AzimuthHistogram, found: list[LocatedEmitter], count: int
) -> Selection[LocatedEmitter]:
    """Each azimuth gets the nearest candidate that no other is nearer to."""
    faint = [each for each in found[count:] if count and each.strength > _FAINT * found[0].strength]
    audible = found[:count] + faint
    targets = histogram.array.in_front(np.array(azimuths))
    distances = abs(angle_between(targets[:, None], np.array([each.azimuth for each in audible])))
    # Those that are counted go first: a faint one nearer by may be a ripple on their flank.
    costs = distances + _MAX_MISS * (np.arange(len(audible)) >= count)
    matched: dict[int, LocatedEmitter] = {}
    pairs = np.argwhere(distances <= _MAX_MISS).tolist()
    for target, index in sorted(pairs, key=lambda pair: costs[*pair]):
        if target not in matched and audible[index] not in matched.values():
            matched[target] = audible[index]

    listed = ", ".join(f"{each.azimuth:.0f}°" for each in found[:count])
    hint = f" Sound comes from {listed}." if listed else ""
    wanted, warnings, steps = [], [], histogram.steps
    for index, target in enumerate(targets):
        if index in matched:
            wanted.append(matched[index])
        else:
            absent = LocatedEmitter.on(histogram, np.full(steps.count, target))
            wanted.append(replace(absent, is_absent=True))
            warnings.append(f"nothing was found at {azimuths[index]:g}°.{hint}")
    unwanted = [each for each in found[:count] if each not in matched.values()]
    likeness = speech_likeness(steps, histogram.array, wanted + unwanted)
    return Selection(wanted, unwanted, likeness[: len(wanted)], warnings, azimuths)
