"""Less time spent on managing memory, in a process of our own."""

import atexit
import gc
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from malloc.h
_LARGEST_REUSED = 32 << 20  # bytes; the most that glibc allows
_MOST_KEPT = 128 << 20  # bytes freed but not given back, which add to the peak
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # Python's own 700 suit programs that make more garbage


def reuse_memory() -> None:
    """By default glibc maps and zeroes each large array afresh, which takes a tenth of a run."""
    _call_glibc("mallopt", _MMAP_THRESHOLD, _LARGEST_REUSED)
    _call_glibc("mallopt", _TRIM_THRESHOLD, _MOST_KEPT)
    _call_glibc("mallopt", _ARENA_MAX, 1)  # a thread's own heaps are unmapped whenever they empty


def release_memory() -> None:
    """Give back what was kept for reuse. The next stage's arrays may not fit its gaps."""
    _call_glibc("malloc_trim", 0)


def _call_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):  # another C library
            getattr(ctypes.CDLL(None), function)(*arguments)


def collect_seldom() -> None:
    """Searching the imported modules for garbage, as they load and at exit, takes another tenth."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
