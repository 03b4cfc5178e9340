"""From the sources' paths to the result: where each is, how distinct, and when it sounds."""

from dataclasses import replace

import numpy as np

from nmfsep.commands.array.layout.geometry_check import geometry_warnings
from nmfsep.commands.array.layout.microphones import Microphones
from nmfsep.commands.array.locating.emitters import LocatedEmitter
from nmfsep.commands.array.locating.histogram import (
    ACTIVE,
    CELLS,
    LOUD_STEADY,
    AzimuthHistogram,
    nearest_cells,
)
from nmfsep.commands.array.locating.selection import Selection
from nmfsep.commands.array.options import ArrayOptions
from nmfsep.commands.array.result import ArrayAnalysis, Talker, TrackPoint, source_name
from nmfsep.dsp import circular
from nmfsep.dsp.attacks import running_max
from nmfsep.dsp.directions import angle_between
from nmfsep.dsp.stft import Stft
from nmfsep.records.signals import Series
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_ROW_STEPS = 2  # of the histogram, in a row of the tables
_AROUND = np.arange(-15, 16)  # cells beside a path, over which its spread is measured
_OWN = abs(_AROUND) <= 7  # those whose votes are the source's
_HOLD = (8, 2)  # steps that a sound lasts after its onset, and before it
_CLEAN_TONE = 4.5  # the evidence of a tone that fits one plane wave
_TRACK_RANGE = 1e-5  # of the greatest power: what is fainter is left out of the track


def tabulate(
    microphones: Microphones,
    histogram: AzimuthHistogram,
    selection: Selection[LocatedEmitter],
    stft: Stft,
    options: ArrayOptions,
) -> tuple[ArrayAnalysis, Series]:
    """The result without stems, and each source's amplitude over time."""
    paths = [each.path for each in selection.wanted]
    talkers, track, levels = _sources(histogram, paths, microphones.source)
    elevations = _elevations(histogram, [talker.azimuth for talker in talkers])
    present = [
        up for up, each in zip(elevations, selection.wanted, strict=True) if not each.is_absent
    ]
    present += _elevations(histogram, [each.azimuth for each in selection.unwanted])
    for index, azimuth in enumerate(selection.given_azimuths):
        talkers[index] = talkers[index]._replace(azimuth=azimuth)
    analysis = ArrayAnalysis(
        options=options.as_used(microphones.channels, microphones.positions, len(talkers), stft),
        warnings=(
            *microphones.warnings,
            *geometry_warnings(microphones, histogram, present),
            *selection.warnings,
            *_tone_warnings(histogram, selection.wanted),
        ),
        sources=tuple(talkers),
        track=tuple(track),
        speech=tuple(selection.speech),
        elevations=None,
        track_elevations=None,
        directions=_power_by_azimuth(histogram, microphones.source, options.directions),
        profile=circular.smoothed(histogram.votes.sum(axis=0), 3),
        microphones=microphones.positions,
        channels=microphones.channels,
        front=histogram.array.front,
    )
    if options.elevation:
        on_paths = [paths[point.source - 1][_step_at(histogram, point.time)] for point in track]
        along = _elevations(histogram, on_paths)
        analysis = replace(analysis, elevations=tuple(elevations), track_elevations=tuple(along))
    return analysis, levels


def _tone_warnings(histogram: AzimuthHistogram, emitters: list[LocatedEmitter]) -> list[str]:
    """Echoes of a pure tone add up to a wave from anywhere. Only a poor fit shows that they did."""
    warnings = []
    for number, each in enumerate(emitters, 1):
        cell = int(nearest_cells(np.array(each.azimuth))) % CELLS
        is_steady = histogram.steady_power[:, cell] > LOUD_STEADY * histogram.loud_power
        has_onsets = (histogram.dominance_along(each.path) > ACTIVE).sum() >= 3
        if (
            is_steady.any()
            and not has_onsets
            and histogram.steady_evidence[:, cell].max() < _CLEAN_TONE
        ):
            warnings.append(
                f"source {number} is a steady tone in a room, whose echoes can bend its azimuth by "
                "tens of degrees. Move the array nearer to it."
            )
    return warnings


def _sources(
    histogram: AzimuthHistogram, paths: list[Floats], source: Levelled
) -> tuple[list[Talker], list[TrackPoint], Series]:
    talkers, track = [], []
    strengths, azimuths = np.zeros((2, len(paths), len(histogram.votes)))
    for index, path in enumerate(paths):
        votes, offsets = _votes_around(histogram, path, paths[:index] + paths[index + 1 :])
        profile = np.square(votes.sum(axis=0, dtype=float) + 1e-20)
        spread = np.sqrt(np.average(np.square(_AROUND * (360 / CELLS)), weights=profile))
        own = votes * _OWN
        share = own.sum() / (histogram.votes.sum() + 1e-20)
        azimuth = histogram.mean_azimuth(path)
        talkers.append(Talker(index + 1, azimuth, round(float(spread), 1), round(float(share), 3)))
        strengths[index] = _smooth(own.sum(axis=1), 5) * _is_sounding(histogram, path)
        weight = _smooth(own.sum(axis=1), 31)
        drift = _smooth((own * offsets).sum(axis=1), 31) / (weight + 0.2 * weight.mean() + 1e-20)
        azimuths[index] = path + drift

    shares = strengths / (strengths.sum(axis=0) + 1e-20)
    powers = _rows((shares * histogram.power).T).T / source.gain**2
    times = _times(histogram, source)
    for row, index in np.argwhere(_TRACK_RANGE * powers.max(initial=0) < powers.T).tolist():
        azimuth = round(float(azimuths[index, row * _ROW_STEPS]), 1) % 360
        level = round(10 * float(np.log10(powers[index, row])), 1)
        track.append(TrackPoint(round(float(times[row]), 3), index + 1, azimuth, level))
    names = tuple(source_name(talker.source) for talker in talkers)
    return talkers, track, Series(times, names, np.sqrt(powers))


def _elevations(histogram: AzimuthHistogram, azimuths: list[float]) -> list[float]:
    distinct, indices = np.unique(np.round(azimuths, 1), return_inverse=True)
    elevations = histogram.array.elevations(histogram.direction(distinct)).astype(float)
    return (elevations.round(1) + 0.0)[indices].tolist()


def _step_at(histogram: AzimuthHistogram, time: float) -> int:
    steps = histogram.steps
    return int(np.clip((time - steps.source.start) / steps.seconds, 0, steps.count - 1))


def _votes_around(
    histogram: AzimuthHistogram, path: Floats, others: list[Floats]
) -> tuple[Floats, Floats]:
    """The votes nearer to a path than to the others, and their degrees from it: (steps, cells)."""
    cells = nearest_cells(path)[:, None] + _AROUND
    votes = np.take_along_axis(histogram.votes, cells % CELLS, 1)
    offsets = angle_between(path[:, None], cells * (360 / CELLS))
    for other in others:
        votes *= abs(offsets) <= abs(offsets - angle_between(path, other)[:, None])
    return votes, offsets


def _is_sounding(histogram: AzimuthHistogram, path: Floats) -> Floats:
    """1 around the steps at which it is active, unless that is only once in a second."""
    active = histogram.is_active(path).astype(np.float32)
    return running_max(active * (_smooth(active, 41) > 1.2), *_HOLD)


def _power_by_azimuth(histogram: AzimuthHistogram, source: Levelled, count: int) -> Series:
    """The recording's power, shared out by where its direct sound comes from."""
    votes = circular.regridded(_rows(histogram.votes), count)
    votes += 1e-3 / count  # sound from nowhere in particular is shared evenly
    votes /= votes.sum(axis=1, keepdims=True)
    names = tuple(f"{azimuth:.5g}" for azimuth in circular.centres(count))
    energy = votes.T * (_rows(histogram.power).astype(float) / source.gain**2)
    return Series(_times(histogram, source), names, energy)


def _times(histogram: AzimuthHistogram, source: Levelled) -> Floats:
    middles = np.arange(0, len(histogram.votes), _ROW_STEPS) + _ROW_STEPS / 2
    return source.start + np.minimum(middles * histogram.steps.seconds, source.duration)


def _rows(values: Floats) -> Floats:
    return np.add.reduceat(values, np.arange(0, len(values), _ROW_STEPS)) / _ROW_STEPS


def _smooth(values: Floats, steps: int) -> Floats:
    """The sum under a window of height 1."""
    return np.convolve(np.pad(values, steps // 2), np.hanning(steps + 2)[1:-1], "valid")
