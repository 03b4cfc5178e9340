"""Notes played on a struck or plucked instrument that is altered at random for each clip."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import signal

from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training import effects
from training.transcription.instruments import Instrument, amplitude
from training.transcription.recording import RATE, body, thumps

_PLACES = 5  # on the soundboard, each with a response of its own
_UNDAMPED = 89  # a piano has no dampers from this key up
_BRIGHT = 90  # the velocity from which a sample is played as it is
_TIME = np.arange(5 * RATE, dtype=np.float32) / RATE  # as long as any note rings


def play(
    rng: Generator,
    instrument: Instrument,
    notes: Sequence[Note],
    samples: int,
    fretted: bool = False,
) -> Floats:
    """Each key borrows a neighbour's sample, and has its own tuning, loudness, decay and place."""
    keys = np.arange(128)
    borrowed = keys + rng.normal(0, 1.5) + rng.normal(0, rng.uniform(0, 2), 128)
    cents = rng.normal(0, rng.uniform(1, 6), 128) + rng.uniform(-15, 12) * ((keys - 64) / 44) ** 3
    gains = rng.normal(0, 1.6, 128) - rng.uniform(0, 0.4) * np.maximum(keys - 70, 0)
    fading = rng.uniform(-0.3, 1) + rng.normal(0, 0.25, 128)
    unison_cents = rng.normal(0, rng.choice([0, 1, 2.5]), 128)
    places = rng.integers(_PLACES, size=128)
    hardness, sympathy = rng.normal(-4, 14), 10 ** (rng.uniform(-50, -25) / 20)
    dampers = _Dampers(rng, notes, fretted)
    dullness = rng.choice([0, rng.uniform(0, 1)])
    intonation = 0.7  # cents
    if fretted:  # one string to a note, stopped in several places
        intonation, unison_cents = rng.uniform(2, 10), 0 * unison_cents

    buses = np.zeros((_PLACES, samples + len(_TIME)), np.float32)
    for note in notes:
        key, envelope = note.pitch, dampers.envelope(note)
        index = instrument.nearest(borrowed[key], note.velocity + hardness + rng.normal(0, 8))
        pitch = key + (cents[key] + rng.normal(0, intonation)) / 100
        wave = instrument.transposed(index, pitch, len(envelope), RATE)
        if unison_cents[key]:  # a key's strings beat against each other
            second = instrument.transposed(index, pitch + unison_cents[key] / 100, len(wave), RATE)
            wave = 0.7 * wave + 0.3 * second
        wave = _dulled(wave, note, dullness) * np.exp(-float(fading[key]) * _TIME[: len(wave)])
        if fretted and note.offset - note.onset < 0.3 and rng.random() < 0.25:  # half muted
            wave *= rng.uniform(0.3, 1) * np.exp(-_TIME[: len(wave)] / rng.uniform(0.05, 0.2))
        wave = amplitude(note.velocity) * wave + sympathy * _resonance(rng, wave, note, notes)
        first = round(note.onset * RATE)
        buses[places[key], first : first + len(wave)] += 10 ** (gains[key] / 20) * wave * envelope

    depth = 10 ** (rng.uniform(-15, 6) / 20)
    audio = _action_noise(rng, notes, samples)
    for bus in buses:
        audio += effects.convolve(bus[:samples], body(rng, depth))
    return audio


def _dulled(wave: Floats, note: Note, dullness: float) -> Floats:
    """A soft blow loses its upper partials, which a set of few samples cannot show."""
    if not dullness or note.velocity >= _BRIGHT:
        return wave
    octaves = 4 * (1 - dullness * (1 - note.velocity / _BRIGHT)) ** 2  # above the fundamental
    pole = np.exp(-2 * np.pi * midi_to_hz(max(note.pitch, 48) + 12 * octaves) / RATE)
    return signal.lfilter(np.array([1 - pole], "f"), np.array([1, -pole], "f"), wave)


class _Dampers:
    """They fall a little after the key or the pedal rises, and leave the string a faint ring."""

    def __init__(self, rng: Generator, notes: Sequence[Note], fretted: bool) -> None:
        self._rng = rng
        self._decays = rng.uniform(0.02, 0.12) * rng.lognormal(0, 0.25, 128)  # seconds
        self._decays *= 2 ** ((60 - np.arange(128)) / 40)
        self._decays[_UNDAMPED:] = 0.4
        self._lag = rng.uniform(-0.01, 0.045)  # seconds
        self._soonest = rng.uniform(0.04, 0.12)  # seconds after the hammer
        if fretted:  # a finger stops the string at once, and the note ends as it dies
            self._decays, self._soonest = self._decays / 2, 0.03
            self._lag = rng.uniform(-0.08, -0.025)
        self._ring = 10 ** (rng.uniform(-45, -16, 128).clip(max=rng.uniform(-45, -16)) / 20)
        self._slowness: dict[float, float] = {}  # by offset: notes under one pedal end alike
        # In a quick change of pedal the dampers only touch the strings, which then ring on.
        quick_share = 0 if fretted else rng.choice([0, 0.5, 0.9])
        self._touches = {
            offset: rng.uniform(0.08, 0.3)  # seconds
            for offset, count in Counter(note.offset for note in notes).items()
            if count > 2 and rng.random() < quick_share
        }

    def envelope(self, note: Note) -> Floats:
        rng = self._rng
        half_pedal = rng.uniform(1.5, 3) if rng.random() < 0.1 else 1
        slowness = self._slowness.setdefault(note.offset, rng.lognormal(0, 0.25) * half_pedal)
        held = max(note.offset - note.onset + self._lag + rng.normal(0, 0.008), self._soonest)
        decay, ring = float(slowness * self._decays[note.pitch]), float(self._ring[note.pitch])
        since = np.maximum(_TIME[: int((held + max(5 * decay, 1.2)) * RATE)] - float(held), 0)
        damped = np.minimum(since, self._touches.get(note.offset, np.inf))
        envelope = (1 - ring) * np.exp(-damped / decay - since) + ring * np.exp(-since / 0.3)
        return envelope * np.minimum(_TIME[len(envelope) - 1 :: -1] / 0.15, 1)


def _resonance(rng: Generator, wave: Floats, note: Note, notes: Sequence[Note]) -> Floats:
    """A held string sounds again, faintly and without an attack, when others are struck."""
    resonance = np.zeros_like(wave)
    later = [other for other in notes if note.onset + 0.1 < other.onset < note.offset]
    for index in rng.permutation(len(later))[:3]:
        other, skipped = later[index], RATE // 12
        stretch = resonance[round((other.onset - note.onset) * RATE) + skipped :]
        swell = np.minimum(_TIME[: len(stretch)] / 0.04, 1) * wave[skipped : skipped + len(stretch)]
        first = len(wave) - len(stretch) - skipped
        resonance[first:-skipped] += amplitude(other.velocity) * rng.lognormal(0, 0.5) * swell
    return resonance


def _action_noise(rng: Generator, notes: Sequence[Note], samples: int) -> Floats:
    """The knock of each hammer or finger, and the softer one of each damper."""
    knock, damper = 10 ** (rng.uniform([-38, -55], [-12, -32]) / 20)
    times = [time for note in notes for time in (note.onset, note.offset)]
    sizes = [size for note in notes for size in (knock * (note.velocity / 127) ** 1.5, damper / 3)]
    return thumps(rng, np.array(times), np.array(sizes), samples)
