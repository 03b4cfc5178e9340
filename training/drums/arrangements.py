"""Passages of Freedoom's songs (BSD licence): parts and grooves that people composed."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from training.beats.pieces import DRUMS, Piece, game_songs
from training.drums.sampler import Played
from training.drums.score import Hit
from training.kits import GENERAL_MIDI
from training.packages import cached

_FIRST_UNPITCHED = 112  # General MIDI's programs from here on are percussion and effects
_TIMPANI = 47  # neither a drum nor a note
_STROKES = {
    key: (piece, which) for piece, keys in GENERAL_MIDI.items() for which, key in enumerate(keys)
} | {43: ("tom", 0), 47: ("tom", 2)}


class Arrangement(NamedTuple):
    hits: list[Hit]
    parts: dict[int, list[Played]]  # by General MIDI program


@cache
def _songs() -> list[Piece]:
    return cached("drums/game_songs", game_songs)


def arrangement(rng: Generator, seconds: float) -> Arrangement:
    """A passage with drums and notes, at another tempo and pitch, perhaps played by hand."""
    while True:
        song = _songs()[rng.integers(len(_songs()))]
        period, shift = (song.period or 0.5) * 2 ** rng.normal(0, 0.15), rng.uniform(-3, 3)
        first, looseness = rng.uniform(0, song.notes[-1, 0]), rng.choice([0, 0.004, 0.009])
        found = Arrangement([], {})
        for beat, beats, pitch, velocity, program in song.notes:
            if 0 <= (beat - first) * period < seconds:
                time = (beat - first) * period + rng.normal(0, looseness)
                level = min(velocity / 127 * rng.lognormal(0, 10 * looseness), 0.999)
                if program == DRUMS:
                    piece, which = _STROKES.get(int(pitch), ("percussion", int(pitch) % 3))
                    found.hits.append((time, piece, which, 0.3 + 0.7 * level))
                elif program < _FIRST_UNPITCHED and program != _TIMPANI:
                    note = Played(time, beats * period, np.clip(pitch + shift, 23, 100), level)
                    found.parts.setdefault(int(program), []).append(note)
        if len(found.hits) > seconds and found.parts:
            return found
