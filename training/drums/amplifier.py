"""Guitar amplifiers. Audio is mono float32 at `RATE`."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from nmfsep.typing import Floats
from training import effects
from training.drums.sampler import between, lowpass
from training.kits import RATE


def overdriven(rng: Generator, audio: Floats, drive: float) -> Floats:
    """Through one overdriven stage and a loudspeaker."""
    driven = np.tanh(
        effects.unit_power(audio) * np.float32(drive) + np.float32(rng.uniform(0, 0.3))
    )
    return lowpass(driven - lowpass(driven, 40, 1), rng.uniform(2500, 6500), 4)


def high_gain(rng: Generator, audio: Floats) -> Floats:
    """Through two stages and a closed cabinet: its fizz is like a cymbal, its thump like a kick."""
    tight = effects.unit_power(audio - lowpass(audio, between(rng, 80, 900), 1))
    first = np.tanh(tight * between(rng, 2, 25) + np.float32(rng.uniform(0, 0.4)))
    second = np.tanh((first - lowpass(first, 60, 1)) * between(rng, 1.5, 12))
    resonance = signal.lfilter(*signal.iirpeak(between(rng, 80, 170), 1.5, RATE), second)
    scoop = lowpass(second, 1500, 1) - lowpass(second, 300, 1)
    voiced = second + between(rng, 0.3, 5) * resonance - rng.uniform(0, 1) * scoop
    voiced += between(rng, 0.1, 2.5) * (second - lowpass(second, 2000, 1))
    cone = rng.normal(0, 0.06, 200) * np.exp(-np.arange(200) / 60)
    cone[0] = 1
    speaker = lowpass(effects.convolve(voiced, cone), rng.uniform(3500, 7500), 6)
    return speaker - lowpass(speaker, 60, 1)
