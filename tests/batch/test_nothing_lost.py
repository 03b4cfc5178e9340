"""A result is whole or absent, and no file of the user's is ever lost."""

import errno
import hashlib
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from nmfsep.io.folder import result_folder
from nmfsep.io.record import read_record
from tests.running import SAMPLES, contents, run_cli, run_process, start, wait_until, whole_result

FOLDER = Path("out/a/nmfd")
QUICK = "nmfd", "a.wav", "--no-plot", "--iterations", 3, "--components"
# The real command, killed outright just before its nth move or deletion of a file.
KILLED_AT = """
import itertools, os, signal, sys
from nmfsep.cli.main import main
last, count = int(sys.argv.pop(1)), itertools.count(1)
def watch(event, arguments):
    if event in ("os.rename", "os.remove") and "out" in str(arguments[0]) and next(count) == last:
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)
main()
"""


@pytest.fixture
def earlier(clip):
    clip()
    assert run_cli(*QUICK, 3).returncode == 0
    (FOLDER / "mine.txt").write_text("the user's")
    return contents(FOLDER)


def only_the_result_and_the_users_file():
    return contents(FOLDER).keys() == {*whole_result(FOLDER)["files"], "run.json", "mine.txt"}


def test_a_rerun_replaces_its_own_files_stale_ones_too(earlier):
    assert run_cli(*QUICK, 2).returncode == 0
    assert earlier.keys() - contents(FOLDER).keys() == {"component_3.wav"}
    assert only_the_result_and_the_users_file()


def test_killed_before_any_step_of_the_swap_no_record_lies_and_the_next_run_clears_up(earlier):
    states = []
    for step in range(1, 30):
        killed = start(step, *QUICK, 2, command=[sys.executable, "-c", KILLED_AT])
        killed.communicate()
        if killed.returncode == 0:
            break
        assert killed.returncode == -signal.SIGKILL
        is_vouched = (FOLDER / "run.json").exists()
        states.append(is_vouched and whole_result(FOLDER)["parameters"]["components"])
        assert run_cli(*QUICK, 1).returncode == 0
        assert only_the_result_and_the_users_file()
        run_cli(*QUICK, 3)
    assert list(dict.fromkeys(states)) == [3, False, 2]


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_interrupted_work_leaves_the_earlier_result(earlier, number, status):
    endless = ["--restarts", 100, "--window", 2048, "--hop", 8, "--frames", 100]
    running = start(
        *QUICK,
        30,
        *endless,
        stdin=subprocess.DEVNULL,
        start_new_session=True,  # with no terminal, wherever the tests are run
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until((FOLDER / ".nmfsep-staging").exists)
    running.send_signal(number)
    assert "Traceback" not in running.communicate(timeout=30)[1]
    assert running.returncode == status
    assert contents(FOLDER) == earlier


def test_ctrl_c_while_a_module_makes_its_classes_gives_the_same_status():
    Path("interrupted.py").write_text(
        "import nmfsep.cli.main as cli\n"
        "cli.nmfsep.main = lambda *_, **__: exec('raise KeyboardInterrupt')\n"
        "cli.main()\n"
    )
    command = [sys.executable, "-m", "interrupted"]
    running = start(command=command, stdin=subprocess.DEVNULL, start_new_session=True)
    assert "interrupted." in running.communicate(timeout=30)[1]
    assert running.returncode == 130


@pytest.mark.parametrize("format", ["wav", "flac"])
def test_a_disk_that_takes_no_more_leaves_the_earlier_result(earlier, format):
    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    ended = run_process(*QUICK, 2, "--frames", 2, "--format", format, preexec_fn=fill_up)
    assert (ended.returncode, contents(FOLDER)) == (1, earlier)
    assert ended.stderr.count("\n") == 1
    assert "file too large" in ended.stderr


def test_a_read_only_folder(earlier):
    # Root may write anywhere, until it gives up that capability.
    plain_user = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    if plain_user and not shutil.which("setpriv"):
        pytest.skip("root cannot be kept from writing without setpriv")
    FOLDER.chmod(0o555)
    running = start(*QUICK, 2, command=[*plain_user, sys.executable, "-m", "nmfsep"])
    assert "permission denied. Check the permissions" in running.communicate()[1]
    assert (running.returncode, contents(FOLDER)) == (1, earlier)
    FOLDER.chmod(0o755)


def test_runs_aimed_at_one_place_take_turns(earlier):
    runs = [start(*QUICK, count) for count in (1, 2, 4)]
    assert [(run.communicate()[1], run.returncode) for run in runs] == [("", 0)] * 3
    record = whole_result(FOLDER)
    assert len(list(FOLDER.glob("*.wav"))) == record["parameters"]["components"] != 3
    assert only_the_result_and_the_users_file()


def test_an_edited_stem_is_kept_and_a_strangers_file_is_never_replaced(earlier):
    (FOLDER / "component_1.wav").write_text("edited")
    assert "kept as component_1.kept-1.wav" in run_cli(*QUICK, 3).stderr
    assert (FOLDER / "component_1.kept-1.wav").read_text() == "edited"
    (FOLDER / "component_4.wav").write_text("a stranger's")
    before = contents(FOLDER)
    assert "not a file that nmfsep wrote" in run_cli(*QUICK, 4).stderr
    assert contents(FOLDER) == before


def test_an_input_in_the_result_folder_is_never_replaced(earlier):
    ended = run_cli("nmfd", "a.wav", "--templates", FOLDER / "templates.npz", "--adapt")
    assert "is an input of this run" in ended.stderr
    assert (ended.returncode, contents(FOLDER)) == (1, earlier)


def test_whatever_the_record_lists_is_not_deleted(earlier):
    record = json.loads(earlier["run.json"])
    outside = hashlib.sha256(Path("a.wav").read_bytes()).hexdigest()
    record["checksums"] |= {
        "../../../a.wav": outside,
        str(Path("a.wav").resolve()): outside,
        "mine.txt": "0",
    }
    record["files"] = sorted(record["checksums"])
    (FOLDER / "run.json").write_text(json.dumps(record))
    assert run_cli(*QUICK, 2).returncode == 0
    assert Path("a.wav").exists()
    assert only_the_result_and_the_users_file()


def test_another_inputs_result_is_kept_beside(earlier, clip):
    ended = run_cli("nmfd", clip("a.flac", part=1), "--no-plot")
    assert "a.wav was kept in out/a/nmfd.kept-1" in ended.stderr
    assert {**contents("out/a/nmfd.kept-1"), "mine.txt": b"the user's"} == earlier
    assert whole_result(FOLDER)["input"]["path"] == "a.flac"
    assert only_the_result_and_the_users_file()


def test_a_record_of_version_1_opens_whole_and_a_newer_one_is_left_alone(earlier):
    stored = json.loads((SAMPLES / "run_version_1.json").read_text())
    assert read_record(SAMPLES / "run_version_1.json") == stored
    written = json.loads(earlier["run.json"])
    assert all(
        written[key].keys() >= stored[key].keys() for key in ("input", "parameters", "result")
    )
    assert written.keys() >= stored.keys()
    (FOLDER / "run.json").write_text(json.dumps({**stored, "format_version": 2}))
    assert "from a newer nmfsep" in run_cli(*QUICK, 2).stderr


def commit(files, folder=Path("result")):
    with result_folder(folder) as result:
        for name, text in files.items():
            (result.staging / name).parent.mkdir(exist_ok=True)
            (result.staging / name).write_text(text)
        return result.commit({"summary": "", "result": {}, "fingerprint": "same"}, [], [])


@pytest.mark.parametrize("error", [OSError(errno.EIO, "broken"), KeyboardInterrupt()])
def test_a_swap_that_fails_at_any_move_is_undone(monkeypatch, error):
    commit({"a.wav": "1", "edited.wav": "1", "stale.wav": "1", "old/1.js": "1"})
    Path("result/edited.wav").write_text("the user's")
    before, replace = contents("result"), os.replace
    new = {"a.wav": "2", "edited.wav": "2", "new/1.js": "2"}
    # The journal, run.json, the edited file and three of ours go; three and run.json come.
    for failing in range(10):
        calls = iter(range(99))

        def faulty(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise error
            replace(source, target)

        monkeypatch.setattr(os, "replace", faulty)
        with pytest.raises(type(error)):
            commit(new)
        assert contents("result") == before
        assert not Path("result/new").exists()


def test_all_is_on_the_drive_before_the_record_vouches_for_it(monkeypatch):
    commit({"a.wav": "1"})
    events, replace = [], os.replace
    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", lambda a, b: (events.append(str(b)), replace(a, b)))
    commit({"a.wav": "2", "parts/1.js": "2"})
    inode = {
        name: Path("result", name).stat().st_ino for name in [*contents("result"), "", "parts"]
    }
    moved, vouched = events.index("result/parts/1.js"), events.index("result/run.json")
    assert {inode["a.wav"], inode["parts/1.js"], inode["run.json"]} <= set(events[:moved])
    assert {inode[""], inode["parts"]} <= set(events[moved:vouched])
    assert inode[""] in events[vouched:]


@pytest.mark.parametrize("call", ["os.fsync", "fcntl.flock"])
@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EIO])
def test_a_drive_without_syncs_or_locks_is_written_to_and_a_broken_one_is_not(
    monkeypatch, call, number
):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(call, refuse)
    if number == errno.EIO:
        with pytest.raises(OSError, match="output error"):
            commit({"a.wav": "1"})
        assert not Path("result/run.json").exists()
    else:
        commit({"a.wav": "1"})
        assert contents("result").keys() == {"a.wav", "run.json"}


def test_macos_files_are_no_part_of_a_result():
    assert commit({"a.wav": "1", "._a.wav": "notes", ".DS_Store": "icons"})["files"] == ["a.wav"]
