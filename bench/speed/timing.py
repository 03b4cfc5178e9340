"""Things timed in turns, so that a busy moment costs each alike."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

NMFSEP = [sys.executable, "-m", "nmfsep"]
_MEASURE = Path(__file__).with_name("measure.py")


class Cost(NamedTuple):
    seconds: float
    megabytes: float = 0.0  # at the peak


Run = Callable[[], Cost]


def process(*command: object, **variables: str) -> Run:
    """A function that runs the command and gives its cost."""

    def run() -> Cost:
        words = [sys.executable, "-I", str(_MEASURE), *map(str, command)]
        ended = subprocess.run(words, env=os.environ | variables, capture_output=True, check=False)
        if ended.returncode:
            sys.exit(f"{command} failed:\n{ended.stderr.decode()}")
        return Cost(*map(float, ended.stdout.split()))

    return run


def call(function: Callable[[], object], per: int = 1) -> Run:
    """The same for a function here, whose time is divided by `per`."""

    def run() -> Cost:
        time.sleep(0.2)  # the last library's threads spin for a while
        began = time.perf_counter()
        function()
        return Cost((time.perf_counter() - began) / per)

    return run


def in_turns(runs: Sequence[Run], rounds: int, warm_up: int = 1) -> list[Sequence[Cost]]:
    """Each run's costs, after the rounds that warm them up."""
    return list(
        zip(*[[run() for run in runs] for _ in range(warm_up + rounds)][warm_up:], strict=True)
    )


def shown(costs: Sequence[Cost]) -> str:
    seconds, peak = median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs)
    text = f"{seconds:.2f} s" if seconds > 0.1 else f"{1000 * seconds:.1f} ms"
    return f"{text}, {peak:.0f} MB" if peak else text


def ratio(above: Sequence[Cost], below: Sequence[Cost]) -> str:
    """The median of the rounds' ratios, and their range."""
    ratios = [a.seconds / b.seconds for a, b in zip(above, below, strict=True)]
    return f"{median(ratios):.2f}x ({min(ratios):.2f} to {max(ratios):.2f})"


def compare(
    label: str,
    ours: Run,
    theirs: Run,
    rounds: int,
    words: str = "the peer's time over ours",
    warm_up: int = 1,
) -> None:
    mine, other = in_turns([ours, theirs], rounds, warm_up)
    print(
        f"{label}: {shown(mine)} against {shown(other)}; {words} {ratio(other, mine)}", flush=True
    )
