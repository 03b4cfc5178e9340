"""Freed blocks kept for the next ones, where the C library is glibc."""

import ctypes
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # from malloc.h
_LARGEST_REUSED = 32 << 20  # bytes; the most that glibc allows
_MOST_KEPT = 128 << 20  # bytes freed but not given back, which add to the peak


def reuse_memory() -> None:
    """By default each large array is mapped and zeroed afresh, which takes a tenth of a run."""
    if sys.platform != "linux":
        return
    with suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, _LARGEST_REUSED)
        mallopt(_TRIM_THRESHOLD, _MOST_KEPT)
