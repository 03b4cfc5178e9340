"""Random recordings with their notes, for each family of instruments."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training import effects
from training.transcription import composer, ensembles, instruments, struck, sustained, synthesisers
from training.transcription.instruments import Instrument
from training.transcription.recording import RATE, record

SECONDS = 15.0

_SAMPLES = round(SECONDS * RATE)
_PIANO_SHARES = (0.34, 0.2, 0.3, 0.16)  # by how many distinct recordings each has
_SYNTHETIC_SHARE = 0.15  # of struck instruments; twice that of sustained ones


class Clip(NamedTuple):
    audio: Floats  # (samples,) at RATE
    notes: list[Note]


def piano(rng: Generator) -> Clip:
    return _performance(rng, [_piano(rng)], [composer.piano_piece(rng, SECONDS)])


def guitar(rng: Generator) -> Clip:
    notes = composer.guitar_piece(rng, SECONDS)
    return Clip(
        record(rng, struck.play(rng, _guitar(rng), notes, _SAMPLES, fretted=True), 0), notes
    )


def chorale(rng: Generator) -> Clip:
    middles = np.linspace(48, 72, rng.choice([2, 3, 4, 4, 4, 4, 5]))
    players = [sustained_instrument(rng, middle) for middle in middles]
    lines = ensembles.chorale(rng, SECONDS, [player.compass for player in players])
    return _performance(rng, players, lines)


def ensemble(rng: Generator) -> Clip:
    """One to four players of any kind. One or two are at times accompanied."""
    players = [_other(rng) for _ in range(rng.choice([1, 1, 2, 2, 3, 4]))]
    lines = ensembles.independent_lines(rng, SECONDS, [player.compass for player in players])
    if len(players) < 3 and rng.random() < 0.3:
        players.append(_piano(rng) if rng.random() < 0.75 else _other(rng))
        lines.append(composer.piano_piece(rng, SECONDS, players[-1].compass))
    return _performance(rng, players, lines)


def no_music(rng: Generator) -> Clip:
    hum = effects.hum(rng, _SAMPLES, RATE) * rng.choice([0, 1, 10])
    audio = (effects.noise(rng, _SAMPLES, RATE) + hum).astype(np.float32)
    audio[: rng.choice([0, int(rng.integers(_SAMPLES // 2))])] = 0
    return Clip(record(rng, audio), [])


def one_note(rng: Generator, family: str) -> Clip:
    """As in a sample library: it mostly starts at once, and may be cut off while it sounds."""
    player = {"piano": _piano, "guitar": _guitar, "any": _other}[family](rng)
    if rng.random() < 0.25:
        player = (_piano, _other)[rng.integers(2)](rng)
    seconds, (low, high) = rng.choice([0.2, 0.3, 0.5, 1.0]) * rng.uniform(1, 1.5), player.compass
    onset = rng.choice([0, 0, rng.uniform(0, 0.05)])
    offset = seconds * rng.choice([1, 1, rng.uniform(0.5, 1)])
    pitch = np.clip(rng.integers(low - 3, high + 4), 21, 108)
    note = Note(onset, offset, int(pitch), int(rng.integers(40, 120)))
    dry = _played(rng, player, [note], round(seconds * RATE))
    return Clip(dry if rng.random() < 0.5 else record(rng, dry), [note])


def _performance(rng: Generator, players: list[Instrument], lines: list[list[Note]]) -> Clip:
    dry = np.zeros(_SAMPLES, np.float32)
    for player, line in zip(players, lines, strict=True):
        dry += _played(rng, player, line, _SAMPLES)
    return Clip(record(rng, dry), ensembles.merged(lines, SECONDS))


def _played(rng: Generator, player: Instrument, notes: list[Note], samples: int) -> Floats:
    play = sustained.play if player.sustained else struck.play
    return play(rng, player, notes, samples)


def _piano(rng: Generator) -> Instrument:
    if rng.random() < _SYNTHETIC_SHARE:
        return synthesisers.struck(int(rng.integers(synthesisers.VARIANTS)))
    return instruments.pianos()[rng.choice(len(_PIANO_SHARES), p=_PIANO_SHARES)]


def _guitar(rng: Generator) -> Instrument:
    if rng.random() < _SYNTHETIC_SHARE:
        return synthesisers.struck(int(rng.integers(synthesisers.VARIANTS)))
    guitars = instruments.guitars()  # the first two are recordings of every string
    return guitars[rng.integers(2 if rng.random() < 0.4 else len(guitars))]


def _other(rng: Generator) -> Instrument:
    if rng.random() < 2 * _SYNTHETIC_SHARE:
        return synthesisers.sustained(int(rng.integers(synthesisers.VARIANTS)))
    return instruments.others()[rng.integers(len(instruments.others()))]


def sustained_instrument(rng: Generator, pitch: float) -> Instrument:
    """One that can play around that pitch."""
    while True:
        player = _other(rng)
        if player.sustained and player.compass[0] + 7 <= pitch <= player.compass[1] - 7:
            return player
