"""The figure of `transcribe`: the notes, over the activations that they were picked from."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from nmfsep.commands.transcribe.result import Transcription
from nmfsep.pitches import parse_pitch, pitch_name
from nmfsep.plotting.figure import (
    colour,
    decibels,
    draw_bar_lines,
    draw_cells,
    drawing,
    thin,
    time_axis,
)
from nmfsep.records.picture import TimeAxis

_ROW_SECONDS = 150  # a longer recording is drawn again below, in several rows
_MAX_ROWS = 4
_MAX_NAMED, _LONGEST_NAME = 11, 16  # parts in the legend, and characters
_PEDAL = "#8c8c8c"
_VELOCITY = LinearSegmentedColormap.from_list(
    "velocity", ["#7fd0f0", "#3a8fd9", "#3b3bb3", "#c2268a", "#f08a00"]
)


def plot_notes(result: Transcription, path: Path, title: str) -> TimeAxis:
    times, notes = result.activations.times, _by_colour(result)
    rows = min(math.ceil((times[-1] - times[0]) / _ROW_SECONDS), _MAX_ROWS)
    heights = [6.0] if rows == 1 else [2.6] + [2.0] * rows
    height = sum(heights) + 1
    with drawing(path, title, height) as figure:
        grid = figure.add_gridspec(
            len(heights),
            1,
            height_ratios=heights,
            left=0.2 if result.templates else 0.055,
            right=0.93,
            top=1 - 0.75 / height,
            bottom=0.55 / height,
            hspace=0.3,
        )
        whole = figure.add_subplot(grid[0])
        whole.set_title("Notes in colour, over each pitch's activation in grey")
        axis = _roll(whole, result, notes, slice(0, len(times)))
        for row in range(len(heights) - 1):
            part = slice(row * len(times) // rows, (row + 1) * len(times) // rows)
            _roll(figure.add_subplot(grid[row + 1]), result, notes, part)
        box = whole.get_position()
        _key(figure, whole, result)
        if result.templates:
            _spectra(figure.add_axes((0.045, box.y0, 0.115, box.height)), result)
            whole.set_ylabel("")
    return axis


def _by_colour(result: Transcription) -> list[tuple[Any, np.ndarray]]:
    """Colours, each with its notes as (notes, 4): by part if there are parts, else by velocity."""
    if result.parts:
        by_part = (np.array(part.notes).reshape(-1, 4) for part in result.parts)
        return [(colour(index), notes) for index, notes in enumerate(by_part)]
    notes = np.array(result.notes).reshape(-1, 4)
    shades = range(4, 128, 8)
    return [(_VELOCITY(shade / 127), notes[notes[:, 3] // 8 == shade // 8]) for shade in shades]


def _key(figure: Figure, axes: Axes, result: Transcription) -> None:
    names = [part.name[:_LONGEST_NAME] for part in result.parts[:_MAX_NAMED]]
    patches = [Patch(color=colour(index)) for index in range(len(names))]
    if result.pedal:
        names.append("pedal")
        patches.append(Patch(color=_PEDAL))
    if names:
        axes.legend(
            patches, names, loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0
        )
    if not result.parts:
        box = axes.get_position()
        bar = figure.add_axes((0.94, box.y0, 0.008, box.height))
        figure.colorbar(ScalarMappable(Normalize(1, 127), _VELOCITY), bar, label="velocity")


def _shown(result: Transcription) -> range:
    """The pitches played and a few more."""
    played = [note.pitch for note in result.notes] or [48, 72]
    return range(min(played) - 3, max(played) + 4)


def _by_pitch(result: Transcription, names: tuple[str, ...], values: np.ndarray) -> np.ndarray:
    """A row for each pitch shown, from one for each name."""
    rows = np.zeros((140, values.shape[1]), np.float32)
    rows[np.array([parse_pitch(name) for name in names], int)] = values
    return rows[_shown(result)]


def _roll(
    axes: Axes, result: Transcription, notes: list[tuple[Any, np.ndarray]], frames: slice
) -> TimeAxis:
    start, end = result.activations.times[frames][[0, -1]]
    shown = _shown(result)
    levels = _by_pitch(result, result.activations.names, thin(result.activations.values[:, frames]))
    extent = (start, end, shown.start - 0.5, shown.stop - 0.5)
    draw_cells(axes, np.sqrt(levels), extent, (0.1, 1.5))
    pixel = (end - start) / 1300
    thickness = 0.55 * 72 * axes.bbox.height / axes.figure.dpi / len(shown)
    # One path for each colour, broken by NaN: a line per note takes seconds for an hour.
    paths = []
    for _, own in notes:
        onsets, offsets, pitches, _ = own[(own[:, 1] > start) & (own[:, 0] < end)].T
        offsets = np.maximum(offsets - 2 * pixel, onsets + 1.5 * pixel)  # repeated notes keep a gap
        gaps = np.full((len(onsets), 2), np.nan)
        paths.append(np.column_stack([onsets, pitches, offsets, pitches, gaps]).reshape(-1, 2))
    colours = [each for each, _ in notes]
    lines = LineCollection(paths, colors=colours, linewidths=min(thickness, 8))
    lines.set_antialiased(sum(map(len, paths)) < 3 * 2000)
    axes.add_collection(lines, autolim=False)
    if result.pedal:
        presses = [(down, up - down) for down, up in result.pedal]
        axes.broken_barh(presses, (shown.start - 0.5, 1), facecolors=_PEDAL)
    _pitch_axis(axes, shown)
    axis = time_axis(axes, start, end)
    draw_bar_lines(axes, result.rhythm.bar_lines)
    return axis


def _spectra(axes: Axes, result: Transcription) -> None:
    templates = result.templates
    assert templates
    shown, low = _shown(result), templates.frequencies < 3000
    spectra = templates.values[low, :, 0].T
    spectra = spectra / (spectra.max(axis=1, keepdims=True) + 1e-30)
    levels = decibels(_by_pitch(result, templates.names, spectra), 45)
    extent = (0, templates.frequencies[low][-1] / 1000 + 1e-3, shown[0] - 0.5, shown[-1] + 0.5)
    draw_cells(axes, thin(levels, 170), extent, (-45, 0))
    axes.set(title="Templates", xlabel="frequency (kHz)")
    _pitch_axis(axes, shown)


def _pitch_axis(axes: Axes, shown: range) -> None:
    named = (0,) if len(shown) > 30 else (0, 2, 4, 5, 7, 9, 11)
    ticks = [pitch for pitch in shown if pitch % 12 in named]
    axes.set_yticks(ticks, map(pitch_name, ticks))
    axes.grid(axis="y", color="#dddddd", linewidth=0.6)
    axes.set(axisbelow=True, ylabel="pitch")
