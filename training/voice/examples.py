"""Training examples: the contour of a random line, and its notes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from nmfsep.commands.transcribe.options import TEMPLATE_ITERATIONS
from nmfsep.commands.transcribe.spectra import LEAD, STEP, NoteAnalyser
from nmfsep.commands.transcribe.voice.contour import WINDOW, Contour, follow_pitch
from nmfsep.dsp.stft import fast_length
from nmfsep.records.events import Note
from nmfsep.source import ArraySource, Levelled
from training import effects
from training.transcription import clips, composer, instruments, struck, sustained, synthesisers
from training.transcription.clips import SECONDS, Clip
from training.transcription.recording import RATE, record, thumps
from training.voice import singer

_SAMPLES = round(SECONDS * RATE)
_ANALYSER = NoteAnalyser.choose(RATE, 0.0, fast_length(WINDOW * RATE))


class Example(NamedTuple):
    contour: Contour  # its first LEAD frames precede the clip
    notes: list[Note]


def example(number: int, voices: Sequence[str]) -> Example:
    audio, notes = clip(np.random.default_rng([3, number]), voices)
    source = Levelled(ArraySource(audio, RATE))
    spectra = _ANALYSER.spectra(source, -LEAD, round(SECONDS / STEP) + LEAD)
    return Example(follow_pitch(spectra, iterations=TEMPLATE_ITERATIONS), notes)


def clip(rng: Generator, voices: Sequence[str]) -> Clip:
    """Mostly singing or humming; else whistling, a wind instrument, or no music at all."""
    kind = rng.random()
    if kind < 0.03:
        return clips.no_music(rng)
    if kind < 0.25:
        dry, notes = _played(rng)
    else:
        melody = singer.melody(rng, SECONDS, int(rng.integers(45, 76)))
        dry, notes = singer.sing(rng, str(rng.choice(voices)), melody, _SAMPLES)
    dry = effects.unit_power(dry)
    if rng.random() < 0.15:  # a metronome, or a tapping foot
        beats = np.arange(rng.random(), SECONDS, rng.uniform(0.4, 1))
        dry += thumps(rng, beats, np.full(len(beats), rng.uniform(0.3, 3)), _SAMPLES)
    if rng.random() < 0.08:
        guitar = struck.play(
            rng, instruments.guitars()[0], composer.guitar_piece(rng, SECONDS), _SAMPLES
        )
        dry += rng.uniform(0.03, 0.25) * effects.unit_power(guitar)
    if rng.random() < 0.1:
        return Clip(dry, notes)
    return Clip(record(rng, dry, wettest=rng.choice([-10, -10, 0])), notes)


def _played(rng: Generator) -> Clip:
    if rng.random() < 0.4:
        player = synthesisers.whistle()
    else:
        player = clips.sustained_instrument(rng, rng.uniform(48, 80))
    low, high = player.compass
    notes = singer.melody(rng, SECONDS, int(rng.integers(max(low, 38) + 7, high - 6)))
    for index, (note, following) in enumerate(pairwise(notes)):
        if note.pitch == following.pitch:
            offset = min(note.offset, following.onset - rng.uniform(0.03, 0.07))
            notes[index] = note._replace(offset=offset)
    return Clip(sustained.play(rng, player, notes, _SAMPLES), notes)
