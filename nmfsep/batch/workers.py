"""Jobs side by side in processes that share out the cores.

The pools of `concurrent.futures` and joblib fail every job in flight when one process dies.
Here each process has a pipe of its own, so a death costs the one job that it held.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait

from nmfsep.batch.job import Job, Outcome
from nmfsep.batch.process import process
from nmfsep.batch.signals import exit_on_termination

_THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def run_in_workers(
    jobs: Mapping[int, Job], count: int, advance: Callable[[int, float], None]
) -> Iterator[tuple[int, Outcome]]:
    """Each job's key and outcome as they finish, from `count` processes, or one per core if 0."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = min(count or cores or 1, len(jobs))
    threads = max(1, (cores or 1) // count)
    waiting = deque(jobs)
    workers: list[_Worker] = []
    try:
        for _ in range(count):
            workers.append(_Worker(threads))
        while waiting or any(worker.key is not None for worker in workers):
            for place, worker in enumerate(workers):
                if waiting and worker.key is None:
                    if not worker.process.is_alive():
                        workers[place] = _Worker(threads)
                    key = waiting.popleft()
                    workers[place].give(key, jobs[key])
            busy = {
                worker.pipe: (worker, worker.key) for worker in workers if worker.key is not None
            }
            for worker, key in (busy[pipe] for pipe in wait(list(busy))):  # type: ignore[index]
                news = worker.receive()
                if isinstance(news, Outcome):
                    yield key, news
                else:
                    advance(key, news)
    finally:
        for worker in workers:
            worker.dismiss()
        for worker in workers:
            worker.process.join()


class _Worker:
    def __init__(self, threads: int) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy BLAS's threads' locks
        self.pipe, theirs = context.Pipe()
        self.key: int | None = None
        self.process = context.Process(target=_serve, args=(theirs, threads))
        resource_tracker.ensure_running()  # starting it later would lift the block below
        # Ctrl-C goes to the whole group. Workers inherit a block on it, and are told by us.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        theirs.close()

    def give(self, key: int, job: Job) -> None:
        self.key = key
        with suppress(OSError):  # if it has died, `receive` says so
            self.pipe.send(job)

    def receive(self) -> Outcome | float:
        """The job's outcome, or how far it has come."""
        try:
            news = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            news = Outcome(
                "failed",
                f"its worker died (status {self.process.exitcode}), perhaps for lack of memory. "
                "Run again with --skip-existing and fewer --jobs.",
            )
        if isinstance(news, Outcome):
            self.key = None
        return news

    def dismiss(self) -> None:
        if self.key is not None:
            self.process.terminate()
        self.pipe.close()


def _serve(pipe: Connection, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    exit_on_termination()
    for name in _THREAD_VARIABLES:  # read when NumPy loads, which it has not yet
        if not os.environ.get(name, "").isdecimal() or int(os.environ[name]) > threads:
            os.environ[name] = str(threads)
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(process(pipe.recv(), pipe.send))
