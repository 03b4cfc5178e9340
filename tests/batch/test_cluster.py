"""A real Dask scheduler and workers, all on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from distributed import Client

from tests.running import contents, run_cli, start, wait_until, whole_result

DASK = [sys.executable, "-m", "dask"]


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, a function that starts a worker, and the scheduler's process."""
    with ExitStack() as stack:

        def launch(*arguments):
            options = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = subprocess.Popen(
                [*DASK, *arguments, *options], stderr=subprocess.DEVNULL, cwd="/"
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = launch("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        own = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path / "dask"]
        yield address, lambda: launch("worker", address, *own), scheduler


def test_every_file_is_finished_once_though_a_worker_is_killed(cluster, clip):
    address, add_worker, _ = cluster
    workers = [add_worker(), add_worker()]
    names = [clip(f"{n}.wav", n, seconds=15) for n in range(6)]
    line = "drums", *names, "--no-plot", "--json", "--scheduler", address
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
        batch = start(*line)
        wait_until(lambda: list(Path("out").glob("*/*/run.json")))
        wait_until(
            lambda: any(
                f.path.endswith("lock") and "out" in f.path
                for f in psutil.Process(workers[0].pid).open_files()
            )
        )
        workers[0].kill()
        stdout, stderr = batch.communicate(timeout=120)
        assert batch.returncode == 0, stderr
        assert sorted(json.loads(each)["input"] for each in stdout.splitlines()) == names
        for n in range(6):
            folder = f"out/{n}/drums"
            assert contents(folder).keys() == {*whole_result(folder)["files"], "run.json"}

        # This path means another file to every process, as a disk that is not shared does.
        with Path("0.wav").open("rb") as file:
            private = run_cli(
                "drums", f"/dev/fd/{file.fileno()}", "--scheduler", address, "-o", "no"
            )
        assert (private.returncode, "cannot see" in private.stderr) == (1, True)
        client.run(exec, "import nmfsep; nmfsep.__version__ = '0.0'", {})
        outdated = run_cli(*line, "-o", "no")
        assert (outdated.returncode, "has nmfsep 0.0" in outdated.stderr) == (1, True)
        assert not list(Path().glob("no/**/*.*"))


def test_a_lost_scheduler_gives_an_error_for_each_file_left_and_no_traceback(cluster, clip):
    address, add_worker, scheduler = cluster
    add_worker()
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=60)
    names = [clip(f"{n}.wav", n, seconds=120) for n in range(2)]
    batch = start("drums", *names, "--no-plot", "--scheduler", address)
    wait_until(lambda: list(Path("out").glob("*/drums")))
    scheduler.kill()
    lines = sorted(batch.communicate(timeout=60)[1].splitlines())
    remedy = "Restart it, then run again with --skip-existing."
    assert lines == [
        f"error: {name}: the scheduler at {address} was lost. {remedy}" for name in names
    ]
    assert batch.returncode == 1


def test_an_unreachable_scheduler(clip, monkeypatch):
    monkeypatch.setattr("nmfsep.batch.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        ended = run_cli("drums", clip(), "--scheduler", address)
    assert (ended.returncode, Path("out").exists()) == (1, False)
    assert f"no Dask scheduler answers at {address}" in ended.stderr
