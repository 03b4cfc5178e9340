"""Random rooms, microphones and noise. Audio is float32 (samples,) and keeps its length and timing.

Rooms and equalisers come as impulse responses, so that one can be applied to several stems.
"""

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from nmfsep.typing import Floats


def convolve(audio: Floats, response: Floats) -> Floats:
    return signal.oaconvolve(audio, response.astype(np.float32))[: len(audio)]


def room(rng: Generator, rate: int, longest: float = 2.5, wettest: float = 6.0) -> Floats:
    """Direct sound, early reflections and a tail whose treble dies first; of unit energy.

    The reverberation time is up to `longest` seconds, and the reverberation is from 18 dB under
    the direct sound to `wettest` dB over it.
    """
    decay = np.exp(rng.uniform(np.log(0.15), np.log(longest)))
    time = np.arange(int(decay * rate)) / rate
    white = rng.standard_normal(len(time))
    bass = signal.sosfilt(signal.butter(1, min(1500, rate / 4), fs=rate, output="sos"), white)
    treble = (white - bass) * 1e-3 ** (time / (decay * rng.uniform(0.3, 0.9)))
    tail = (bass * 1e-3 ** (time / decay) + treble) * np.minimum(time / rng.uniform(0.005, 0.05), 1)
    tail /= np.linalg.norm(tail)
    tail[rng.integers(rate // 1000 + 1, rate // 25, 8)] += rng.normal(0, rng.uniform(0, 0.3), 8)
    response = tail * 10 ** (rng.uniform(-18, wettest) / 20)
    response[0] = 1
    return (response / np.linalg.norm(response)).astype(np.float32)


def equaliser(rng: Generator, rate: int, depth: float = 5.0) -> Floats:
    """A minimum-phase filter: a tilt, bumps of about `depth` dB, and a microphone's bass cut."""
    size = 1 << int(np.log2(rate / 4))
    hertz = np.maximum(fft.rfftfreq(size, 1 / rate), 10)
    octaves = np.log2(hertz / 700)
    knots = np.arange(-6, 6, rng.uniform(0.5, 2))
    gain = np.interp(octaves, knots, rng.normal(0, depth * rng.uniform(0.2, 1), len(knots)))
    gain += rng.normal(0, 0.35 * depth) * np.clip(octaves, -3, 3.5)
    gain -= 10 * np.log10(1 + (np.exp(rng.uniform(np.log(20), np.log(160))) / hertz) ** 4)
    cepstrum = fft.irfft(gain * np.log(10) / 20)
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return fft.irfft(np.exp(fft.rfft(cepstrum)))[: size // 2].astype(np.float32)


def noise(rng: Generator, samples: int, rate: int) -> Floats:
    """Anything from white hiss to rumble, of unit power."""
    size = fft.next_fast_len(samples, real=True)
    hertz = np.maximum(fft.rfftfreq(size, 1 / rate), 20).astype(np.float32)
    spectrum = fft.rfft(rng.standard_normal(size, np.float32)) * hertz ** -rng.uniform(0, 1.1)
    return unit_power(fft.irfft(spectrum, size)[:samples])


def hum(rng: Generator, samples: int, rate: int) -> Floats:
    """Mains at about 50 or 60 Hz, from a pure tone to a buzz, of unit power."""
    harmonics = np.arange(1, rng.choice([2, 4, 6, 12, 40]))
    weights = harmonics ** -rng.uniform(0, 2) * np.exp(rng.normal(0, 0.7, len(harmonics)))
    weights[1::2] *= rng.choice([0.05, 1, 1, 3])
    phases = np.exp(2j * np.pi * rng.random(len(harmonics)))
    cycle = fft.irfft(np.append(0, weights * phases), 1 << 14)
    turns = np.arange(samples) * (rng.choice([50, 60]) + rng.normal(0, 0.05)) / rate
    return unit_power(cycle[(turns * len(cycle)).astype(int) % len(cycle)])


def unit_power(audio: Floats) -> Floats:
    return (audio / (audio.std() + 1e-20)).astype(np.float32)


def exponential_decay(time: Floats, seconds: float) -> Floats:
    """From 1 to 1/e in `seconds`. It stops short of denormal numbers, which are slow."""
    return np.exp(np.maximum(time / -float(seconds), -30))
