"""Importing matplotlib whatever backend the environment names."""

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
