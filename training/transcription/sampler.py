"""Notes played on an instrument that is altered at random, so that no two clips share one."""

from collections.abc import Sequence

import numpy as np
import soxr
from numpy.random import Generator

from nmfsep.dsp.pitch import hertz
from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training import effects
from training.transcription.instruments import SAMPLE_RATE, Instrument

RATE = 16_000

_PLACES = 3  # on the soundboard, each with a response of its own
_UNDAMPED = 89  # a piano has no dampers from this key up


def decibels(velocity: float) -> float:
    """General MIDI's loudness curve."""
    return 40 * np.log10(velocity / 127)


def play(rng: Generator, instrument: Instrument, notes: Sequence[Note], samples: int) -> Floats:
    """Each key borrows a neighbour's sample, and has its own tuning, loudness and place."""
    keys = np.arange(128)
    borrowed = keys + rng.normal(0, 1.5) + rng.normal(0, rng.uniform(0, 1.5), 128)
    cents = rng.normal(0, rng.uniform(1, 6), 128) + rng.uniform(-15, 12) * ((keys - 64) / 44) ** 3
    gains = rng.normal(0, 1.3, 128) - rng.uniform(0, 0.4) * np.maximum(keys - 70, 0)
    places = rng.integers(_PLACES, size=128)
    damper, fading, hardness = rng.uniform(0.02, 0.1), rng.uniform(-0.3, 0.9), rng.normal(0, 14)
    vibrato = rng.choice([0, 12, 35]) * instrument.sustained
    buses = np.zeros((_PLACES, samples + 5 * RATE), np.float32)
    for note in notes:
        index = instrument.nearest(
            borrowed[note.pitch], note.velocity + hardness + rng.normal(0, 8)
        )
        detuning = cents[note.pitch] + rng.normal(0, 8 if instrument.sustained else 0.7)
        speed = 2 ** ((note.pitch + detuning / 100 - instrument.pitches[index]) / 12)
        release = damper * 2 ** ((60 - note.pitch) / 40) * rng.uniform(0.7, 1.4)
        if note.pitch >= _UNDAMPED and not instrument.sustained:
            release = 0.4
        held = note.offset - note.onset
        wave = instrument.waves[index, : int((held + 6 * release) * speed * SAMPLE_RATE)]
        if instrument.sustained and rng.random() < 0.3 and held > 0.2:
            wave = _slurred(rng, wave)
        wave = soxr.resample(wave, SAMPLE_RATE * speed, RATE, "LQ")[: 5 * RATE]
        time = np.arange(len(wave), dtype=np.float32) / RATE
        slope = rng.normal(0, 0.4) if instrument.sustained else fading + rng.normal(0, 0.2)
        wave *= np.exp(-float(slope) * time - np.maximum(time - float(held), 0) / float(release))
        wave *= np.minimum((time[-1] - time) / 0.15, 1) if held > time[-1] - 0.2 else 1
        if vibrato:
            wave = _with_vibrato(rng, wave, time, vibrato)
        first = round(note.onset * RATE)
        gain = 10 ** ((decibels(note.velocity) + gains[note.pitch]) / 20)
        buses[places[note.pitch], first : first + len(wave)] += float(gain) * wave
    depth = 10 ** (rng.uniform(-18, 3) / 20)
    audio = sum(effects.convolve(bus[:samples], _soundboard(rng, depth)) for bus in buses)
    if not instrument.sustained:
        audio += _action_noise(rng, notes, samples)
    return audio


def synthesiser(rng: Generator, sustained: bool) -> Instrument:
    """Sums of sines, from test tones to stiff, beating strings that are struck near one end."""
    pitches = np.arange(22, 109, 5)
    time = np.arange(3 * SAMPLE_RATE, dtype=np.float32) / SAMPLE_RATE
    partials, tilt = rng.choice([1, 3, 6, 10, 24, 24, 24]), rng.uniform(0.6, 2)
    stiffness = 0 if sustained or partials < 24 else rng.uniform(1e-4, 8e-4)
    hammer, roughness, decay = rng.uniform(0.08, 0.2), rng.uniform(0, 0.7), rng.uniform(0.6, 3)
    waves = np.zeros((len(pitches), len(time)), np.float32)
    for wave, pitch in zip(waves, pitches, strict=True):
        for number in range(1, partials + 1):
            stretch = np.sqrt(1 + stiffness * 2 ** (max(pitch - 60, -14) / 9) * (number**2 - 1))
            frequency = float(hertz(pitch) * number * stretch)
            if frequency > 8000:
                break
            size = number**-tilt * np.exp(rng.normal(0, roughness))
            partial = np.sin(2 * np.pi * frequency * time + rng.uniform(0, 6))
            if stiffness:
                size *= abs(np.sin(np.pi * number * hammer)) + 0.05
                partial += rng.random() * np.sin(2 * np.pi * (frequency + rng.normal(0, 1)) * time)
            if not sustained:
                partial *= np.exp(-decay * (0.6 + frequency / 1200) * rng.uniform(0.6, 1.4) * time)
            wave += float(size) * partial
    waves *= np.minimum(time / rng.uniform(0.001, 0.04 if sustained else 0.008), 1)
    waves /= waves[:, : SAMPLE_RATE // 10].std(axis=1, keepdims=True)
    return Instrument(pitches, np.full(len(pitches), 80), waves, sustained)


def record(rng: Generator, audio: Floats) -> Floats:
    """As a microphone in a room hears it, with hiss, and at times hum, knocks or a low cut-off."""
    if rng.random() < 0.9:
        audio = effects.convolve(audio, effects.room(rng, RATE))
    level = audio.std() or 1.0
    if rng.random() < 0.3:
        times = rng.uniform(0, len(audio) / RATE, rng.integers(1, 12))
        audio = audio + _thumps(rng, times, level * rng.exponential(0.5, len(times)), len(audio))
    audio = effects.convolve(audio, effects.equaliser(rng, RATE, 4))
    level = audio.std() or 1.0
    for source, chance in ((effects.noise, 0.9), (effects.hum, 0.2)):
        if rng.random() < chance:
            audio += level * 10 ** (rng.uniform(-60, -15) / 20) * source(rng, len(audio), RATE)
    if rng.random() < 0.08:
        low = rng.choice([8000, 11_025])
        audio = soxr.resample(soxr.resample(audio, RATE, low), low, RATE)
    return audio


def _slurred(rng: Generator, wave: Floats) -> Floats:
    """Without its attack, as when a player moves to a note in one breath or bow."""
    wave = wave[int(rng.uniform(0.03, 0.12) * SAMPLE_RATE) :]
    return wave * np.minimum(np.arange(len(wave), dtype=np.float32) / (0.03 * SAMPLE_RATE), 1)


def _with_vibrato(rng: Generator, wave: Floats, time: Floats, cents: float) -> Floats:
    turning = 2 * np.pi * rng.uniform(4.5, 7)
    delay = rng.uniform(0.3, 1) * cents / 1731 / turning * np.sin(turning * time)
    positions = np.arange(len(wave))
    warped = positions + delay * np.minimum(time / 0.3, 1) * RATE
    return np.interp(warped, positions, wave).astype(np.float32)


def _soundboard(rng: Generator, depth: float) -> Floats:
    """A short response that raises some partials and lowers others."""
    time = np.arange(RATE // 16) / RATE
    response = rng.standard_normal(len(time)) * np.exp(-time / rng.uniform(0.002, 0.012))
    response *= depth / np.linalg.norm(response)
    response[0] = 1
    return response / np.linalg.norm(response)


def _action_noise(rng: Generator, notes: Sequence[Note], samples: int) -> Floats:
    """The knock of each hammer or finger, and the softer one of each damper."""
    knock, damper = 10 ** (rng.uniform([-38, -55], [-12, -32]) / 20)
    times = [time for note in notes for time in (note.onset, note.offset)]
    sizes = [size for note in notes for size in (knock * (note.velocity / 127) ** 1.5, damper / 3)]
    return _thumps(rng, np.array(times), np.array(sizes), samples)


def _thumps(rng: Generator, times: Floats, sizes: Floats, samples: int) -> Floats:
    time = np.arange(RATE // 2) / RATE
    thump = effects.noise(rng, len(time), RATE) * np.exp(-time / rng.uniform(0.004, 0.09))
    pulses = np.zeros(samples, np.float32)
    pulses[np.minimum(times * RATE, samples - 1).astype(int)] = sizes
    return effects.convolve(pulses, thump)
