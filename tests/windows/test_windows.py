"""What differs on Windows. These run there, or under Wine with `make test-windows`."""

import json
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile

import nmfsep
from nmfsep.batch.inputs import find_inputs
from tests.running import (
    COMMAND,
    ROOT,
    contents,
    run_cli,
    run_process,
    start,
    whole_result,
)
from tests.signals import LOOP, MICS, ROOM, RUNS, SONG, load
from tests.smoke import CHECKS

FOLDER = Path("out/a/nmfd")
QUICK = "nmfd", "a.wav", "--no-plot", "--iterations", 3, "--components"
# Runs a command in this console, and presses Ctrl-C once both of its workers are at work.
PRESS_CTRL_C = """
import ctypes, glob, signal, subprocess, sys, time
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
signal.signal(signal.SIGINT, lambda *_: None)
with open("stderr", "w") as stderr:
    command = subprocess.Popen(sys.argv[1:], stderr=stderr)
    while command.poll() is None and len(glob.glob("out/*/*/.nmfsep-staging")) < 2:
        time.sleep(0.05)
    ctypes.windll.kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
    sys.exit(command.wait())
"""


def snr(truth, found):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - found) ** 2))


def test_help():
    ended = run_process("--help")
    assert (ended.returncode, "Examples:" in ended.stdout) == (0, True)


@pytest.mark.parametrize("command", CHECKS)
def test_each_command_finds_the_truth_and_writes_its_report(command):
    ended = run_process(command, *RUNS[command], "--report")
    assert ended.returncode == 0, ended.stderr
    folder = Path("out", RUNS[command][0].stem, command)
    assert {"plot.png", "report.html"} < set(whole_result(folder)["files"])
    _, score, least = CHECKS[command]
    assert score(folder) >= least
    assert not list(folder.glob(".*"))


def test_the_python_functions():
    room, rate = load(ROOM)
    assert nmfsep.doa(room, rate, mics=MICS).azimuths == pytest.approx((50, 160), abs=3)
    talkers = nmfsep.separate_array(room[:rate], rate, mics=MICS).stems
    assert snr(room[:rate, 0], sum(talkers.values())) > 90
    loop, rate = load(LOOP)
    for function in (nmfsep.nmfd, nmfsep.drums):
        assert snr(loop[:rate], sum(function(loop[:rate], rate).stems.values())) > 90
    time = np.arange(rate) / rate
    tone = sum(np.sin(2 * np.pi * 220 * k * time) / k**2 for k in range(1, 7)) * np.exp(-3 * time)
    assert [note.pitch for note in nmfsep.transcribe(np.pad(tone, rate // 4), rate).notes] == [57]


def test_a_batch_in_workers_and_its_rerun(clip):
    names = [clip(name, n) for n, name in enumerate(["in/a.wav", "in/a.flac", "in/deep/鼓.wav"])]
    line = "drums", "in", "-j", 2, "--report", "--skip-existing", "--json"
    for expected in (["done", "done", "done"], ["skipped", "skipped", "done"]):
        ended = run_process(*line)
        assert ended.returncode == 0, ended.stderr
        lines = map(json.loads, ended.stdout.splitlines())
        statuses = {Path(each["input"]).as_posix(): each["status"] for each in lines}
        assert [statuses[name] for name in names] == expected
        clip(names[2], part=7)
    assert whole_result("out/deep/鼓/drums")["input"]["from_here"] == "../../../../in/deep/鼓.wav"
    assert 'href="deep/%E9%BC%93/drums/report.html"' in Path("out/index.html").read_text("utf-8")


def test_runs_at_once_take_turns(clip):
    clip(seconds=20)
    runs = [start(*QUICK, count) for count in (1, 2, 4)]
    assert [(run.communicate()[1], run.returncode) for run in runs] == [("", 0)] * 3
    record = whole_result(FOLDER)
    assert len(list(FOLDER.glob("*.wav"))) == record["parameters"]["components"]
    assert contents(FOLDER).keys() == {*record["files"], "run.json"}


def test_a_stem_that_is_open_in_a_player(clip):
    clip()
    run_cli(*QUICK, 3)
    earlier = contents(FOLDER)
    with (FOLDER / "component_2.wav").open("rb"):
        assert run_cli(*QUICK, 3).returncode == 0  # it would get the same bytes
        ended = run_cli(*QUICK, 2)
    assert "component_2.wav is open in another program" in ended.stderr
    assert (ended.returncode, contents(FOLDER)) == (1, earlier)
    assert run_cli(*QUICK, 2).returncode == 0


def test_stems_whose_names_windows_takes_for_a_device_or_for_each_other(clip):
    for name, file in (("Kick", "Kick.wav"), ("kick", "kick.wav"), ("con", "con_.wav")):
        ended = run_cli("nmfd", clip(), "--no-plot", "--example", f"{name}=a.wav")
        assert ended.returncode == 0, ended.stderr
        assert {path.name for path in FOLDER.glob("*.wav")} == {file, "rest.wav"}


def test_result_folders_get_names_that_windows_holds(clip):
    assert run_cli("nmfd", clip("end..wav"), clip("end .wav", 1), "--no-plot").returncode == 0
    assert [whole_result(f"out/{name}/nmfd")["input"]["path"] for name in ("end", "end_2")] == [
        "end..wav",
        "end .wav",
    ]
    places = [item.place for item in find_inputs([r"C:\a\mix.wav", r"D:\a\mix.wav"], Path("out"))]
    assert places == [Path("C/a/mix"), Path("D/a/mix")]


def test_an_input_on_another_drive():
    if ROOT.drive == Path.cwd().drive:
        pytest.skip("the project and the temporary folder are on one drive")
    assert run_cli("nmfd", LOOP, "--duration", 1, "--no-plot").returncode == 0
    assert Path(whole_result("out/mix/nmfd")["input"]["from_here"]) == LOOP


def test_wildcards_are_expanded_and_brackets_are_not(clip):
    for name in ("take1.wav", "take[1].wav", "b 1.flac", "b 2.flac"):
        clip(name)
    ended = run_process("nmfd", "take[1].wav", "b*.flac", "--no-plot", "--iterations", 3)
    assert ended.returncode == 0, ended.stderr
    assert sorted(path.name for path in Path("out").iterdir()) == ["b 1", "b 2", "take[1]"]


def test_m4a_from_a_file_and_a_pipe_to_flac():
    song, rate = load(SONG)
    song = song[: 3 * rate].astype(np.float32)
    with av.open("歌.m4a", "w") as file:  # its index comes last, so the reader must seek
        stream = file.add_stream("aac", rate, layout="stereo", bit_rate=256_000)
        frame = av.AudioFrame.from_ndarray(song.T.copy(), "fltp", "stereo")
        frame.rate, frame.pts = rate, 0
        file.mux([*stream.encode(frame), *stream.encode()])
    line = "drums", "歌.m4a", "-", "--no-plot", "--format", "flac"
    ended = run_process(*line, input=Path("歌.m4a").read_bytes())
    assert ended.returncode == 0, ended.stderr
    for folder in (Path("out/歌/drums"), Path("out/stdin/drums")):
        stems = [soundfile.read(folder / f"{name}.flac")[0] for name in ("drums", "rest")]
        assert snr(song, sum(stems)[: len(song)]) > 15


def test_ctrl_c_stops_every_worker_and_leaves_nothing(clip):
    names = [clip(f"{n}.wav", n, seconds=900) for n in range(2)]
    line = [sys.executable, "-c", PRESS_CTRL_C, *COMMAND, "drums", *names, "-j2"]
    own_console = subprocess.CREATE_NO_WINDOW
    ended = subprocess.run(line, input=b"", capture_output=True, creationflags=own_console)
    assert (ended.returncode, contents("out")) == (130, {})
    assert Path("stderr").read_text().split()[:2] == ["error:", "interrupted."]
