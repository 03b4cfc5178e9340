"""The figure of `separate-array` and `doa`: the room from above, and direction over time."""

from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes

from nmfsep.commands.array.result import ArrayAnalysis
from nmfsep.plotting.figure import COLUMNS, colour, drawing, thin, time_axis
from nmfsep.records.picture import TimeAxis

_HOLE = 0.55  # the radius of the middle, in which the array is drawn; the curve's is 1


def plot_talkers(analysis: ArrayAnalysis, path: Path, title: str) -> TimeAxis:
    with drawing(path, title, 6.2) as figure:
        polar = figure.add_axes((0.035, 0.13, 0.31, 0.68), projection="polar")
        _from_above(cast(PolarAxes, polar), analysis)
        width = np.linalg.norm(analysis.microphones[:, None] - analysis.microphones, axis=2).max()
        caption = f"Squares are microphones, by channel; {1000 * width:.0f} mm across."
        if analysis.front is not None:
            caption += "\nFront and back sound alike: dashes are mirror images."
        figure.text(0.19, 0.015, caption, ha="center", va="bottom", size=9)
        return _over_time(figure.add_axes((0.43, 0.1, 0.55, 0.77)), analysis)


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
    places = (analysis.microphones - analysis.microphones.mean(axis=0)) @ [1, 1j, 0]
    places *= 0.75 * _HOLE / (abs(places).max() + 1e-12)
    box = {"boxstyle": "square,pad=0.2", "facecolor": "black"}
    for place, channel in zip(places, analysis.channels, strict=True):
        where = float(np.angle(place)), abs(place)
        axes.text(*where, str(channel), ha="center", va="center", c="w", size=7, bbox=box)
    axes.set(ylim=(0, _HOLE + 1.15), yticks=[_HOLE], yticklabels=[])
    axes.set_thetagrids(range(0, 360, 30))
    axes.grid(color="#e4e4e4")
    axes.set_title("Direct sound by azimuth, from above", pad=30)


def _over_time(axes: Axes, analysis: ArrayAnalysis) -> TimeAxis:
    times, energy = analysis.directions.times, thin(analysis.directions.values)
    half = 180 / len(energy)
    start = times[0] - (times[1] - times[0]) / 2 if len(times) > 1 else times[0] - 0.05
    end = times[-1] + (times[0] - start)
    shown = (energy / (np.quantile(energy.max(axis=0), 0.95) + 1e-30)) ** 0.4
    extent = (start, end, -half, 360 + half)
    axes.imshow(np.vstack([shown, shown[:1]]), cmap="Greys", vmin=0.05, vmax=1.3, extent=extent)
    track = np.array(analysis.track).reshape(-1, 4)
    for index, talker in enumerate(analysis.sources):
        own = track[track[:, 1] == talker.source]
        _, kept = np.unique(((own[:, 0] - start) / (end - start) * COLUMNS).round(), True)
        label = f"{talker.source}: {talker.azimuth:.0f}°, share {talker.share:.0%}"
        axes.plot(own[kept, 0], own[kept, 2], ".", color=colour(index), ms=5, label=label)
    if analysis.sources:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize=9, markerscale=2,
                    borderaxespad=0, handletextpad=0, columnspacing=0.6)  # fmt: skip
    axes.set(ylim=(0, 360), yticks=range(0, 361, 45), ylabel="azimuth (°)")
    axes.set_title("Who speaks when")
    return time_axis(axes, max(start, 0), end)
