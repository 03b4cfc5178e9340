"""Ways to run the command in a test."""

import hashlib
import io
import json
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from nmfsep.cli.main import run

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"
SAMPLES = ROOT / "tests" / "samples"
COMMAND = [sys.executable, "-m", "nmfsep"]


class Ended(NamedTuple):
    returncode: int
    stdout: str
    stderr: str


def run_cli(*arguments):
    """In this process, which is quick."""
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        status = run([str(argument) for argument in arguments])
    return Ended(status, stdout.getvalue(), stderr.getvalue())


def run_process(*arguments, **options):
    """As a process of its own; `options` go to `subprocess.run`."""
    ended = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, **options)
    text = (stream.decode(errors="replace") for stream in (ended.stdout, ended.stderr))
    return Ended(ended.returncode, *text)


def start(*arguments, command=COMMAND, **options):
    """A process that is still running."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*command, *map(str, arguments)], **pipes, **options)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return found


def contents(folder):
    """Every file's bytes, hidden ones too."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def whole_result(folder):
    """The folder's run.json, having checked that every file is as it says."""
    record = json.loads(Path(folder, "run.json").read_text())
    found = {n: hashlib.sha256(Path(folder, n).read_bytes()).hexdigest() for n in record["files"]}
    assert found == record["checksums"]
    return record
