"""Acoustic drums and cymbals as sums of decaying modes and noise, each drawn at random.

The sampled kits are few, and mostly tight studio kits. These add what they lack: open and high
kicks, ringing toms, snares with the wires off, brushes, rides, and loose hi-hats.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft

from nmfsep.typing import Floats
from training.drums.sampler import between
from training.effects import exponential_decay

RATE = 32_000

_STRENGTHS = (0.3, 0.55, 0.8, 1.0)  # of the takes
_PERIOD = 1 << 14  # samples after which a noise repeats
_OCTAVES = np.log2(np.arange(1, _PERIOD // 2 + 2) * RATE / _PERIOD / 1000).astype(np.float32)
_MEMBRANE = np.array([1, 1.59, 2.14, 2.3, 2.65, 2.92, 3.16, 3.5, 4.06, 4.6, 5.4, 6.5])  # its modes

Range = tuple[float, float]


class _Drum(NamedTuple):
    """Decays are seconds to 1/e. Levels are decibels against the fundamental, at the attack."""

    pitch: Range  # hertz
    decay: Range
    overtones: Range  # level
    overtone_decay: Range
    click: Range  # level of the stick or the beater
    wires: Range = (-80, -79)  # level
    attack: Range = (0.0002, 0.001)  # seconds, of the click and the wires
    brightness: Range = (3000, 12_000)  # hertz, above which the wires fall away


class _Cymbal(NamedTuple):
    decay: Range  # at 4 kHz
    lowest: Range  # hertz, below which it falls away
    tonality: Range  # how far its partials stand out of the noise
    ping: Range  # decibels of the short start over the long wash
    attack: Range = (0.0002, 0.002)  # of the wash


# A piece is made in one of these ways, chosen evenly.
_MODELS: dict[str, list[_Drum] | list[_Cymbal]] = {
    "kick": [
        _Drum((42, 75), (0.02, 0.12), (-14, 2), (0.012, 0.05), (-28, -2)),  # damped
        _Drum((55, 108), (0.1, 0.9), (-20, 0), (0.02, 0.15), (-36, -10)),  # open, as in jazz
    ],
    "snare": [
        *[_Drum((150, 340), (0.02, 0.08), (-12, 3), (0.03, 0.3), (-16, 0), (-18, 0))] * 3,
        _Drum((170, 340), (0.03, 0.1), (-3, 12), (0.05, 0.3), (-8, 12)),  # wires off
        _Drum((160, 320), (0.02, 0.06), (-12, 0), (0.03, 0.15), (-10, 6), (-14, 4), (0.002, 0.012)),
    ],
    "brush": [
        _Drum((160, 320), (0.02, 0.08), (-12, 0), (0.03, 0.2), (-8, 12), (-10, 10), (0.001, 0.015)),
        _Drum(
            (160, 320),
            (0.02, 0.08),
            (-10, 3),
            (0.03, 0.3),
            (-12, 6),
            (-12, 6),
            (0.0005, 0.006),
            (9000, 20_000),
        ),
    ],
    "stick": [_Drum((350, 800), (0.006, 0.025), (-4, 8), (0.006, 0.04), (-8, 6), (-35, -15))],
    "tom0": [_Drum((68, 125), (0.1, 0.6), (-16, 0), (0.04, 0.25), (-26, -4))],
    "tom1": [_Drum((100, 165), (0.08, 0.5), (-16, 0), (0.04, 0.22), (-26, -4))],
    "tom2": [_Drum((125, 230), (0.07, 0.4), (-16, 0), (0.03, 0.2), (-26, -4))],
    "percussion": [
        _Drum((400, 1100), (0.015, 0.12), (-4, 10), (0.015, 0.15), (-10, 12)),
        _Drum((450, 900), (0.03, 0.15), (0, 14), (0.03, 0.15), (4, 22)),  # a cowbell
    ],
    "hat_closed": [_Cymbal((0.012, 0.07), (500, 7000), (0.3, 1.1), (-6, 8))],
    "hat_pedal": [_Cymbal((0.012, 0.06), (300, 6000), (0.3, 1.1), (-10, 4), (0.001, 0.008))],
    "hat_open": [_Cymbal((0.1, 0.7), (500, 6000), (0.3, 1.1), (-14, 3), (0.001, 0.03))],
    "ride": [_Cymbal((0.7, 2.5), (300, 5000), (0.9, 1.6), (3, 17))],
    "crash": [_Cymbal((0.35, 1.6), (300, 3000), (0.7, 1.4), (-12, 0), (0.002, 0.06))],
}
PIECES = tuple(_MODELS)


def takes(rng: Generator, piece: str) -> list[Floats]:
    """One instrument, struck from softly to hard: mono at `RATE`, at any level."""
    model = _MODELS[piece][rng.integers(len(_MODELS[piece]))]
    found = _drum(rng, model) if isinstance(model, _Drum) else _cymbal(rng, model)
    fade = np.minimum(np.linspace(3, 0, len(found[0]), dtype=np.float32), 1)
    return [take * fade for take in found]


def gain(decibels: float) -> np.float32:
    return np.float32(10 ** (decibels / 20))


def _drum(rng: Generator, model: _Drum) -> list[Floats]:
    modes = len(_MEMBRANE)
    hertz = between(rng, *model.pitch) * np.append(1, _MEMBRANE[1:] * rng.lognormal(0, 0.08, 11))
    decays = between(rng, *model.overtone_decay) * rng.lognormal(0, 0.5, modes)
    levels = gain(rng.uniform(*model.overtones)) * rng.lognormal(-0.7, 0.7, modes)
    levels *= _MEMBRANE ** -rng.uniform(0, 1.5)
    decays[0], levels[0] = between(rng, *model.decay), 1
    time = _time(max(decays.max(), 0.1))
    settling = between(rng, 0.01, 0.1)  # a struck head is tighter at first, and so higher
    bent = time + rng.uniform(0, 0.3) * settling * (1 - exponential_decay(time, settling))
    waves = np.stack([np.sin(float(2 * np.pi * each) * bent) for each in hertz])
    waves *= np.stack([exponential_decay(time, decay) for decay in decays])

    early, attack = time[:_PERIOD], between(rng, *model.attack)
    noises = [  # level, spectrum, decay: the head's many high modes, the click, the wires
        ((-18, 0), _band(rng, hertz[0], hertz[0] * between(rng, 2, 10)), between(rng, 0.008, 0.04)),
        (
            model.click,
            _band(rng, between(rng, 500, 4000), between(rng, 3000, 14_000)),
            between(rng, 0.003, 0.02),
        ),
        (
            model.wires,
            _band(rng, between(rng, 300, 2500), between(rng, *model.brightness)),
            between(rng, 0.03, 0.12),
        ),
    ]
    envelopes = [
        gain(rng.uniform(*level)) * exponential_decay(early, decay) for level, _, decay in noises
    ]
    found = []
    for strength in _STRENGTHS:
        take = (levels * rng.lognormal(0, 0.3, modes)).astype(np.float32) @ waves
        for envelope, (_, spectrum, _) in zip(envelopes, noises, strict=True):
            noise = (
                _noise(rng, spectrum)[: len(early)]
                * envelope
                * (1 - exponential_decay(early, attack))
            )
            take[:_PERIOD] += noise * np.float32(strength**0.5 * rng.lognormal(0, 0.25))
        found.append(take)
    return found


def _cymbal(rng: Generator, model: _Cymbal) -> list[Floats]:
    decay, lowest = between(rng, *model.decay), between(rng, *model.lowest)
    time = _time(decay)
    partials = rng.standard_normal(len(_OCTAVES), np.float32) * rng.uniform(*model.tonality)
    partials *= np.interp(_OCTAVES, [1, 4], [1.2, 0.5]).astype(np.float32)  # dense in the treble
    spectrum = _band(rng, lowest, between(rng, 6000, 20_000))
    spectrum += gain(rng.uniform(-35, -10)) * _band(rng, 300, 1500)
    spectrum *= np.exp(np.minimum(partials, 4))
    treble = np.clip((_OCTAVES - rng.uniform(1.5, 2.5)) / 1.2, 0, 1)
    swell = 1 - exponential_decay(time, between(rng, *model.attack))
    ping = gain(rng.uniform(*model.ping)) * exponential_decay(
        time, min(between(rng, 0.008, 0.08), decay / 2)
    )
    low_envelope = swell * exponential_decay(
        time, decay * rng.uniform(1, 1.6)
    ) + ping * rng.uniform(0.2, 1)
    high_envelope = swell * exponential_decay(
        time, decay * rng.uniform(0.3, 1)
    ) + ping * rng.uniform(1, 2)
    balance = np.linalg.norm(spectrum * treble) / np.linalg.norm(spectrum * (1 - treble))
    found: list[Floats] = []
    for strength in _STRENGTHS:
        take = np.resize(_noise(rng, spectrum * (1 - treble)), len(time)) * low_envelope
        high = np.resize(_noise(rng, spectrum * treble), len(time)) * high_envelope
        found.append(take + high * np.float32(balance * strength**0.5 * rng.lognormal(0, 0.2)))
    return found


def _time(decay: float) -> Floats:
    return np.arange(int(min(7 * decay, 4) * RATE), dtype=np.float32) / RATE


def _band(rng: Generator, low: float, high: float) -> Floats:
    """A bumpy spectrum that falls away below `low` and above `high` hertz."""
    knots = np.arange(-9, 5, rng.uniform(0.2, 0.8))
    decibels = rng.normal(0, 3, len(knots))
    decibels -= rng.uniform(8, 18) * np.maximum(np.log2(low / 1000) - knots, 0)
    decibels -= rng.uniform(8, 18) * np.maximum(knots - np.log2(high / 1000), 0)
    return np.interp(_OCTAVES, knots, 10 ** (decibels / 20)).astype(np.float32)


def _noise(rng: Generator, spectrum: Floats) -> Floats:
    """`_PERIOD` samples of unit power."""
    weights = rng.standard_normal(2 * len(spectrum), np.float32).view(np.complex64)
    noise = fft.irfft(spectrum * weights)
    return noise / noise.std()
