"""The figure of `separate-array` and `doa`: the room from above, and direction over time."""

from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes

from nmfsep.commands.array.locating.speech import IS_SPEECH
from nmfsep.commands.array.result import ArrayAnalysis, BlindAnalysis
from nmfsep.plotting.figure import COLUMNS, colour, decibels, draw_cells, drawing, thin, time_axis
from nmfsep.records.picture import TimeAxis
from nmfsep.typing import Floats

_HOLE = 0.55  # the radius of the middle, in which the array is drawn; the curve's is 1


def plot_directions(analysis: ArrayAnalysis, path: Path, title: str) -> TimeAxis:
    with drawing(path, title, 6.2) as figure:
        polar = cast(PolarAxes, figure.add_axes((0.035, 0.13, 0.31, 0.68), projection="polar"))
        _from_above(polar, analysis)
        caption = "0° is the front of the Ambisonic microphone."
        if (positions := analysis.microphones) is not None:
            _draw_microphones(polar, positions, analysis.channels)
            width = np.linalg.norm(positions[:, None] - positions, axis=2).max()
            caption = f"Squares are microphones, by channel; {1000 * width:.0f} mm across."
        if analysis.front is not None:
            caption += "\nFront and back sound alike: dashes are mirror images."
        figure.text(0.19, 0.015, caption, ha="center", va="bottom", size=9)
        return _over_time(figure.add_axes((0.43, 0.1, 0.55, 0.77)), analysis)


def plot_delays(analysis: BlindAnalysis, path: Path, title: str) -> TimeAxis:
    """Without a geometry: how each source reaches the channels, and its level over time."""
    assert analysis.activations
    times, levels = analysis.activations.times, decibels(thin(analysis.activations.values), 50)
    start, end = max(times[0] - 0.05, 0), times[-1] + 0.05
    with drawing(path, title, 6.2) as figure:
        delays, over_time = (
            figure.add_axes(box) for box in ((0.07, 0.1, 0.27, 0.77), (0.43, 0.1, 0.55, 0.77))
        )
        channels = list(map(str, analysis.channels))
        for index, (row, level) in enumerate(zip(analysis.delays, levels, strict=True)):
            delays.plot(channels, 1000 * row, "o-", color=colour(index))
            label = f"{index + 1}: {_kind(analysis.speech[index])}"
            over_time.plot(np.linspace(start, end, len(level)), level, c=colour(index), label=label)
        delays.set(xlabel="channel", ylabel="delay (ms)", title="When each channel hears a source")
        over_time.set(ylim=(-50, 2), ylabel="level (dB)")
        over_time.set_title("Who sounds when", loc="left")
        if len(levels):
            _legend(over_time)
        return time_axis(over_time, start, end)


def _from_above(axes: PolarAxes, analysis: ArrayAnalysis) -> None:
    profile = np.append(analysis.profile, analysis.profile[0]) / (analysis.profile.max() + 1e-20)
    angles = np.linspace(0, 2 * np.pi, len(profile))
    axes.fill_between(angles, _HOLE, _HOLE + profile, color="#bbbbbb", linewidth=0)
    for index, talker in enumerate(analysis.sources):
        angle = np.radians(talker.azimuth)
        axes.plot([angle] * 2, [_HOLE, _HOLE + 1], linewidth=2, color=colour(index))
        badge = {"boxstyle": "circle", "facecolor": colour(index), "linewidth": 0}
        axes.text(angle, _HOLE + 1, str(talker.source), ha="center", va="center", c="w", bbox=badge)
        if analysis.front is not None:
            mirrored = np.radians(2 * analysis.front + 180) - angle
            axes.plot([mirrored] * 2, [_HOLE, _HOLE + 1], "--", linewidth=1, color=colour(index))
    axes.set(ylim=(0, _HOLE + 1.15), yticks=[_HOLE], yticklabels=[])
    axes.set_thetagrids(range(0, 360, 30))
    axes.grid(color="#e4e4e4")
    axes.set_title("Direct sound by azimuth, from above", pad=30)


def _draw_microphones(axes: PolarAxes, positions: Floats, channels: tuple[int, ...]) -> None:
    places = (positions - positions.mean(axis=0)) @ [1, 1j, 0]
    places *= 0.75 * _HOLE / (abs(places).max() + 1e-12)
    box = {"boxstyle": "square,pad=0.2", "facecolor": "black"}
    for place, channel in zip(places, channels, strict=True):
        where = float(np.angle(place)), abs(place)
        axes.text(*where, str(channel), ha="center", va="center", c="w", size=7, bbox=box)


def _over_time(axes: Axes, analysis: ArrayAnalysis) -> TimeAxis:
    times, energy = analysis.directions.times, thin(analysis.directions.values)
    half = 180 / len(energy)
    start = times[0] - (times[1] - times[0]) / 2 if len(times) > 1 else times[0] - 0.05
    end = times[-1] + (times[0] - start)
    shown = (energy / (np.quantile(energy.max(axis=0), 0.95) + 1e-30)) ** 0.4
    extent = (start, end, -half, 360 + half)
    draw_cells(axes, np.vstack([shown, shown[:1]]), extent, (0.05, 1.3))
    track = np.array(analysis.track).reshape(-1, 4)
    for index, talker in enumerate(analysis.sources):
        own = track[track[:, 1] == talker.source]
        _, kept = np.unique(((own[:, 0] - start) / (end - start) * COLUMNS).round(), True)
        label = f"{talker.source}: {talker.azimuth:.0f}°, {_kind(analysis.speech[index])}"
        axes.plot(own[kept, 0], own[kept, 2], ".", color=colour(index), ms=5, label=label)
    if analysis.sources:
        _legend(axes)
    axes.set(ylim=(0, 360), yticks=range(0, 361, 45), ylabel="azimuth (°)")
    axes.set_title("Who sounds when", loc="left")
    return time_axis(axes, max(start, 0), end)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize=9, markerscale=2,
                borderaxespad=0, handletextpad=0.3, columnspacing=0.6)  # fmt: skip


def _kind(speech_likeness: float) -> str:
    return "speech" if speech_likeness >= IS_SPEECH else "other sound"
