"""How many threads are used, and what a call leaves of BLAS's."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import OpenBLASController, ThreadpoolController, threadpool_limits

from nmfsep import cores, parallel
from nmfsep.batch import workers


def blas_threads():
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return min(library.num_threads for library in libraries)


@pytest.fixture
def no_limits(monkeypatch):
    for name in ("OMP", "OPENBLAS", "MKL"):
        monkeypatch.delenv(f"{name}_NUM_THREADS", raising=False)
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_overlapping_calls_leave_blas_as_they_found_it(order, two_threads):
    OpenBLASController.clear_controlling_thread()  # as if it had started with two
    threads = [ThreadPoolExecutor(1) for _ in order]  # they outlive the calls, as a server's do
    calls = [parallel.single_threaded_blas() for _ in order]
    for thread, call in zip(threads, calls, strict=True):
        thread.submit(call.__enter__).result()
    seen = []
    for index in order:
        seen.append(blas_threads())
        threads[index].submit(calls[index].__exit__, None, None, None).result()
    assert [*seen, blas_threads()] == [1, 1, 2]


def test_a_call_that_fails_while_blocks_are_pending_restores_blas(two_threads):
    with pytest.raises(KeyboardInterrupt), parallel.single_threaded_blas():
        blocks = parallel.thread_map(lambda _: threading.get_ident(), range(9))
        assert next(blocks) != threading.get_ident()
        raise KeyboardInterrupt
    assert blas_threads() == 2  # though `blocks` lives on, as in a notebook's last traceback


@pytest.mark.parametrize(
    ("value", "threads"), [("", 6), ("1", 1), ("3", 3), (" 4,1", 4), ("64", 6), ("0", 6), ("x", 6)]
)
def test_omp_num_threads_holds_where_blas_is_unseen_as_accelerate_is(
    no_limits, monkeypatch, value, threads
):
    nothing = ThreadpoolController().select(user_api=[])
    monkeypatch.setattr(parallel, "_blas", lambda per_thread: nothing)
    monkeypatch.setattr(parallel, "usable_cores", lambda: 6)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert parallel.thread_count() == threads


@pytest.mark.parametrize(
    ("value", "jobs", "shares"), [("", 2, (2, 4)), ("1", 2, (2, 1)), ("3", 0, (8, 1))]
)
def test_workers_share_the_cores_within_omp_num_threads(
    no_limits, monkeypatch, value, jobs, shares
):
    monkeypatch.setattr(workers, "usable_cores", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert workers.share_cores(jobs, 100) == shares


@pytest.mark.parametrize(
    ("files", "threads"),
    [
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu.max": "max 100000\n"}, 6),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 6),
        ({}, 6),
    ],
)
def test_a_containers_cpu_limit_holds(no_limits, monkeypatch, tmp_path, files, threads):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)))
    monkeypatch.setattr(parallel, "usable_cores", cores.usable_cores.__wrapped__)
    with threadpool_limits(8):
        assert parallel.thread_count() == threads


def test_the_command_starts_blas_with_one_thread_and_keeps_its_own(no_limits):
    program = """
from nmfsep.cli.main import main
try:
    main()
finally:
    from nmfsep.parallel import thread_count, usable_cores
    from threadpoolctl import threadpool_info
    print(threadpool_info()[0]["num_threads"], thread_count() == min(8, usable_cores()))
"""
    ended = subprocess.run([sys.executable, "-c", program, "--version"], capture_output=True)
    assert ended.stdout.endswith(b"1 True\n")
