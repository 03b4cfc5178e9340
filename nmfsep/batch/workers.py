"""Jobs side by side in processes that share out the cores.

The pools of `concurrent.futures` and joblib fail every job in flight when one process dies.
Here each process has a pipe of its own, so a death costs the one job that it held.
"""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from nmfsep.batch.job import Job, Outcome
from nmfsep.batch.memory import collect_seldom
from nmfsep.batch.process import process
from nmfsep.batch.signals import children_ignore_ctrl_c, exit_on_termination, ignore_ctrl_c
from nmfsep.cores import requested_threads, reserve_threads, usable_cores

_MAX_ON_WINDOWS = 60  # it waits on at most 64 handles at once, and Python needs some
_SECONDS_TO_STOP = 60  # before a worker is killed; on a busy machine, clearing up is slow


def run_in_workers(
    jobs: Mapping[int, Job], count: int, advance: Callable[[int, float], None]
) -> Iterator[tuple[int, Outcome]]:
    """Each job's key and outcome as they finish, from `count` processes, or one per core if 0."""
    count, threads = share_cores(count, len(jobs))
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
            worker.join()


def share_cores(workers: int, jobs: int) -> tuple[int, int]:
    """How many workers to start, and how many threads each may use."""
    workers = min(workers or usable_cores(), jobs)
    if os.name == "nt":
        workers = min(workers, _MAX_ON_WINDOWS)
    return workers, min(max(1, usable_cores() // workers), requested_threads())


class _Worker:
    def __init__(self, threads: int) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy BLAS's threads' locks
        self.pipe, theirs = context.Pipe()
        self.key: int | None = None
        self.process = context.Process(target=_serve, args=(theirs, threads))
        with children_ignore_ctrl_c():  # it goes to them all, but they are told by us
            self.process.start()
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
        """A busy worker unwinds on SIGTERM, or else when it next reports to the closed pipe."""
        if self.key is not None and os.name != "nt":  # where this would kill it outright
            self.process.terminate()
        self.pipe.close()

    def join(self) -> None:
        self.process.join(_SECONDS_TO_STOP)
        self.process.kill()
        self.process.join()


def _serve(pipe: Connection, threads: int) -> None:
    ignore_ctrl_c()
    exit_on_termination()
    collect_seldom()
    reserve_threads(threads)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(process(pipe.recv(), pipe.send))
