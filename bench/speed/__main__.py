"""Speed and memory, as ratios to a peer in the same run."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

import click
from threadpoolctl import threadpool_info

from bench.speed.inputs import live, reading
from bench.speed.material import COMMANDS, MICS, OPTIONS, Case, arguments, recording
from bench.speed.timing import NMFSEP, Cost, Run, compare, in_turns, process, ratio, shown

PACKAGE = Path(__file__).parents[2] / "nmfsep"
SCRIPTS = Path(__file__).parent / "peers"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def commands(folder: Path, peers: Path, rounds: int) -> None:
    def basic_pitch(path: Path) -> Run:
        run = process(peers / "basic-pitch", folder, path)

        def afresh() -> Cost:
            for earlier in folder.glob("*.mid"):  # it refuses to replace its own result
                earlier.unlink()
            return run()

        return afresh

    def script(name: str, last: Path) -> Callable[[Path], Run]:
        return lambda path: process(peers / "python", SCRIPTS / name, path, last)

    for command, seconds, plot, name, peer in (
        ("transcribe", 30, True, "basic-pitch", basic_pitch),
        ("transcribe", 30, False, "basic-pitch", basic_pitch),
        ("drums", 120, False, "librosa's HPSS", script("hpss.py", folder)),
        ("separate-array", 60, False, "pyroomacoustics' AuxIVA", script("auxiva.py", folder)),
        ("separate-array", 5, False, "pyroomacoustics' FastMNMF2", script("fastmnmf2.py", folder)),
        ("doa", 5, False, "pyroomacoustics' NormMUSIC", script("normmusic.py", MICS)),
    ):
        case, flags = COMMANDS[command], [] if plot else ["--no-plot"]
        ours = process(*NMFSEP, *arguments(case, seconds, folder), *flags)
        theirs = peer(recording(case, seconds, folder))
        compare(f"{' '.join([command, *flags])}, {seconds} s, and {name}", ours, theirs, rounds)


def engines(folder: Path, peers: Path, rounds: int) -> None:
    subprocess.run([peers / "python", "-m", "bench.speed.engines", str(rounds)], check=True)


def plots(folder: Path, peers: Path, rounds: int) -> None:
    for command, case in COMMANDS.items():
        line = [*NMFSEP, *arguments(case, 5, folder)]
        drawn, bare = in_turns([process(*line), process(*line, "--no-plot")], rounds)
        added = median(a.seconds - b.seconds for a, b in zip(drawn, bare, strict=True))
        print(f"{command}, 5 s: {shown(drawn)}, of which the plot is {added:.2f} s", flush=True)


def _lengths(case: Case, seconds: int, folder: Path) -> None:
    """With the plot, at this length and at ten times it."""
    short, long = (process(*NMFSEP, *arguments(case, n, folder))() for n in (seconds, 10 * seconds))
    costs = f"{seconds} s: {shown([short])}; {10 * seconds} s: {shown([long])}"
    print(f"{case.line}, {costs}; {long.seconds / short.seconds:.1f}x the time", flush=True)
    shutil.rmtree(folder / "out")


def options(folder: Path, peers: Path, rounds: int) -> None:
    for case in (*COMMANDS.values(), *OPTIONS):
        _lengths(case, case.usual_seconds, folder)


def hour(folder: Path, peers: Path, rounds: int) -> None:
    for case in (*COMMANDS.values(), *OPTIONS):
        _lengths(case, 360, folder)


def _batch(folder: Path) -> list[Any]:
    (folder / "batch").mkdir(exist_ok=True)
    for number in range(20):
        shutil.copy(recording(COMMANDS["drums"], 15, folder), folder / "batch" / f"{number}.wav")
    return [*NMFSEP, "drums", folder / "batch", "-o", folder / "out"]


def jobs(folder: Path, peers: Path, rounds: int) -> None:
    line = _batch(folder)
    runs = process(*line, "-j2"), process(*line, "-j1", **ONE_THREAD), process(*line, "-j1")
    two, *ones = in_turns(runs, rounds, warm_up=0)
    for label, one in zip(("one thread", "all threads"), ones, strict=True):
        print(f"20 files: -j 2 {shown(two)}; -j 1 on {label} {shown(one)}, {ratio(one, two)}")


def cluster(folder: Path, peers: Path, rounds: int) -> None:
    line, file = [*_batch(folder), "--no-plot", "--duration=0.1"], folder / "scheduler.json"
    with ExitStack() as stack:
        for role in ("scheduler --port 0", *["worker --nthreads 1 --no-nanny"] * 2):
            words: list[Any] = [
                *role.split(),
                "--host=127.0.0.1",
                "--no-dashboard",
                "--scheduler-file",
                file,
            ]
            child = subprocess.Popen(
                [sys.executable, "-m", "dask", *words], stderr=subprocess.DEVNULL
            )
            stack.callback(child.kill)
        time.sleep(6)
        remote = ["--scheduler", json.loads(file.read_text())["address"]]
        one = [*line[:4], folder / "batch" / "0.wav", *line[5:]]
        runs = [process(*each, *where) for where in (remote, ["-j2"]) for each in (line, one)]
        many, first, local, local_first = (
            median(c.seconds for c in costs) for costs in in_turns(runs, rounds)
        )
    there, here = (1000 * (a - b) / 19 for a, b in ((many, first), (local, local_first)))
    print(f"cluster: {first:.2f} s to begin, then {there:.0f} ms a file; with -j 2, {here:.0f} ms")


PARTS: dict[str, Callable[[Path, Path, int], None]] = {
    part.__name__: part
    for part in (commands, engines, plots, reading, live, jobs, cluster, options, hour)
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--peers", type=Path, default=".venv-peers/bin", help="Their environment's bin.")
@click.option("--rounds", default=3)
def main(parts: Sequence[str], peers: Path, rounds: int) -> None:
    """Without PARTS, all but hour."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # basic-pitch's runtime would report to its maker
    compileall.compile_dir(PACKAGE, quiet=1)  # as pip has done for the peers
    for library in threadpool_info():  # OPENBLAS_CORETYPE can halve the speed of matrix products
        print(library["internal_api"], library["version"], library.get("architecture", ""))
    with tempfile.TemporaryDirectory() as folder:
        for name in parts or list(PARTS)[:-1]:
            print(f"== {name} ==", flush=True)
            PARTS[name](Path(folder), peers, rounds)


if __name__ == "__main__":
    main()
