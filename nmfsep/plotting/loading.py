"""Importing matplotlib: whatever backend the environment names, and quickly."""

import os
import sys
import threading
from contextlib import suppress

_LOCK = threading.Lock()  # a Dask worker runs jobs on threads


def load_matplotlib() -> None:
    """Jupyter sets MPLBACKEND to a backend of its own, and the import fails where that is missing.

    Our figures use no backend, but one that exists is still set, for others in this process.
    """
    with _LOCK:
        if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
            return
        backend = os.environ.pop("MPLBACKEND")
        try:
            import matplotlib
        finally:
            os.environ["MPLBACKEND"] = backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


def load_matplotlib_lean() -> None:
    """In a process that only draws our plots: a third less time, for no 3-D axes and no help texts.

    matplotlib inspects each of its classes as it loads, to list their properties in docstrings.
    """
    sys.modules["mpl_toolkits.mplot3d"] = None  # type: ignore[assignment]
    load_matplotlib()
    from matplotlib import artist

    artist.kwdoc = lambda artist: ""
    artist.Artist._update_set_signature_and_docstring = lambda: None  # type: ignore[attr-defined]
