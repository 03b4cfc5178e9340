"""Sounds whose make-up is known, and the fixtures."""

from functools import cache

import numpy as np
import soundfile
from scipy import signal

from tests.running import FIXTURES

PIANO = FIXTURES / "piano/passage/audio.flac"
LOOP = FIXTURES / "kit/loop/mix.flac"
SONG = FIXTURES / "drums/song/mix.flac"
ROOM = FIXTURES / "array/talkers/mix.flac"
MICS = FIXTURES / "array/talkers/mics.csv"
PIECES = ("kick", "snare", "hihat")
# What each command needs in order to run.
RUNS = {
    "transcribe": [PIANO],
    "nmfd": [LOOP],
    "drums": [SONG],
    "separate-array": [ROOM, "--mics", MICS],
    "doa": [ROOM, "--mics", MICS],
}


@cache
def load(path):
    audio, rate = soundfile.read(path, dtype="float32")
    audio.flags.writeable = False
    return audio, rate


def loop_stems():
    return [load(LOOP.with_stem(piece))[0] for piece in PIECES]


def voices():
    return [load(path)[0] for path in sorted((FIXTURES / "speech").glob("*.flac"))]


def placed(sound, times, seconds, rate):
    track = np.zeros(round(seconds * rate))
    for time in times:
        room = track[round(time * rate) :][: len(sound)]
        room += sound[: len(room)]
    return track


def faded(sound, rate, seconds=0.01):
    return sound * signal.windows.tukey(len(sound), 2 * seconds * rate / len(sound))


def struck(pitch, seconds, rate):
    """A decaying tone with eight partials, whose balance depends on the pitch."""
    time = np.arange(round(seconds * rate)) / rate
    numbers = np.arange(1, 9)
    sizes = np.random.default_rng(pitch).uniform(0.5, 1, 8) / numbers
    frequencies = 440 * 2 ** ((pitch - 69) / 12) * numbers
    partials = np.sin(2 * np.pi * np.outer(time, frequencies)) @ (sizes * (frequencies < rate / 2))
    damped = np.minimum(time[::-1] / 0.07, 1) ** 2
    return faded(partials * np.exp(-2 * time) * damped, rate)


def played(notes, rate):
    """Notes are (onset, offset, pitch)."""
    seconds = max(note[1] for note in notes) + 0.3
    return sum(placed(struck(p, off - on, rate), [on], seconds, rate) for on, off, p in notes)


def sweep(start, end, seconds, rate):
    time = np.arange(round(seconds * rate)) / rate
    return faded(signal.chirp(time, start, seconds, end, "logarithmic"), rate)


def noise_band(low, high, seconds, rate, seed=0):
    noise = np.random.default_rng(seed).standard_normal(round(seconds * rate))
    return signal.sosfilt(signal.butter(6, [low, high], "bandpass", fs=rate, output="sos"), noise)
