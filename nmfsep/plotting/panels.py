"""The panels of a factorisation: activations, templates and a spectrogram."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.image import AxesImage

from nmfsep.plotting.figure import COLUMNS, colour, decibels, draw_cells, thin, time_axis
from nmfsep.records.events import Onset
from nmfsep.records.signals import Series
from nmfsep.records.templates import Templates
from nmfsep.typing import Floats

DEPTH = 65  # decibels
_LOWEST = 30  # Hz
_ROWS = 260
_MOST_CURVES, _MOST_TEMPLATES, _MOST_DOTS = 12, 8, 1500  # more could not be told apart
MARGINS = {"left": 0.055, "right": 0.925, "top": 0.9, "bottom": 0.075, "wspace": 0.12}


def sampled_frames(values: Floats) -> Floats:
    """(frames, bands) as (bands, frames), with no more than a dozen frames to a pixel."""
    return values[:: 1 + len(values) // (12 * COLUMNS)].T.astype(np.float32, order="C")


def draw_colour_bar(figure: Figure, beside: Axes, image: AxesImage) -> None:
    box = beside.get_position()
    figure.colorbar(image, figure.add_axes((0.935, box.y0, 0.008, box.height)), label="level (dB)")


def draw_activations(axes: Axes, series: Series, onsets: Sequence[Onset]) -> None:
    """One above the other, each at its own scale, with dots on its onsets."""
    values, names = thin(series.values), series.names
    start, end = series.times[[0, -1]]
    values = values / (values.max(axis=1, keepdims=True) + 1e-3 * values.max() + 1e-30)
    marked = 0 < len(onsets) < _MOST_DOTS
    if len(names) > _MOST_CURVES:
        draw_cells(axes, values[::-1], (start, end, 0.5 - len(names), 0.5), (0, 1))
        axes.set_yticks([0, 1 - len(names)], [names[0], names[-1]])
    else:
        times = np.linspace(start, end, values.shape[1])
        for row, (name, curve) in enumerate(zip(names, values, strict=True)):
            axes.fill_between(times, -row, 0.8 * curve - row, color=colour(row), linewidth=0.6)
            if marked:
                struck = [onset.time for onset in onsets if onset.label == name]
                axes.plot(struck, np.full(len(struck), -row - 0.09), ".", color="black", ms=3)
        axes.set_yticks(0.3 - np.arange(len(names)), [name[:24] for name in names])
        axes.set_ylim(0.8 - len(names), 0.9)
    axes.set_title(f"Activations, each at its own scale{', and onsets as dots' if marked else ''}")
    time_axis(axes, start, end)
    axes.set_xlabel("")


def draw_templates(figure: Figure, place: SubplotSpec, templates: Templates, top: float) -> None:
    """Side by side, in one picture, with the time of the first beneath it."""
    values, names = templates.values, templates.names
    values = values / (values.max(axis=(0, 2), keepdims=True) + 1e-30)
    count, lags = values.shape[1:]
    axes = figure.add_subplot(place, ylabel="frequency (Hz)")
    levels = decibels(thin(values.reshape(len(values), -1), 400), DEPTH)
    draw_spectrogram(axes, levels, templates.frequencies, 0, count)
    axes.set_ylim(np.log(_LOWEST), np.log(max(top, 2 * _LOWEST)))
    firsts = [n for n, name in enumerate(names) if not n or name != names[n - 1]]
    if len(firsts) <= _MOST_TEMPLATES:
        axes.vlines(firsts[1:], *axes.get_ylim(), color="white", linewidth=2)
        for first, last in zip(firsts, [*firsts[1:], count], strict=True):
            label = names[first].rpartition("component_")[2].rpartition("shared_")[2][:9]
            axes.text((first + last) / 2, 1.01, label, ha="center", va="bottom", size=9,
                      transform=axes.get_xaxis_transform())  # fmt: skip
    axes.set_title("Templates", pad=16)
    if lags > 1 and count <= _MOST_TEMPLATES:
        axes.set_xticks([0, 1], ["0", f"{lags * templates.step:.2f}"])
        axes.set_xlabel("time in each (s)")
    else:
        axes.set_xlabel("template")


def draw_spectrogram(
    axes: Axes, levels: Floats, hertz: Floats, start: float, end: float
) -> AxesImage:
    """Levels (bands, columns) over the logarithm of frequency."""
    low, high = np.log(_LOWEST), np.log(max(hertz[-1], 2 * _LOWEST))
    edges = np.exp(np.linspace(low, high, _ROWS, endpoint=False))
    rows = np.maximum.reduceat(
        levels, np.rint(np.interp(edges, hertz, range(len(hertz)))).astype(int)
    )
    ticks = [tick for tick in (50, 100, 200, 500, 1000, 2000, 5000, 10_000) if np.log(tick) < high]
    axes.set_yticks(np.log(ticks), [f"{t // 1000}k" if t >= 1000 else str(t) for t in ticks])
    return draw_cells(axes, rows, (start, end, low, high), (-DEPTH, 0), "magma")
