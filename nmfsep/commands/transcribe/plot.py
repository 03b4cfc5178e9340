"""The figure of `transcribe`: the notes, over the activations that they were picked from."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from nmfsep.commands.transcribe.result import Transcription
from nmfsep.pitches import parse_pitch, pitch_name
from nmfsep.plotting.figure import decibels, drawing, thin, time_axis
from nmfsep.records.picture import TimeAxis

_ROW_SECONDS = 150  # a longer recording is drawn again below, in several rows
_MAX_ROWS = 4
_VELOCITY = LinearSegmentedColormap.from_list(
    "velocity", ["#7fd0f0", "#3a8fd9", "#3b3bb3", "#c2268a", "#f08a00"]
)


def plot_notes(result: Transcription, path: Path, title: str) -> TimeAxis:
    times, notes = result.activations.times, np.array(result.notes).reshape(-1, 4)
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
        key = figure.add_axes((0.94, box.y0, 0.008, box.height))
        figure.colorbar(ScalarMappable(Normalize(1, 127), _VELOCITY), key, label="velocity")
        if result.templates:
            _spectra(figure.add_axes((0.045, box.y0, 0.115, box.height)), result)
            whole.set_ylabel("")
    return axis


def _shown(result: Transcription) -> range:
    """The pitches played and a few more."""
    played = [note.pitch for note in result.notes] or [48, 72]
    return range(min(played) - 3, max(played) + 4)


def _by_pitch(result: Transcription, names: tuple[str, ...], values: np.ndarray) -> np.ndarray:
    """A row for each pitch shown, from one for each name."""
    rows = np.zeros((140, values.shape[1]), np.float32)
    rows[np.array([parse_pitch(name) for name in names], int)] = values
    return rows[_shown(result)]


def _roll(axes: Axes, result: Transcription, notes: np.ndarray, frames: slice) -> TimeAxis:
    start, end = result.activations.times[frames][[0, -1]]
    shown = _shown(result)
    levels = _by_pitch(result, result.activations.names, thin(result.activations.values[:, frames]))
    extent = (start, end, shown.start - 0.5, shown.stop - 0.5)
    axes.imshow(np.sqrt(levels), cmap="Greys", vmin=0.1, vmax=1.5, extent=extent)
    onsets, offsets, pitches, velocities = notes[(notes[:, 1] > start) & (notes[:, 0] < end)].T
    pixel = (end - start) / 1300
    offsets = np.maximum(offsets - 2 * pixel, onsets + 1.5 * pixel)  # repeated notes keep a gap
    thickness = 0.55 * 72 * axes.bbox.height / axes.figure.dpi / len(shown)
    # One path for each shade, broken by NaN: a line per note takes seconds for an hour.
    segments = np.column_stack(
        [onsets, pitches, offsets, pitches, notes[: len(onsets), :2] * np.nan]
    )
    shades = np.arange(4, 128, 8)
    paths = [segments[velocities // 8 == shade // 8].reshape(-1, 2) for shade in shades]
    lines = LineCollection(paths, colors=_VELOCITY(shades / 127), linewidths=min(thickness, 8))
    lines.set_antialiased(len(onsets) < 2000)
    axes.add_collection(lines, autolim=False)
    _pitch_axis(axes, shown)
    return time_axis(axes, start, end)


def _spectra(axes: Axes, result: Transcription) -> None:
    templates = result.templates
    assert templates
    shown, low = _shown(result), templates.frequencies < 3000
    spectra = templates.values[low, :, 0].T
    spectra = spectra / (spectra.max(axis=1, keepdims=True) + 1e-30)
    levels = decibels(_by_pitch(result, templates.names, spectra), 45)
    extent = (0, templates.frequencies[low][-1] / 1000 + 1e-3, shown[0] - 0.5, shown[-1] + 0.5)
    axes.imshow(thin(levels, 170), cmap="Greys", vmin=-45, vmax=0, extent=extent)
    axes.set(title="Templates", xlabel="frequency (kHz)")
    _pitch_axis(axes, shown)


def _pitch_axis(axes: Axes, shown: range) -> None:
    named = (0,) if len(shown) > 30 else (0, 2, 4, 5, 7, 9, 11)
    ticks = [pitch for pitch in shown if pitch % 12 in named]
    axes.set_yticks(ticks, map(pitch_name, ticks))
    axes.grid(axis="y", color="#dddddd", linewidth=0.6)
    axes.set(axisbelow=True, ylabel="pitch")
