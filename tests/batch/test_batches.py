import json
import os
import pty
import shlex
import signal
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import soundfile

from bench.metrics import snr
from tests.running import COMMAND, ROOT, run_cli, run_process, start, wait_until, whole_result

DRUMS = "drums", "--no-plot"


def statuses(ended):
    return {line["input"]: line["status"] for line in map(json.loads, ended.stdout.splitlines())}


def results():
    return sorted(str(path.parent) for path in Path().rglob("run.json"))


def test_a_tree_keeps_its_paths_and_one_bad_file_stops_nothing(clip):
    for part, name in enumerate(["in/a.wav", "in/a.flac", "in/deep/er/b.wav"]):
        clip(name, part)
    Path("in/bad.mp3").write_text("junk")
    Path("in/notes.txt").write_text("no recording")
    for _ in range(2):  # the second run must not read the first one's stems
        ended = run_cli(*DRUMS, "in", "-o", "in/out")
        assert ended.returncode == 1
        assert ended.stdout.endswith("3 done, 0 skipped, 1 failed\nfailed: in/bad.mp3\n")
        assert results() == [f"in/out/{place}/drums" for place in ("a.flac", "a.wav", "deep/er/b")]


def test_skip_existing_keeps_only_whole_results_of_the_same_input_and_options(clip):
    names = [clip(f"{name}.wav", part) for part, name in enumerate("abcd")]
    line = *DRUMS, *names, "--skip-existing", "--json", "--example", clip("solo.wav", 9)
    assert set(statuses(run_cli(*line)).values()) == {"done"}
    clip("b.wav", part=7)
    Path("out/c/drums/rest.wav").unlink()
    Path("d.wav").touch()
    assert list(statuses(run_cli(*line)).values()) == ["skipped", "done", "done", "skipped"]
    clip("solo.wav", part=8)
    assert set(statuses(run_cli(*line)).values()) == {"done"}
    assert set(statuses(run_cli(*line, "--shared", 2)).values()) == {"done"}


def test_jobs_and_threads_agree_with_one_but_for_rounding(clip, monkeypatch):
    names = [clip(f"{n}.wav", n, seconds=25 if n == 0 else 1) for n in range(3)]
    run_cli(*DRUMS, *names, "-o", "one")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "2")
    for out, jobs in (("jobs", 2), ("threads", 1)):
        assert run_process(*DRUMS, *names, "-j", jobs, "-o", out).returncode == 0
        for n in range(3):
            assert snr(*(soundfile.read(f"{o}/{n}/drums/drums.wav")[0] for o in ("one", out))) > 60


def test_a_worker_that_dies_costs_only_its_own_file(clip):
    names = [clip(f"{n}.wav", n, seconds=120 if n == 0 else 1) for n in range(4)]
    batch = start(*DRUMS, *names, "-j", 2)
    wait_until(Path("out/0/drums/.nmfsep-staging").exists)
    workers = psutil.Process(batch.pid).children()
    next(w for w in workers if any(f.path.endswith("0.wav") for f in w.open_files())).kill()
    stdout, stderr = batch.communicate()
    assert (batch.returncode, results()) == (1, [f"out/{n}/drums" for n in (1, 2, 3)])
    assert "0.wav: its worker died" in stderr
    assert stdout.endswith("failed: 0.wav\n")


def test_on_a_terminal_there_is_a_bar_and_ctrl_c_stops_every_worker(clip):
    names = [clip(f"{n}.wav", n, seconds=900) for n in range(2)]
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    batch = subprocess.Popen(
        [*COMMAND, *DRUMS, *names, "-j2"],
        stderr=theirs,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    shown = b""
    while b"to go" not in shown:
        shown += os.read(ours, 4096)
    os.killpg(batch.pid, signal.SIGINT)
    with suppress(OSError):  # raised once every process has let go of the terminal
        while more := os.read(ours, 4096):
            shown += more
    assert (batch.wait(), results()) == (-signal.SIGINT, [])
    assert b"Traceback" not in shown


def test_make_batch_redoes_only_what_changed(clip, tmp_path):
    for part, name in enumerate(["my takes/it's 1.wav", "my takes/take 2.wav"]):
        clip(name, part)
    make = ["make", "-sj2", "-C", ROOT, "batch", f"BIN={Path(sys.executable).parent}", "CMD=drums"]
    make += [f"IN={tmp_path}/my takes", f"OUT={tmp_path}/my stems", "ARGS=--no-plot --shared 2"]
    first = subprocess.run(make, capture_output=True, text=True, check=True).stdout
    clip("my takes/take 2.wav", part=5)
    second = subprocess.run(make, capture_output=True, text=True, check=True).stdout
    assert "2 done, 0 skipped" in first
    assert "1 done, 1 skipped" in second
    assert whole_result("my stems/it's 1/drums")["parameters"]["shared"] == 2


@pytest.mark.parametrize("pages", ["", "somebody's page"])
def test_a_batch_with_reports_gets_an_index_that_replaces_nothing(clip, pages):
    Path("out").mkdir()
    if pages:
        Path("out/index.html").write_text(pages)
    run_cli(*DRUMS, clip("a.wav"), clip("<b>#.wav", 1), "--report")
    page = Path("out/index-drums.html" if pages else "out/index.html").read_text()
    assert 'href="%3Cb%3E%23/drums/report.html"' in page
    assert "&lt;b&gt;#.wav" in page
    assert not pages or Path("out/index.html").read_text() == pages


@pytest.mark.parametrize("redirection", ["", "</dev/null >log 2>&1"])
def test_the_ctrl_c_key_stops_a_shell_loop(clip, redirection):
    clip("1.wav", seconds=600)
    line = shlex.join([*COMMAND, *DRUMS])
    ours, theirs = pty.openpty()

    def log_in():
        os.login_tty(theirs)
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    loop = f"for n in 1 2; do touch began-$n; {line} $n.wav {redirection}; done"
    shell = subprocess.Popen(["bash", "-c", loop], preexec_fn=log_in)
    wait_until(Path("out/1/drums/.nmfsep-staging").exists)
    os.write(ours, b"\x03")
    assert shell.wait(timeout=60) == -signal.SIGINT
    assert (Path("began-2").exists(), Path("out").exists()) == (False, False)
    os.close(ours)
    os.close(theirs)
