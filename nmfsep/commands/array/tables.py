"""From the sources' paths to the result: where each is, how distinct, and when it sounds."""

from dataclasses import replace

import numpy as np

from nmfsep.commands.array.geometry_check import geometry_warnings
from nmfsep.commands.array.histogram import CELLS, AzimuthHistogram, nearest_cells
from nmfsep.commands.array.microphones import Microphones
from nmfsep.commands.array.options import DoaOptions
from nmfsep.commands.array.result import ArrayAnalysis, Talker, TrackPoint
from nmfsep.commands.array.selection import Selection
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
_TRACK_RANGE = 1e-5  # of the greatest power: what is fainter is left out of the track


def tabulate(
    microphones: Microphones,
    histogram: AzimuthHistogram,
    selection: Selection,
    stft: Stft,
    options: DoaOptions,
) -> tuple[ArrayAnalysis, Series]:
    """The result without stems, and each source's amplitude over time."""
    talkers, track, levels = _sources(histogram, selection.paths, microphones.source)
    for index, azimuth in enumerate(selection.given_azimuths):
        talkers[index] = talkers[index]._replace(azimuth=azimuth)
    doubts = geometry_warnings(microphones, histogram, any(selection.is_present))
    analysis = ArrayAnalysis(
        options=replace(
            options,
            channels=microphones.channels,
            positions=microphones.array.positions.tolist(),
            sources=len(talkers),
            sources_estimated=not (options.sources or selection.given_azimuths),
            window=stft.window,
            hop=stft.hop,
        ),
        warnings=(*microphones.warnings, *doubts, *selection.warnings),
        sources=tuple(talkers),
        track=tuple(track),
        directions=_power_by_azimuth(histogram, microphones.source, options.directions),
        profile=circular.smoothed(histogram.votes.sum(axis=0), 3),
        microphones=microphones.array.positions,
        channels=microphones.channels,
        front=microphones.array.front,
    )
    return analysis, levels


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
    names = tuple(f"source_{talker.source}" for talker in talkers)
    return talkers, track, Series(times, names, np.sqrt(powers))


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
    votes /= votes.sum(axis=1, keepdims=True) + np.float32(1e-20)
    names = tuple(f"{azimuth:.5g}" for azimuth in circular.centres(count))
    energy = votes.T * (_rows(histogram.power).astype(float) / source.gain**2)
    return Series(_times(histogram, source), names, energy)


def _times(histogram: AzimuthHistogram, source: Levelled) -> Floats:
    middles = np.arange(0, len(histogram.votes), _ROW_STEPS) + _ROW_STEPS / 2
    return source.start + np.minimum(middles * histogram.step, source.duration)


def _rows(values: Floats) -> Floats:
    return np.add.reduceat(values, np.arange(0, len(values), _ROW_STEPS)) / _ROW_STEPS


def _smooth(values: Floats, steps: int) -> Floats:
    """The sum under a window of height 1."""
    return np.convolve(np.pad(values, steps // 2), np.hanning(steps + 2)[1:-1], "valid")
