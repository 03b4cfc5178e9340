"""A line on a wind, a bowed string or a voice, with slurs, swells, scoops, vibrato and tremolo."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training import effects
from training.transcription.instruments import Instrument, amplitude
from training.transcription.recording import RATE, body, thumps

_TOUCHING = 0.04  # seconds between notes that can be slurred


class _Style(NamedTuple):
    """How one player plays. Pitches are in semitones and times in seconds."""

    vibrato: float  # each way
    tremolo: float  # each way, as a share of the level
    rate: float  # of both, in hertz
    drift: float
    scoop: float
    glide: float  # the time that a slur takes to reach its pitch
    slurring: float  # the share of touching notes that are slurred
    attack: float
    release: float
    swell: float  # nepers
    seam: float  # samples skipped, with a faint click, each time that a sampler loops


def play(rng: Generator, instrument: Instrument, notes: Sequence[Note], samples: int) -> Floats:
    style = _style(rng)
    borrowed = np.arange(128) + rng.normal(0, 2) + rng.normal(0, rng.uniform(0, 2), 128)
    tuning, intonation = rng.normal(0, 0.06), rng.uniform(0.02, 0.13)
    audio = np.zeros(samples + 6 * RATE, np.float32)
    for number, note in enumerate(notes):
        slurred_from = None
        before = notes[number - 1]
        touches = abs(note.onset - before.offset) < _TOUCHING and before.pitch != note.pitch
        if touches and rng.random() < style.slurring:
            slurred_from = before.pitch - note.pitch
        held = note.offset - note.onset
        time = np.arange(int((held + 5 * style.release) * RATE), dtype=np.float32) / RATE
        positions = np.cumsum(2 ** (_bend(rng, style, time, slurred_from) / 12), dtype=np.float64)
        if slurred_from is not None or rng.random() < 0.15:  # without the sample's own attack
            positions += rng.uniform(0.04, 0.25) * RATE
        positions += style.seam * np.floor(time * style.rate / 1.4 + rng.random())
        index = instrument.nearest(borrowed[note.pitch], note.velocity)
        pitch = note.pitch + tuning + rng.normal(0, intonation)
        wave = instrument.transposed(index, pitch, int(positions[-1]) + 2, RATE)
        whole = positions.astype(int)
        wave = wave[whole] + (positions - whole) * (wave[whole + 1] - wave[whole])
        first = round(note.onset * RATE)
        wave *= amplitude(note.velocity) * _envelope(rng, style, time, held)
        audio[first : first + len(wave)] += wave

    audio = audio[:samples]
    breath = effects.noise(rng, samples, RATE) * np.abs(audio)
    audio += 10 ** (rng.uniform(-50, -20) / 20) * breath
    onsets = np.array([note.onset for note in notes])
    clicks = 10 ** (rng.uniform(-60, -25) / 20) * rng.exponential(1, len(notes))
    audio += thumps(rng, onsets, clicks, samples)
    return effects.convolve(audio, body(rng, 10 ** (rng.uniform(-18, 4) / 20)))


def _style(rng: Generator) -> _Style:
    vibratos = [0, rng.uniform(0.05, 0.3), rng.uniform(0.3, 0.6), rng.uniform(0.6, 1.15)]
    tremolos = [0, rng.uniform(0, 0.25), rng.uniform(0.25, 0.7)]
    return _Style(
        vibrato=float(rng.choice(vibratos, p=[0.45, 0.3, 0.12, 0.13])),
        tremolo=float(rng.choice(tremolos, p=[0.55, 0.33, 0.12])),
        rate=rng.uniform(4, 7.5),
        drift=rng.uniform(0, 0.1),
        scoop=float(rng.choice([0, 0.15, 0.3, 0.8])),
        glide=float(rng.choice([0.003, 0.003, 0.012, 0.03])),
        slurring=rng.uniform(0, 1),
        attack=float(np.exp(rng.uniform(np.log(0.005), np.log(0.09)))),
        release=rng.uniform(0.012, 0.07),
        swell=rng.uniform(0, 0.35),
        seam=float(rng.choice([0, rng.uniform(0, 4)], p=[0.85, 0.15])),
    )


def _bend(rng: Generator, style: _Style, time: Floats, slurred_from: int | None) -> Floats:
    """Semitones from the note's pitch."""
    depth = style.vibrato * rng.uniform(0.6, 1.1) * np.minimum(time / rng.uniform(0.01, 0.4), 1)
    bend = depth * _oscillation(rng, style.rate, time) + style.drift * _wander(rng, time, 0.2)
    if slurred_from is None:
        return bend + style.scoop * rng.normal(-0.6, 0.7) * np.exp(-time / rng.uniform(0.02, 0.07))
    return bend + min(max(slurred_from, -4), 4) * np.exp(-time / style.glide)


def _envelope(rng: Generator, style: _Style, time: Floats, held: float) -> Floats:
    attack = min(style.attack * rng.lognormal(0, 0.4), held / 2)
    envelope = np.minimum(time / attack, 1) * np.exp(-np.maximum(time - held, 0) / style.release)
    envelope *= np.exp(style.swell * _wander(rng, time, 0.4) + rng.normal(-0.1, 0.3) * time)
    if rng.random() < 0.4:  # the player eases off towards the note's end
        easing = np.clip(1 + (time - held) / min(rng.uniform(0.05, 0.4), held / 2), 0, 1)
        envelope *= 1 - rng.uniform(0.2, 0.8) * easing
    return envelope * (1 + style.tremolo * _oscillation(rng, style.rate, time))


def _oscillation(rng: Generator, rate: float, time: Floats) -> Floats:
    phase = 2 * np.pi * rate * rng.uniform(0.93, 1.07) * time + rng.uniform(0, 2 * np.pi)
    return np.sin(phase + 0.4 * _wander(rng, time, 0.3))


def _wander(rng: Generator, time: Floats, seconds: float) -> Floats:
    """A random curve of about unit size, which turns every so many seconds."""
    knots = np.arange(-rng.uniform(0, seconds), time[-1] + seconds, seconds)
    return np.interp(time, knots, rng.standard_normal(len(knots))).astype(np.float32)
