"""Redraw the manual's pictures: `python docs/images/draw.py`."""

import shutil
import tempfile
from pathlib import Path

from nmfsep.cli.main import run
from nmfsep.commands.array.layout.geometry import find_geometry
from nmfsep.commands.array.layout.presets import PRESETS
from nmfsep.plotting.figure import colour, drawing

HERE = Path(__file__).parent

with drawing(HERE / "presets.png", "The presets from above, by channel, in millimetres") as figure:
    grid = figure.add_gridspec(2, 4, left=0.04, right=0.98, top=0.88, bottom=0.06, hspace=0.3)
    for place, name in zip(grid, PRESETS, strict=True):
        axes, geometry = figure.add_subplot(place, title=name, aspect=1), find_geometry(name)
        reach = 1400 * abs(geometry.positions).max()
        arrow = {"arrowstyle": "<-", "color": colour(1)}
        axes.annotate("0°", (0, 0), (0.88 * reach, 0), va="center", c=colour(1), arrowprops=arrow)
        for (x, y, _), channel in zip(1000 * geometry.positions, geometry.channels, strict=True):
            disc = {"boxstyle": "circle", "facecolor": colour(0), "linewidth": 0}
            axes.text(x, y, channel, ha="center", va="center", c="w", bbox=disc)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))

with tempfile.TemporaryDirectory() as out:
    loop = shutil.copy(HERE.parents[1] / "fixtures/kit/loop/mix.flac", Path(out, "loop.flac"))
    run(["nmfd", str(loop), "-q", "-o", out])
    shutil.copy(Path(out, "loop/nmfd/plot.png"), HERE / "nmfd.png")
