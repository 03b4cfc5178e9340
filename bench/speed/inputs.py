"""What it costs to take audio in: from compressed files, and live. Files are made with ffmpeg."""

import subprocess
import sys
from pathlib import Path
from statistics import median

import numpy as np
import soundfile
import soxr

from bench.speed.material import COMMANDS, recording
from bench.speed.timing import NMFSEP, compare, in_turns, process, shown

_OPEN = """
import pathlib, sys
from nmfsep.io.audio.recording import open_audio
excerpt = dict(zip(("start", "duration"), map(float, sys.argv[2:])))
with open_audio(pathlib.Path(sys.argv[1]), **excerpt) as source:
    source.levels
"""
_LIBSNDFILE = "import soundfile, sys; soundfile.read(sys.argv[1], dtype='float32')"
_LIVE_SECONDS = 60


def _ffmpeg(*arguments: str | Path) -> None:
    subprocess.run(["ffmpeg", "-nostdin", "-y", "-loglevel", "error", *arguments], check=True)


def reading(folder: Path, peers: Path, rounds: int) -> None:
    song = recording(COMMANDS["drums"], 240, folder)
    for suffix in ("mp3", "m4a", "opus"):
        path = folder / f"song.{suffix}"
        _ffmpeg("-i", song, path)
        ours = process(sys.executable, "-c", _OPEN, path)
        if suffix == "m4a":  # which libsndfile cannot read
            print(f"4 minutes of m4a: {shown(*in_turns([ours], rounds))}", flush=True)
        else:
            theirs = process(sys.executable, "-c", _LIBSNDFILE, path)
            compare(f"4 minutes of {suffix}, and libsndfile", ours, theirs, rounds)
    for source, suffix in (("m4a", "mkv"), ("m4a", "m4a"), ("mp3", "mp3"), ("m4a", "ts")):
        path = folder / f"hour.{suffix}"
        _ffmpeg("-stream_loop", "14", "-i", folder / f"song.{source}", "-c", "copy", path)
        (costs,) = in_turns([process(sys.executable, "-c", _OPEN, path, 3580, 10)], rounds)
        print(f"10 s at the end of an hour of {suffix}: {shown(costs)}", flush=True)


def live(folder: Path, peers: Path, rounds: int) -> None:
    """A file is followed as fast as it can be read, on one thread."""
    audio, rate = soundfile.read(recording(COMMANDS["doa"], _LIVE_SECONDS, folder))
    eight = np.hstack([audio, np.roll(audio, 1, axis=0)])
    for new_rate in (16_000, 48_000):
        path = folder / "live.wav"
        soundfile.write(path, soxr.resample(eight, rate, new_rate), new_rate)
        run = process(*NMFSEP, "doa", path, "--live", "--mics=matrix-creator", OMP_NUM_THREADS="1")
        share = median(cost.seconds for cost in in_turns([run], rounds)[0]) / _LIVE_SECONDS
        print(f"doa --live, eight channels at {new_rate} Hz: {share:.0%} of a core", flush=True)
