"""Blocks of work on threads, with BLAS held to one thread each.

NumPy releases the interpreter lock in its loops, so a thread per block speeds up the divisions
and FFTs as well as the matrix products, which BLAS's own threads cannot.

threadpoolctl does not see Apple's Accelerate, which NumPy's wheels for macOS use. Only the command
can hold that one back, with `cores.reserve_threads`.
"""

import os
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy  # noqa: F401  (loads the BLAS library that the controller must find)
from threadpoolctl import OpenBLASController, ThreadpoolController

from nmfsep.cores import are_threads_reserved, requested_threads, usable_cores

Item = TypeVar("Item")
Value = TypeVar("Value")

if sys.platform == "darwin":
    # On Apple's M4, Accelerate raises floating-point flags for products that are finite and right.
    warnings.filterwarnings("ignore", ".* encountered in (matmul|dot)", RuntimeWarning, "nmfsep")


class _ThreadState(threading.local):
    is_worker = False
    allowed_threads: int | None = None  # set while this thread holds BLAS to one


class _SharedLimit:
    """Holds a BLAS with one setting for the whole process to one thread, while any call runs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._found: list[int] = []

    @contextmanager
    def held(self) -> Iterator[list[int]]:
        """Gives the libraries' thread counts from before the first of the overlapping calls."""
        with self._lock:
            if not self._holders:
                self._found = _thread_counts(_blas(per_thread=False))
                self._set([1] * len(self._found))
            self._holders += 1
        try:
            yield self._found
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._set(self._found)

    @staticmethod
    def _set(counts: list[int]) -> None:
        for library, count in zip(_blas(per_thread=False).lib_controllers, counts, strict=True):
            library.set_num_threads(count)
        # Or threadpoolctl ignores every other thread from now on, such as the last one to leave.
        OpenBLASController.clear_controlling_thread()


_this_thread = _ThreadState()
_shared_limit = _SharedLimit()


def thread_count() -> int:
    """The least of the usable cores, OMP_NUM_THREADS and BLAS's limit; 1 in a worker thread."""
    if _this_thread.is_worker:
        return 1
    with single_threaded_blas():
        return _this_thread.allowed_threads or 1


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS's threads, which spin while idle, off the cores that ours need."""
    if _this_thread.is_worker or _this_thread.allowed_threads:
        yield
        return
    own_limits = _thread_counts(_blas(per_thread=True))
    with _shared_limit.held() as shared_limits, _blas(per_thread=True).limit(limits=1):
        allowed = requested_threads()
        if not are_threads_reserved():
            allowed = min([allowed, *own_limits, *shared_limits])
        if allowed > 1:  # counting the cores costs an import
            allowed = min(allowed, usable_cores())
        try:
            _this_thread.allowed_threads = allowed
            yield
        finally:
            _this_thread.allowed_threads = None


def thread_map(function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """Like `map`, in order, computing only a few items ahead. Nested calls run in turn."""
    threads = thread_count()
    if threads == 1:
        yield from map(function, items)
        return
    pool = _pool(threads, os.getpid())
    pending: deque[Future[Value]] = deque()
    with single_threaded_blas():
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept for the life of a process; a forked child inherits no threads and needs its own."""
    return ThreadPoolExecutor(threads, initializer=_become_worker)


def _become_worker() -> None:
    _this_thread.is_worker = True
    _blas(per_thread=True).limit(limits=1)


@cache
def _blas(*, per_thread: bool) -> ThreadpoolController:
    """The loaded BLAS libraries whose limit is each thread's own, or those that share one."""
    paths = []
    for library in _all_blas().info():
        kind = library["internal_api"], library.get("threading_layer")
        if per_thread == (kind[0] == "mkl" or kind == ("openblas", "openmp")):
            paths.append(library["filepath"])
    return _all_blas().select(filepath=paths)


@cache
def _all_blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _thread_counts(blas: ThreadpoolController) -> list[int]:
    return [library.num_threads for library in blas.lib_controllers]
