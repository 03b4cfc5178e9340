"""Electronic drum sounds in the manner of analogue drum machines, each drawn at random."""

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from nmfsep.typing import Floats

RATE = 44_100


def _time(decay: float) -> Floats:
    return np.arange(int(min(7 * decay + 0.03, 3) * RATE)) / RATE


def _band(signal: Floats, low: float, high: float) -> Floats:
    passed = sosfilt(butter(2, [low, high], "bandpass", fs=RATE, output="sos"), signal)
    return passed / passed.std()


def _falling_tone(rng: Generator, t: Floats, pitch: float, drop: float, decay: float) -> Floats:
    frequency = pitch * (1 + drop * np.exp(-t / rng.uniform(0.006, 0.04)))
    return np.sin(2 * np.pi * np.cumsum(frequency) / RATE) * np.exp(-t / decay)


def _kick(rng: Generator) -> Floats:
    decay = np.exp(rng.uniform(np.log(0.04), np.log(0.35)))
    t = _time(decay)
    body = _falling_tone(rng, t, rng.uniform(40, 68), rng.uniform(0.3, 4), decay)
    click = _band(rng.normal(size=len(t)), 800, rng.uniform(2000, 9000)) * np.exp(-t / 0.004)
    return np.tanh(rng.uniform(0.5, 3) * (body + rng.uniform(0, 0.25) * click))


def swept_kick(rng: Generator) -> Floats:
    """The kick of dance music: a sine that falls through several octaves, held and then cut off."""
    length = np.exp(rng.uniform(np.log(0.08), np.log(0.4)))
    t = np.arange(int(length * RATE)) / RATE
    punch = rng.uniform(40, 220) * np.exp(-t / rng.uniform(0.015, 0.07))
    click = rng.uniform(0, 3000) * np.exp(-t / rng.uniform(0.001, 0.006))
    body = np.sin(2 * np.pi * np.cumsum(rng.uniform(36, 62) + punch + click) / RATE)
    body *= (1 - (t / length) ** rng.uniform(0.5, 3)) ** rng.uniform(1, 2)
    hiss = _band(rng.normal(size=len(t)), 1500, 12_000) * np.exp(-t / rng.uniform(0.003, 0.03))
    return (body + rng.uniform(0, 0.12) * hiss).astype(np.float32)


def _tom(rng: Generator, pitch: float) -> Floats:
    decay = rng.uniform(0.08, 0.25)
    t = _time(decay)
    skin = _band(rng.normal(size=len(t)), 300, 4000) * np.exp(-t / 0.03)
    return _falling_tone(rng, t, pitch, rng.uniform(0.1, 0.7), decay) + rng.uniform(0, 0.1) * skin


def _snare(rng: Generator) -> Floats:
    decay, pitch = rng.uniform(0.03, 0.1), rng.uniform(160, 280)
    t = _time(decay)
    shell = sum(_falling_tone(rng, t, pitch * k, 0.3, decay * 0.6) / k for k in (1, 1.8))
    wires = _band(rng.normal(size=len(t)), rng.uniform(400, 2000), rng.uniform(5000, 15000))
    return shell + rng.uniform(0.15, 0.7) * wires * np.exp(-t / decay)


def _clap(rng: Generator) -> Floats:
    decay, gap = rng.uniform(0.03, 0.1), rng.uniform(0.007, 0.012)
    t = _time(decay)
    envelope = np.where(t < 3 * gap, np.exp(-(t % gap) / 0.004), np.exp(-(t - 3 * gap) / decay))
    noise = _band(rng.normal(size=len(t)), rng.uniform(600, 1100), rng.uniform(1800, 5000))
    return noise * envelope


def _metal(rng: Generator, partials: Floats, low: float, decay: float) -> Floats:
    """Square waves at inharmonic pitches and some noise, high-passed."""
    t = _time(decay)
    squares = np.sign(np.sin(2 * np.pi * partials[:, None] * t)).sum(axis=0)
    ringing = _band(squares + rng.uniform(0, 3) * rng.normal(size=len(t)), low, 17_000)
    return ringing * np.exp(-t / decay)


def synthesise(seed: int) -> dict[str, list[Floats]]:
    """A kit: each piece's sounds, every one (samples,) at `RATE`."""
    rng = np.random.default_rng(seed)
    partials, low, pitch = rng.uniform(200, 900, 6), rng.uniform(4000, 9000), rng.uniform(80, 110)
    return {
        "kick": [_kick(rng)],
        "snare": [_snare(rng)],
        "clap": [_clap(rng)],
        "hat_closed": [_metal(rng, partials, low, rng.uniform(0.008, 0.035))],
        "hat_open": [_metal(rng, partials, low, rng.uniform(0.07, 0.2))],
        "tom": [_tom(rng, pitch * ratio) for ratio in (1, 1.4, 1.9)],
        "crash": [_metal(rng, partials * 1.3, rng.uniform(2000, 4000), rng.uniform(0.4, 0.8))],
    }
