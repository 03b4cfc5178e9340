"""Blocks of work on threads, with BLAS held to one thread each.

NumPy releases the interpreter lock in its loops, so a thread per block speeds up the divisions
and FFTs as well as the matrix products, which BLAS's own threads cannot.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy  # noqa: F401  (loads the BLAS library that the controller must find)
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Value = TypeVar("Value")

_MAX_THREADS = 8  # beyond this the interpreter lock takes the gain, and each thread costs memory
_local = threading.local()
_lock = threading.Lock()
_holders = 0  # how many callers are inside `single_threaded_blas`
_threads_outside = 1
_restore: Callable[[], None]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """As many as BLAS may use (see OMP_NUM_THREADS); 1 inside a worker thread."""
    if getattr(_local, "is_worker", False):
        return 1
    if _holders:
        return _threads_outside
    allowed = [library.num_threads for library in _blas().lib_controllers]
    return min(*allowed or [os.cpu_count() or 1], _MAX_THREADS)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS's threads, which spin while idle, off the cores that ours need."""
    global _holders, _threads_outside, _restore
    with _lock:
        if not _holders:
            _threads_outside = thread_count()
            _restore = _blas().limit(limits=1).restore_original_limits
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _restore()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept for the life of a process; a forked child inherits no threads and needs its own."""
    return ThreadPoolExecutor(threads, initializer=setattr, initargs=(_local, "is_worker", True))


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
