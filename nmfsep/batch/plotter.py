"""Drawing plot.png in a second process.

Loading matplotlib takes as long as analysing a clip. It is pure Python, so a thread would only
take turns with the analysis, where a process uses the core that our own start leaves idle. The
figure is then drawn while the stems are written. Nothing here loads NumPy.
"""

from __future__ import annotations

import gc
import io
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FunctionType, MethodType
from typing import TYPE_CHECKING, Any

from nmfsep.batch.memory import collect_seldom
from nmfsep.batch.signals import exit_on_termination
from nmfsep.cores import requested_threads, usable_cores
from nmfsep.plotting.loading import load_matplotlib, load_matplotlib_lean

if TYPE_CHECKING:
    from nmfsep.commands.analysis import Analysis
    from nmfsep.commands.base import Command
    from nmfsep.records.picture import TimeAxis

# The second process gets our import path as arguments, so that it runs this same nmfsep.
_SERVE = f"import sys; _, first, *sys.path = sys.argv; from {__name__} import serve; serve(first)"


class Plotter:
    """Draws in a second process if it may, a core is spare and that works; otherwise here."""

    def __init__(self, may_use_process: bool = False) -> None:
        self._may_start = may_use_process
        self._process: subprocess.Popen[bytes] | None = None
        self._is_drawing = False

    def prepare(self, command: Command) -> None:
        """Start loading matplotlib and the command's plot.py, as soon as they will be needed."""
        if self._is_drawing:  # for a job that has failed since
            self._stop()
        if self._may_start and not self._process and _has_spare_core():
            plot_module = f"{command.__module__.rpartition('.')[0]}.plot"
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _SERVE, plot_module, *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )

    def begin(
        self, command: Command, analysis: Analysis, path: Path, title: str
    ) -> Callable[[], TimeAxis]:
        """Returns a function that completes the file."""
        if self._process and self._process.stdin:
            self._is_drawing = True
            with suppress(OSError):
                pickler = _WithoutClosures(self._process.stdin, pickle.HIGHEST_PROTOCOL)
                pickler.dump((command, analysis, title))
                self._process.stdin.flush()
        return partial(self._complete, command, analysis, path, title)

    def close(self) -> None:
        """Later plots are drawn in this process."""
        self._may_start = False
        self._stop()

    def _complete(self, command: Command, analysis: Analysis, path: Path, title: str) -> TimeAxis:
        if self._process and self._process.stdout:
            try:
                picture, axis = pickle.load(self._process.stdout)
            except (EOFError, pickle.UnpicklingError):
                self.close()  # if the fault lies in the plot, drawing it here shows the cause
            else:
                self._is_drawing = False
                path.write_bytes(picture)
                return axis
        load_matplotlib()
        return command.plot(analysis, path, title)

    def _stop(self) -> None:
        if self._process:
            with suppress(OSError), self._process as process:
                process.terminate()
        self._process, self._is_drawing = None, False


def _has_spare_core() -> bool:
    return requested_threads() > 1 and usable_cores() > 1


class _WithoutClosures(pickle.Pickler):
    """An analysis holds its stems as functions that read the recording. No plot calls them."""

    def reducer_override(self, value: object) -> Any:
        is_local = isinstance(value, FunctionType) and "<locals>" in value.__qualname__
        if is_local or isinstance(value, partial | MethodType):
            return type(None), ()
        return NotImplemented


def serve(plot_module: str) -> None:
    """The second process. It writes no file, and ends when its input does."""
    collect_seldom()
    gc.disable()  # garbage is collected after each plot, when nobody waits for it
    exit_on_termination()  # or matplotlib might leave its list of fonts locked
    load_matplotlib_lean()
    from nmfsep.plotting.figure import warm_up

    warm_up()
    with suppress(ImportError):  # loading it now only saves time
        import_module(plot_module)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    while True:
        command, analysis, title = pickle.load(sys.stdin.buffer)
        picture = io.BytesIO()
        axis = command.plot(analysis, picture, title)
        pickle.dump((picture.getvalue(), axis), sys.stdout.buffer)
        sys.stdout.buffer.flush()
        gc.collect()
