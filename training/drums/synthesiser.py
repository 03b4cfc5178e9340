"""The synthesisers of dance music and hip-hop: basses, plucks, leads and pads.

A sequencer repeats their short notes exactly, as it does the drums, so they are what most easily
passes for a drum.
"""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import fft

from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.typing import Floats
from training.drums.sampler import Voice, between
from training.effects import exponential_decay
from training.kits import RATE

_CYCLE = 2048  # samples in a wavetable
_CUTOFFS = 48  # wavetables through which the filter sweeps
_HARMONICS = np.arange(1, 400, dtype=np.float32)
_HIGHEST = 17_000  # hertz
_BARS = ((1,), (1, 2, 3), (1, 3, 6.2), (1, 4, 10), (1, 2.76, 5.4), (1, 5.9))  # their partials


def subtractive(rng: Generator, role: str) -> Voice:
    """Detuned oscillators through a closing, resonant filter. `role` is bass, pluck or pad."""
    weights = _waveform(rng)
    closed = between(rng, *{"bass": (1, 12), "pluck": (1, 8), "pad": (3, 40)}[role])  # harmonics
    cutoffs = closed * np.geomspace(1, between(rng, 1, 30), _CUTOFFS, dtype=np.float32)
    ratio, damping = _HARMONICS / cutoffs[:, None], between(rng, 0.2, 1.6)
    spectra = -1j * weights / (1 - ratio**2 + 1j * damping * ratio) ** rng.integers(1, 3)
    closing, wobble = between(rng, 0.015, 0.4), between(rng, 8, 50) * (rng.random() < 0.1)
    attack = between(rng, 0.005, 0.4) if role == "pad" else between(rng, 0.001, 0.012)
    decay = between(rng, *{"bass": (0.08, 5), "pluck": (0.04, 0.6), "pad": (1, 20)}[role])
    detunings = rng.normal(0, between(rng, 0.002, 0.012), rng.choice([1, 1, 2, 3]))
    takes = rng.choice([1, 3])  # one is an oscillator that restarts with each note

    @cache
    def tables(pitch: float) -> Floats:
        heard = spectra[:, midi_to_hz(pitch) * _HARMONICS < _HIGHEST].astype(np.complex64)
        cycles = fft.irfft(np.pad(heard, ((0, 0), (1, 0))), _CYCLE)
        return cycles.ravel() / cycles[_CUTOFFS // 2].std()

    @cache
    def note(pitch: float, samples: int, _: int) -> Floats:
        time = np.arange(samples, dtype=np.float32) / RATE
        opening = np.cos(time * wobble / 2) ** 2 if wobble else exponential_decay(time, closing)
        table = (opening * (_CUTOFFS - 1)).astype(np.int32) * _CYCLE
        sound = np.zeros(samples, np.float32)
        for detuning in detunings:
            turns = time * float(midi_to_hz(pitch) * (1 + detuning)) + rng.random()
            sound += tables(pitch).take(table + ((turns * _CYCLE).astype(np.int32) & _CYCLE - 1))
        return sound * np.minimum(time / attack, 1) * exponential_decay(time, decay)

    return lambda pitch, samples: note(round(pitch, 1), samples, rng.integers(takes))


def sub_bass(rng: Generator) -> Voice:
    """A sine, pure or driven; some fall into their pitch and die away, as a tuned 808 does."""
    drop, falling = rng.uniform(0, 1) * (rng.random() < 0.35), between(rng, 0.01, 0.06)
    attack, decay = between(rng, 0.002, 0.04), between(rng, 0.35, 10)
    drive, bias = between(rng, 0.1, 5), rng.uniform(0, 0.4)
    restarts = rng.random() < 0.7

    def voice(pitch: float, samples: int) -> Floats:
        time = np.arange(samples, dtype=np.float32) / RATE
        turns = float(midi_to_hz(pitch)) * (
            time + drop * falling * (1 - exponential_decay(time, falling))
        )
        sine = np.sin(2 * np.pi * (turns + (0 if restarts else rng.random())))
        sine *= np.minimum(time / attack, 1) * exponential_decay(time, decay)
        return np.tanh(drive * sine + bias) - float(np.tanh(bias))

    return voice


def _waveform(rng: Generator) -> Floats:
    """The amplitudes of `_HARMONICS`."""
    sawtooth, odd = 1 / _HARMONICS, _HARMONICS % 2
    pulse = sawtooth * np.sin(np.pi * rng.uniform(0.1, 0.4) * _HARMONICS)
    uneven = sawtooth ** rng.uniform(0.7, 2.5) * rng.lognormal(0, 1.2, len(_HARMONICS))
    shapes = (sawtooth, sawtooth, sawtooth * odd, sawtooth**2 * odd, pulse, uneven, uneven)
    return shapes[rng.integers(len(shapes))]


def frequency_modulated(rng: Generator, longest: float) -> Voice:
    """A sine that another one brightens at first: bells, electric pianos, plucks and basses."""
    ratio = rng.choice([0.5, 1, 1, 1, 2, 2, 3, 4, 7, 14, 1.41, 3.5])
    depth, fading = between(rng, 0.1, 6) / max(1, ratio / 3), between(rng, 0.008, 0.4)
    attack, decay = between(rng, 0.0005, 0.008), between(rng, 0.03, longest)

    @cache
    def note(pitch: float, samples: int) -> Floats:
        time = np.arange(samples, dtype=np.float32) / RATE
        phase = time * float(2 * np.pi * midi_to_hz(pitch))
        phase += depth * exponential_decay(time, fading) * np.sin(float(ratio) * phase)
        return np.sin(phase) * np.minimum(time / attack, 1) * exponential_decay(time, decay)

    return lambda pitch, samples: note(round(pitch, 1), samples)


def mallets(rng: Generator) -> Voice:
    """A struck bar or tine. Only its tune tells it from a wood block."""
    ratios = _BARS[rng.integers(len(_BARS))]
    levels = [1, *(between(rng, 0.02, 0.8) for _ in ratios[1:])]
    decay, attack = between(rng, 0.025, 0.6), between(rng, 0.0003, 0.004)

    @cache
    def note(pitch: float, samples: int) -> Floats:
        time = np.arange(samples, dtype=np.float32) / RATE
        sound = np.zeros(samples, np.float32)
        for ratio, level in zip(ratios, levels, strict=True):
            if (hertz := ratio * float(midi_to_hz(pitch))) < _HIGHEST:
                ringing = exponential_decay(time, decay / ratio**0.7)
                sound += level * np.sin(2 * np.pi * hertz * time) * ringing
        return sound * np.minimum(time / attack, 1)

    return lambda pitch, samples: note(round(pitch, 1), samples)
