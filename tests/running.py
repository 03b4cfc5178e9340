"""Ways to run the command in a test."""

import io
import subprocess
import sys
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
