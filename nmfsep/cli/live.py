"""A live command: a line of JSON for each moment of one input, and no folder."""

import errno
import json
import os
import sys
from collections.abc import Sequence, Set
from pathlib import Path

from nmfsep.batch.settings import Settings
from nmfsep.cli.console import print_warning
from nmfsep.commands.base import Command
from nmfsep.errors import OptionError, about
from nmfsep.io.audio.raw import parse_raw

_INTERVAL = 0.1  # seconds between lines
_USED = {"duration", "raw", "track", "json", "quiet"}  # of the settings


def run_live(command: Command, inputs: Sequence[str], settings: Settings, given: Set[str]) -> int:
    """Until the input ends, or whoever reads the lines has gone. `given` names settings."""
    if unused := sorted(given - _USED):
        flag = Settings.flags(unused[0])[-1]
        raise OptionError(f"--live only prints lines, and does not use {flag}. Leave it out.")
    if len(inputs) > 1:
        raise OptionError("--live follows one input. Give one, or - for standard input.")
    command = command.prepared()

    from nmfsep.batch.memory import reuse_memory
    from nmfsep.io.audio.live import open_live
    from nmfsep.parallel import single_threaded_blas

    reuse_memory()
    path, shown = (None, "stdin") if inputs[0] == "-" else (Path(inputs[0]), inputs[0])
    raw = parse_raw(settings.raw) if settings.raw else None
    with about(shown), open_live(path, raw, settings.track) as audio, single_threaded_blas():
        feed = command.listener(
            audio.rate, audio.channels, lambda text: print_warning(f"{shown}: {text}")
        )
        for count, block in enumerate(audio.blocks(_INTERVAL), 1):
            time = round(count * _INTERVAL, 1)
            if not _print_line(json.dumps({"time": time, **feed(block)})):
                break
            if settings.duration and time >= settings.duration:
                break
    return 0


def _print_line(line: str) -> bool:
    """False once the reader has closed the pipe, which Windows reports as EINVAL."""
    try:
        print(line, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return False
    return True
