"""Dry clips to learn from: synthetic voices, General MIDI instruments, machines and birds."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from scipy import signal

from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training.soundfonts import Part, render

RATE, SECONDS = 16_000, 5
_TIME = np.arange(RATE * SECONDS) / RATE
_TEXT = (
    "Well, I thought we had agreed on Thursday. No? Then let me look at the calendar again. "
    "The northern road was closed all winter, and nobody in the village could remember a longer "
    "one. Six, seven, eight. Is this thing switched on? She sells fresh fish on Saturdays, just "
    "outside the station. Oh, really? How many more will we need when your uncle arrives?"
)


def voices() -> list[Floats]:
    """About twenty seconds from each of flite's and some of eSpeak NG's voices."""
    commands = [
        ["flite", "-voice", name, "-t", _TEXT, "-o"] for name in ("slt", "rms", "awb", "kal16")
    ]
    commands += [["espeak-ng", "-v", name, _TEXT, "-w"] for name in ("en+f3", "de+m2")]
    spoken = []
    with tempfile.TemporaryDirectory() as folder:
        for command in commands:
            subprocess.run([*command, path := Path(folder, "voice.wav")], check=True)
            spoken.append(soxr.resample(*soundfile.read(path), RATE))
    return spoken


def utterance(rng: Generator, voice: Floats) -> Floats:
    """Higher or lower, and sometimes short."""
    first = rng.integers(len(voice) - 7 * RATE)
    clip = soxr.resample(voice[first : first + 7 * RATE], RATE, RATE * rng.uniform(0.8, 1.25))
    clip = clip[: len(_TIME)] * np.exp(np.interp(_TIME, range(6), rng.normal(0, 0.25, 6)))
    return clip * (rng.choice([1.5, 3, 5, 5, 5]) > _TIME)


def music(rng: Generator, count: int) -> Iterator[Floats]:
    """Tunes, chords and drum patterns, fifteen to a run of the synthesiser."""
    for _ in range(count // 15):
        parts = []
        for slot in range(15):
            is_drums, start = slot == 0, slot * (SECONDS + 1)
            parts.append(
                Part(
                    0 if is_drums else int(rng.integers(120)),
                    _notes(rng, start, is_drums),
                    is_drums,
                )
            )
        audio = render("fluid", parts, 15 * (SECONDS + 1), RATE).mean(axis=1)
        clips = audio.reshape(15, -1)[:, : len(_TIME)]
        clips = clips / (clips.std(axis=1, keepdims=True) + 1e-9)
        yield from clips
        yield from (clips[0] + gain * rng.choice(clips[1:]) for gain in (0, 0.1, 0.3, 1))


def _notes(rng: Generator, start: float, is_drums: bool) -> list[Note]:
    beat, pitch = rng.choice([0.13, 0.2, 0.3, 0.5, 1.0]), int(rng.integers(45, 80))
    held, chord = rng.uniform(0.4, 1), [[0], [0], [0, -12], [0, 4, 7]][rng.integers(4)]
    notes, time = [], 0.0
    while time < SECONDS - 0.1:
        length = min((0.15 if is_drums else beat) * rng.choice([1, 1, 2]), SECONDS - time)
        pitch = int(np.clip(pitch + rng.integers(-4, 5), 36, 90))
        pitches = (
            rng.choice([36, 36, 38, 42, 42, 45, 48, 51], 2) if is_drums else np.add(pitch, chord)
        )
        end, velocity = start + time + held * length, int(rng.integers(60, 120))
        notes += [Note(start + time, end, int(each), velocity) for each in set(pitches)]
        time += length
    return notes


def machine(rng: Generator) -> Floats:
    """Noise, a hum or both; steady, throbbing, wailing, beeping or knocking."""
    corners = np.sort(np.exp(rng.uniform(np.log(40), np.log(3500), 2))) * [1, 2]
    band = signal.butter(1, corners, "bandpass", fs=RATE, output="sos")
    noise = signal.sosfilt(band, rng.standard_normal(len(_TIME)))
    wail = rng.choice([0, 0, 0.02, 0.3]) * np.sin(2 * np.pi * rng.uniform(0.2, 3) * _TIME)
    pitch = np.exp(rng.uniform(np.log(50), np.log(1200)))
    hum = _harmonics(pitch * (1 + wail), rng.random(rng.choice([1, 4, 20])) ** 2)
    share = rng.choice([0, 0.1, 0.7, 1])
    cycle = (
        np.cumsum(np.exp(rng.uniform(0, 2.5) + rng.choice([0, 0.6]) * _wander(rng, 20))) / RATE % 1
    )
    envelopes = [1, 1, 1 + 0.7 * np.sin(2 * np.pi * cycle), cycle < 0.4, np.exp(-12 * cycle)]
    return ((1 - share) * noise / noise.std() + share * hum / hum.std()) * envelopes[
        rng.integers(5)
    ]


def bird(rng: Generator) -> Floats:
    """Whistled or harsh syllables that sweep, in phrases."""
    pitch = np.exp(rng.uniform(np.log(700), np.log(6000)))
    cycle = np.cumsum(rng.uniform(1.5, 12) * np.exp(0.3 * _wander(rng, 15))) / RATE % 1
    syllables = np.sin(np.pi * np.minimum(cycle / rng.uniform(0.3, 0.9), 1)) ** 2
    contour = pitch * np.exp(rng.normal(0, 0.3) * (cycle - 0.3) + 0.1 * _wander(rng, 40))
    call = _harmonics(contour, rng.uniform(0.05, 0.9) ** np.arange(6))
    return call * syllables * np.clip(3 * _wander(rng, 6) + 2, 0.02, 1)


def _harmonics(pitches: Floats, sizes: Floats) -> Floats:
    numbers = np.arange(1, len(sizes) + 1)[:, None]
    phases = 2 * np.pi * np.cumsum(pitches) / RATE
    return sizes @ (np.sin(numbers * phases) * (numbers * pitches < RATE / 2))


def _wander(rng: Generator, points: int) -> Floats:
    return np.interp(_TIME, np.linspace(0, SECONDS, points), rng.standard_normal(points))
