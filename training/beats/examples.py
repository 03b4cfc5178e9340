"""Performances as the onsets that the pickers read, with the true beats."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from nmfsep.commands.beats.audio_onsets import onsets_of_audio
from nmfsep.commands.beats.note_onsets import onsets_of_notes
from nmfsep.commands.beats.onsets import Onsets
from nmfsep.records.events import Note
from nmfsep.source import ArraySource, Levelled
from nmfsep.typing import Floats, Ints
from training import effects
from training.beats import composer
from training.beats.performer import Performance, as_transcribed, perform, without_pulse
from training.beats.pieces import DRUMS, Piece, classical_scores, game_songs
from training.packages import cached
from training.soundfonts import TRAINING_FONTS, Part, render

_NOTE_SECONDS, _AUDIO_SECONDS = 30, 20
_RATE = 22_050
_MIN_ONSETS = 16
_WITHOUT_PULSE = 0.07  # share of the examples
_KITS = (0, 8, 16, 24, 25, 32, 40)  # General MIDI


class Example(NamedTuple):
    onsets: Onsets
    beats: Floats  # seconds; none if there is no pulse
    numbers: Ints


class Library(NamedTuple):
    scores: Sequence[Piece]
    songs: Sequence[Piece]


def load_library(held_out: bool = False) -> Library:
    """A sixth of the files are kept out of training, for choosing the tracker's constants."""
    scores, songs = (
        [piece for piece in pieces if (zlib.crc32(piece.name.encode()) % 6 == 0) == held_out]
        for pieces in (cached("beats/scores", classical_scores), cached("beats/songs", game_songs))
    )
    return Library(scores, songs)


def shard(
    make: Callable[[Generator, Library], Iterator[Example]],
    number: int,
    size: int,
    held_out: bool = False,
) -> list[Example]:
    library = load_library(held_out)
    generators = (np.random.default_rng([number, index]) for index in range(size))
    return [example for rng in generators for example in make(rng, library)]


def _choose(rng: Generator, pieces: Sequence[Piece]) -> Piece:
    """Longer ones more often."""
    weights = np.array([len(piece.notes) for piece in pieces]) ** 0.7
    return pieces[rng.choice(len(pieces), p=weights / weights.sum())]


def note_examples(rng: Generator, library: Library) -> Iterator[Example]:
    """One, or none if the excerpt is nearly empty."""
    kind, rubato = rng.random(), rng.choice([0.005, 0.02, 0.035, 0.05, 0.07, 0.1])
    if kind < 0.62:
        piece = _choose(rng, library.scores)
    elif kind < 0.9:
        piece = composer.keyboard_piece(rng, _NOTE_SECONDS)
    else:
        piece = _choose(rng, library.songs) if kind < 0.96 else composer.song(rng, _NOTE_SECONDS)
        rubato /= 4
    parts = np.setdiff1d(piece.notes[:, 4], [DRUMS]).tolist()
    if len(parts) > 2 and rng.random() < 0.45:  # a solo, or two or three parts as in a fugue
        parts = [parts[0], *rng.permutation(parts[1:])[: rng.choice([0, 1, 1, 2])]]
    piece = piece._replace(notes=piece.notes[np.isin(piece.notes[:, 4], parts)])
    if len(piece.notes) < 2 * _MIN_ONSETS:
        return
    performance = perform(rng, piece, _NOTE_SECONDS, rubato)
    if len(performance.notes) < 2 * _MIN_ONSETS:
        return
    if rng.random() < _WITHOUT_PULSE:
        performance = without_pulse(rng, performance)
    onsets = onsets_of_notes(as_transcribed(rng, performance))
    if len(onsets.times) >= _MIN_ONSETS:
        yield Example(onsets, performance.beats, performance.numbers)


def audio_examples(
    rng: Generator, library: Library, fonts: Sequence[str] = TRAINING_FONTS
) -> Iterator[Example]:
    """One rendering in several mixes, each at a speed of its own."""
    kind, rubato = rng.random(), rng.choice([0, 0, 0.004, 0.01])
    if kind < 0.6:
        piece = composer.song(rng, _AUDIO_SECONDS)
    elif kind < 0.9:
        piece = _choose(rng, library.songs)
    else:
        piece, rubato = _choose(rng, library.scores), 0.03
    performance = perform(rng, piece, _AUDIO_SECONDS, rubato)
    if len(performance.notes) < 2 * _MIN_ONSETS:
        return
    if rng.random() < _WITHOUT_PULSE:
        performance = without_pulse(rng, performance)
    drums, band = _rendered(rng, performance, rng.choice(fonts))
    for drum_gain, band_gain in ((1, 1), (0.4, 1), (1, 0.3 * (rng.random() < 0.3)), (0.1, 1)):
        mix = _produced(rng, drum_gain * rng.lognormal(0, 0.4) * drums + band_gain * band)
        speed = rng.uniform(0.88, 1.13)
        onsets = onsets_of_audio(Levelled(ArraySource(mix, round(_RATE * speed))))
        if onsets and len(onsets.times) >= _MIN_ONSETS:
            yield Example(onsets, performance.beats / speed, performance.numbers)


def _rendered(rng: Generator, performance: Performance, font: str) -> list[Floats]:
    """The drums and the band, each mono and of unit power, or silent."""
    drums, band = [], []
    for program in np.unique(performance.notes[:, 4]).astype(int).tolist()[:15]:
        rows = performance.notes[performance.notes[:, 4] == program].tolist()
        notes = [Note(on, off, int(pitch) % 128, int(force)) for on, off, pitch, force, _ in rows]
        if program == DRUMS:
            drums.append(Part(int(rng.choice(_KITS)), notes, drums=True))
        else:
            band.append(Part(program, notes))
    tracks = []
    for parts in (drums, band):
        audio = np.zeros(_AUDIO_SECONDS * _RATE, np.float32)
        if parts:
            audio = render(font, parts, _AUDIO_SECONDS, _RATE).mean(axis=1)
            audio = effects.convolve(audio, effects.room(rng, _RATE, 1.5, -3))
        tracks.append(audio / (audio.std() + 1e-9))
    return tracks


def _produced(rng: Generator, mix: Floats) -> Floats:
    """Brighter or duller, with hiss, and driven into saturation."""
    mix = mix - rng.uniform(-0.9, 0.8) * np.roll(mix, 1)
    hiss = 10 ** rng.uniform(-3, -1) * rng.standard_normal(len(mix), np.float32)
    return np.tanh((mix / (mix.std() + 1e-9) + hiss) * rng.uniform(0.05, 0.7)) * mix.any()
