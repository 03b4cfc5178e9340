"""What the figures share: their look, saving, and thinning long curves to the picture's width."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import PcolorImage
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from nmfsep.plotting.fonts import make_legible
from nmfsep.records.beats import legible_bar_lines
from nmfsep.records.picture import TimeAxis
from nmfsep.typing import Floats

COLUMNS = 1400  # about as many time steps as a figure has pixels for
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#666666")

_WIDTH, _DOTS_PER_INCH = 14, 110  # inches; 1540 pixels fill a laptop's screen
_COMPRESSION = 3  # of zlib's 9; more takes longer and saves little
_MINUTES_FROM = 180  # seconds; later times are easier to read as min:s
_MAX_TICKS = 12
_MINUTE_STEPS = (30, 60, 120, 300, 600, 1200, 1800)  # seconds between ticks

_STYLE_LOCK = threading.Lock()  # the style is global, and a Dask worker runs jobs on threads
_STYLE = {
    "font.size": 10,
    "text.parse_math": False,  # a `$` in a file name is a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # or every tick is laid out once more, to see if the title must rise
    "legend.frameon": False,
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


@contextmanager
def drawing(path: Path | BinaryIO, title: str, height: float = 7.0) -> Iterator[Figure]:
    """A titled figure, 14 inches wide, saved to `path` on leaving.

    Place axes with `add_gridspec` and explicit margins: automatic layout draws everything twice.
    """
    with _STYLE_LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")  # joined scripts
        figure = Figure(figsize=(_WIDTH, height), dpi=_DOTS_PER_INCH)
        canvas = FigureCanvasAgg(figure)
        figure.text(0.012, 1 - 0.14 / height, title, size=13, weight="bold", va="top")
        yield figure
        with make_legible(figure):
            options = {"compress_level": _COMPRESSION}
            canvas.print_png(path, metadata={"Software": None}, pil_kwargs=options)


def warm_up() -> None:
    """Load the styles, the fonts and the PNG writer, which the first figure would wait for."""
    with drawing(io.BytesIO(), "title", height=0.2):
        pass


def thin(values: Floats, columns: int = COLUMNS) -> Floats:
    """At most `columns` along the last axis, each the greatest of those it stands for."""
    if values.shape[-1] <= columns:
        return values
    starts = np.arange(columns) * values.shape[-1] // columns
    return np.maximum.reduceat(values, starts, axis=-1)


def decibels(magnitudes: Floats, depth: float = 70.0) -> Floats:
    """Level below the greatest magnitude, from −depth to 0."""
    relative = magnitudes / max(float(magnitudes.max(initial=0)), 1e-30)
    return 20 * np.log10(np.maximum(relative, 10 ** (-depth / 20)))


def draw_cells(
    axes: Axes,
    values: Floats,
    extent: tuple[float, float, float, float],
    limits: tuple[float, float],
    colour_map: str = "Greys",
) -> PcolorImage:
    """(rows, columns) from the bottom up, over (left, right, bottom, top).

    `imshow` would resample them in floating point, for 60 MB more and a quarter more time.
    """
    left, right, bottom, top = extent
    x, y = np.linspace(left, right, values.shape[1] + 1), np.linspace(bottom, top, len(values) + 1)
    image = PcolorImage(axes, x, y, values, cmap=colour_map, norm=Normalize(*limits), extent=extent)
    axes.add_image(image)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    return image


def draw_bar_lines(axes: Axes, times: Sequence[float], shade: str = "#555555") -> None:
    """Once the time axis is set."""
    start, end = axes.get_xlim()
    if shown := legible_bar_lines([time for time in times if start <= time <= end]):
        place = axes.get_xaxis_transform()
        axes.vlines(shown, 0, 1, transform=place, color=shade, linewidth=0.7, alpha=0.7)


def time_axis(axes: Axes, start: float, end: float) -> TimeAxis:
    """Label x as time, in minutes once it is long, and say where in the picture it lies."""
    axes.set_xlim(start, end)
    if end <= _MINUTES_FROM or end - start < 60:
        axes.xaxis.set_major_locator(MaxNLocator(_MAX_TICKS, steps=[1, 2, 5, 10]))
        axes.set_xlabel("time (s)")
    else:
        step = next(step for step in _MINUTE_STEPS if end - start < (_MAX_TICKS + 1) * step)
        axes.xaxis.set_major_locator(MultipleLocator(step))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda t, _: f"{t // 60:.0f}:{t % 60:02.0f}"))
        axes.set_xlabel("time (min:s)")
    box = axes.get_position()
    return TimeAxis(float(box.x0), float(box.x1))
