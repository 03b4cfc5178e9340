"""All the players but the drummer. Each gives mono float32 at `RATE`."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import soundfile
from numpy.random import Generator

from nmfsep.typing import Floats
from training import effects
from training.debian import unpacked
from training.drums import score
from training.drums.sampler import (
    Played,
    add,
    at_speed,
    between,
    lowpass,
    perform,
    sing,
    synthesised,
)
from training.drums.studio import Studio
from training.drums.synthesiser import sub_bass, subtractive
from training.drums.vocals import vocal
from training.kits import RATE

Player = Callable[[Studio, score.Plan, int], Floats]

# General MIDI programs.
_BASSES = (32, 33, 33, 34, 34, 35, 36, 37, 38, 39, 87)
_GUITARS = (24, 25, 25, 26, 27, 27, 28, 28, 29, 30)
_KEYS = (0, 0, 0, 1, 2, 4, 4, 5, 6, 7, 11, 16, 17, 18, 21, 45, 46, 48, 50, 52, 61, 61, 62, 89, 90)
_LEADS = (0, 9, 11, 12, 22, 26, 27, 29, 30, 40, 42, 45, 53, 56, 57, 65, 66, 71, 73, 104, 105, 108)
_SYNTHETIC = {"electronic": 0.85, "hip-hop": 0.6, "pop": 0.25}  # the chance of such a bass


def _amplified(rng: Generator, audio: Floats, drive: float) -> Floats:
    """Through an overdriven amplifier and its loudspeaker."""
    driven = np.tanh(
        effects.unit_power(audio) * np.float32(drive) + np.float32(rng.uniform(0, 0.3))
    )
    return lowpass(driven - lowpass(driven, 40, 1), rng.uniform(2500, 6500), 4)


@cache
def _recorded_guitars() -> list[Floats]:
    """The guitar tracks of Sectoid's four songs (Carlos Viola Iborra, MIT licence)."""
    paths = sorted(unpacked("fretsonfire-songs-sectoid").rglob("guitar.ogg"))
    return [soundfile.read(path, dtype="float32")[0][:, 0].copy() for path in paths]


def bass(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    rng = studio.rng
    if rng.random() < _SYNTHETIC.get(plan.genre, 0):
        voice = sub_bass(rng) if rng.random() < 0.45 else subtractive(rng, "bass")
    elif rng.random() < 0.3:
        voice = synthesised(rng, plucked=True)
    else:
        voice = studio.voice([32] if plan.genre == "jazz" else _BASSES, ["bass-electric"])
    audio = perform(rng, voice, score.bass_line(rng, plan), samples)
    if rng.random() < 0.25:
        audio = _amplified(rng, audio, between(rng, 0.4, 3))
    return lowpass(audio, between(rng, 150, 3000)) if rng.random() < 0.3 else audio


def guitar(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    rng = studio.rng
    if not studio.held_out and rng.random() < 0.3:
        recording = _recorded_guitars()[rng.integers(4)]
        first = rng.integers(len(recording) - 2 * samples)
        return at_speed(recording[first:], 2 ** rng.uniform(-0.35, 0.5), samples)
    driven = rng.random() < (0.65 if plan.genre == "rock" else 0.15)
    notes = score.chords(rng, plan, int(rng.integers(38, 52)), fifths=driven and rng.random() < 0.7)
    voice = (
        synthesised(rng, plucked=True)
        if rng.random() < 0.2
        else studio.voice(_GUITARS, ["guitar-acoustic", "guitar-electric", "guitar-nylon"])
    )
    audio = effects.unit_power(perform(rng, voice, notes, samples))
    if rng.random() < 0.5:
        _add_noises(rng, audio, notes, between(rng, 1500, 12000), between(rng, 0.002, 0.015), 0.8)
    return _amplified(rng, audio, between(rng, 1, 30)) if driven else audio


def keys(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    rng = studio.rng
    synthetic = rng.random() < 0.7 * _SYNTHETIC.get(plan.genre, 0)
    voice = (
        subtractive(rng, str(rng.choice(["pad", "pluck"]))) if synthetic else studio.voice(_KEYS)
    )
    return perform(rng, voice, score.chords(rng, plan, int(rng.integers(40, 64))), samples)


def lead(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    notes = score.melody(
        studio.rng, plan, int(studio.rng.integers(48, 70)), between(studio.rng, 0.5, 3)
    )
    return perform(studio.rng, studio.voice(_LEADS), notes, samples)


def arpeggiator(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    rng = studio.rng
    voice = subtractive(rng, "pluck") if rng.random() < 0.75 else studio.voice(_LEADS)
    return perform(rng, voice, score.arpeggio(rng, plan, int(rng.integers(42, 76))), samples)


def singer(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    rng = studio.rng
    if studio.held_out or rng.random() < 0.1:
        return sing(rng, score.melody(rng, plan, int(rng.integers(42, 60))), samples)
    audio = vocal(rng, samples)
    if rng.random() < 0.25:  # a second voice
        audio += vocal(rng, samples) * studio.gain(-10, 0)
    if rng.random() < 0.3:
        audio = np.tanh(audio * between(rng, 0.2, 1.5))
    return audio - lowpass(audio, between(rng, 60, 250), 1)


def piano(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    """Both hands, with the knock of the action, which is what most resembles a drum."""
    rng = studio.rng
    notes = score.melody(rng, plan, int(rng.integers(55, 78)), between(rng, 0.6, 5))
    notes += score.melody(rng, plan, int(rng.integers(30, 55)), between(rng, 0.6, 5))
    notes += score.chords(rng, plan, int(rng.integers(33, 66))) * (rng.random() < 0.6)
    audio = effects.unit_power(perform(rng, studio.voice([0, 0, 1], ["piano"]), notes, samples))
    _add_noises(rng, audio, notes, between(rng, 100, 900), 0.03, 0.6)
    return audio


def _add_noises(
    rng: Generator,
    audio: Floats,
    notes: Sequence[Played],
    hertz: float,
    seconds: float,
    loudest: float,
) -> None:
    """A burst of noise below `hertz` at each note, as a pick or a hammer makes."""
    decay = np.exp(-np.arange(int(5 * seconds * RATE)) / (seconds * RATE))
    noise = effects.unit_power(lowpass(rng.standard_normal(RATE), hertz))
    noise *= loudest * between(rng, 0.05, 1)
    for note in notes:
        add(audio, noise[rng.integers(RATE // 2) :][: len(decay)] * decay * note.level, note.onset)
