"""The plot from a second process."""

import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from nmfsep.batch import plotter
from tests.running import run_cli, whole_result
from tests.signals import RUNS


@pytest.fixture
def spare_core(monkeypatch):
    monkeypatch.setattr(plotter, "_has_spare_core", lambda: True)


@pytest.fixture
def started(monkeypatch):
    """The processes that were started."""
    processes, popen = [], subprocess.Popen

    def start(*arguments, **options):
        processes.append(popen(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", start)
    return processes


def picture(out):
    (path,) = Path(out).rglob("plot.png")
    assert "plot.png" in whole_result(path.parent)["files"]
    return path.read_bytes()


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("transcribe", ["--stems", "--hands"]),
        ("drums", ["--kit"]),
        ("nmfd", []),
        ("separate-array", []),
    ],
)
def test_a_second_process_draws_the_same_picture(command, options, monkeypatch):
    line = [command, *RUNS[command], *options, "--duration", 2, "-o"]
    monkeypatch.setattr(plotter, "_has_spare_core", lambda: False)
    run_cli(*line, "here")
    monkeypatch.setattr(plotter, "_has_spare_core", lambda: True)
    monkeypatch.setattr(plotter, "load_matplotlib", lambda: pytest.fail("it was drawn here"))
    run_cli(*line, "aside")
    assert picture("aside") == picture("here")


def test_a_failed_job_s_picture_never_reaches_the_next(clip, spare_core, started, monkeypatch):
    from nmfsep.batch import result

    def write_files(job, *arguments, original=result._write_files):
        if job.input.shown == "a.wav":
            raise OSError(28, "No space left on device")
        return original(job, *arguments)

    run_cli("nmfd", clip("b.wav"), "-o", "alone")
    monkeypatch.setattr(result, "_write_files", write_files)
    assert run_cli("nmfd", clip("a.wav"), "b.wav").returncode == 1
    assert picture("out") == picture("alone")
    assert started
    assert not any(psutil.pid_exists(process.pid) for process in started)


@pytest.mark.parametrize(
    ("owner", "name", "value"), [(plotter, "_SERVE", "pass"), (sys, "executable", "missing")]
)
def test_without_the_second_process_the_plot_is_drawn_here(
    owner, name, value, clip, spare_core, monkeypatch
):
    monkeypatch.setattr(owner, name, value)
    assert run_cli("nmfd", clip("a.wav")).returncode == 0
    assert picture("out").startswith(b"\x89PNG")


def test_none_is_started_where_there_is_nothing_to_draw(clip, spare_core, started):
    run_cli("nmfd", clip("a.wav"), "--no-plot")
    assert not started
    run_cli("nmfd", "a.wav")
    assert run_cli("nmfd", "a.wav", "--skip-existing").returncode == 0
    assert len(started) == 1
