"""What lies between a string or a reed and the file: a soundboard, a room, a microphone."""

import numpy as np
import soxr
from numpy.random import Generator

from nmfsep.typing import Floats
from training import effects

RATE = 16_000


def record(rng: Generator, audio: Floats, wettest: float = 8) -> Floats:
    """As a microphone in a room hears it, with hiss, and at times hum, knocks or a low cut-off."""
    if rng.random() < 0.9:
        audio = effects.convolve(audio, effects.room(rng, RATE, wettest=wettest))
    level = audio.std() or 1.0
    if rng.random() < 0.3:
        times = rng.uniform(0, len(audio) / RATE, rng.integers(1, 2 + len(audio) // RATE))
        audio = audio + thumps(rng, times, level * rng.exponential(0.5, len(times)), len(audio))
    audio = effects.convolve(audio, effects.equaliser(rng, RATE, 4))
    level = audio.std() or 1.0
    for source, probability in ((effects.noise, 0.9), (effects.hum, 0.2)):
        if rng.random() < probability:
            audio += level * 10 ** (rng.uniform(-60, -15) / 20) * source(rng, len(audio), RATE)
    if rng.random() < 0.06:  # an overloaded microphone
        ceiling = level * rng.uniform(3, 8)
        audio = ceiling * np.tanh(audio / ceiling)
    if rng.random() < 0.08:
        low = rng.choice([8000, 11_025])
        audio = soxr.resample(soxr.resample(audio, RATE, low), low, RATE)
    return audio


def body(rng: Generator, depth: float) -> Floats:
    """A short response that raises some partials and lowers others, as a soundboard does."""
    time = np.arange(RATE // 16) / RATE
    response = rng.standard_normal(len(time)) * np.exp(-time / rng.uniform(0.002, 0.012))
    response *= depth / np.linalg.norm(response)
    response[0] = 1
    return response / np.linalg.norm(response)


def thumps(rng: Generator, times: Floats, sizes: Floats, samples: int) -> Floats:
    """One random knock, repeated at `times` in seconds."""
    time = np.arange(RATE // 2) / RATE
    thump = effects.noise(rng, len(time), RATE) * np.exp(-time / rng.uniform(0.004, 0.09))
    pulses = np.zeros(samples, np.float32)
    pulses[np.minimum(times * RATE, samples - 1).astype(int)] = sizes
    return effects.convolve(pulses, thump)
