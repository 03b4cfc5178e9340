"""Instruments made of sines, for timbres that no sample set has."""

from functools import cache

import numpy as np
from numpy.random import Generator

from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.typing import Floats
from training.transcription.instruments import SAMPLE_RATE, SECONDS, Instrument

VARIANTS = 64  # of each kind; they are kept, since one takes as long to make as a clip

_HIGHEST = 8000  # Hz
_TIME = np.arange(int(SECONDS * SAMPLE_RATE), dtype=np.float32) / SAMPLE_RATE


@cache
def struck(variant: int) -> Instrument:
    """From decaying test tones to stiff, beating strings that are struck near one end."""
    rng = np.random.default_rng([0, variant])
    pitches = np.arange(22, 109, 5)
    partials, tilt = rng.choice([1, 3, 6, 10, *[24] * 8]), rng.uniform(0.5, 2)
    stiffness = rng.uniform(1e-4, 8e-4) if partials == 24 else 0
    hammer, roughness, decay = rng.uniform(0.08, 0.2), rng.uniform(0, 0.8), rng.uniform(0.5, 3)
    waves = np.zeros((len(pitches), len(_TIME)), np.float32)
    for wave, pitch in zip(waves, pitches.tolist(), strict=True):
        for number in range(1, partials + 1):
            stretch = np.sqrt(1 + stiffness * 2 ** (max(pitch - 60, -14) / 9) * (number**2 - 1))
            frequency = float(midi_to_hz(pitch) * number * stretch)
            if frequency > _HIGHEST:
                break
            size = number**-tilt * np.exp(rng.normal(0, roughness))
            rate = decay * (0.6 + frequency / 1200) * rng.uniform(0.6, 1.4)
            partial = _sine(rng, frequency) * np.exp(-rate * _TIME)
            if stiffness:  # a second string, slightly out of tune, that rings for longer
                size *= abs(np.sin(np.pi * number * hammer)) + 0.05
                ringing = np.exp(-rate * rng.uniform(0.2, 1) * _TIME)
                partial += rng.uniform(0, 0.7) * _sine(rng, frequency + rng.normal(0, 1)) * ringing
            wave += float(size) * partial
    waves *= np.minimum(_TIME / rng.uniform(0.001, 0.008), 1)
    return _instrument(pitches, waves, sustained=False)


@cache
def sustained(variant: int) -> Instrument:
    """From test tones to reeds and voices, with formants and partials that waver."""
    rng = np.random.default_rng([1, variant])
    lowest = rng.choice([24, 32, 36, 44, 50, 55, 60, 70])
    pitches = np.arange(lowest, min(lowest + 43, 109), 3)
    partials, tilt = rng.choice([1, 3, 8, *[30] * 9]), rng.uniform(0.3, 1.8)
    even = rng.choice([1, 1, 1, rng.uniform(0.03, 0.4)])  # a clarinet's even partials are weak
    roughness, wavering, attack = (
        rng.uniform(0.1, 0.8),
        rng.uniform(0, 0.2),
        rng.uniform(0.003, 0.05),
    )
    formants = np.exp(rng.uniform(np.log([300, 800, 2000]), np.log([900, 2200, 3500])))
    heights, cut_off = rng.uniform(0, 5, 3), rng.uniform(1200, 6000)
    knots = np.arange(0, SECONDS + 0.2, 0.15)
    waves = np.zeros((len(pitches), len(_TIME)), np.float32)
    for wave, pitch in zip(waves, pitches, strict=True):
        for number in range(1, min(partials, int(_HIGHEST / midi_to_hz(pitch))) + 1):
            frequency = float(midi_to_hz(pitch) * number)
            size = number**-tilt * np.exp(rng.normal(0, roughness))
            size *= 1 + heights @ (1 / (1 + np.square(6 * np.log(frequency / formants))))
            size /= 1 + (frequency / cut_off) ** 2
            if number in (2, 4):
                size *= even
            envelope = np.interp(_TIME, knots, size * np.exp(rng.normal(0, wavering, len(knots))))
            envelope *= np.minimum(_TIME / (attack * number**0.4 * rng.uniform(0.6, 1.5)), 1)
            wave += envelope * _sine(rng, frequency)
    return _instrument(pitches, waves, sustained=True)


@cache
def whistle() -> Instrument:
    rng, pitches = np.random.default_rng(2), np.arange(66, 105, 3)
    waves = np.array([_sine(rng, frequency) for frequency in midi_to_hz(pitches).tolist()])
    return _instrument(pitches, waves, sustained=True)


def _sine(rng: Generator, frequency: float) -> Floats:
    return np.sin(2 * np.pi * frequency * _TIME + rng.uniform(0, 2 * np.pi))


def _instrument(pitches: np.ndarray, waves: Floats, sustained: bool) -> Instrument:
    waves /= waves[:, : SAMPLE_RATE // 5].std(axis=1, keepdims=True)
    return Instrument(pitches, np.full(len(pitches), 80), waves, sustained)
