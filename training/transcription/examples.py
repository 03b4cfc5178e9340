"""Training examples: what the picker sees of a random clip, and what it should say."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from nmfsep.commands.transcribe import note_picker as picker
from nmfsep.commands.transcribe.keys import KEYS, KeyTemplates, fit_keys
from nmfsep.commands.transcribe.note_picker import FAMILIES
from nmfsep.commands.transcribe.spectra import LEAD, STEP, NoteAnalyser
from nmfsep.dsp.pitch import estimate_tuning
from nmfsep.records.events import Note
from nmfsep.source import ArraySource, Levelled
from nmfsep.typing import Floats
from training import effects
from training.transcription import composer, instruments, sampler
from training.transcription.sampler import RATE

SECONDS = 15.0
FRAMES = round(SECONDS / STEP)
EVIDENCE_UNIT = 1 / 32  # evidence is stored in bytes

_SAMPLES = round(SECONDS * RATE)
_FAMILY_SHARES = (0.62, 0.13, 0.25)
_PIANO_SHARES = (0.36, 0.2, 0.3, 0.14)  # by how many distinct recordings each has


class Example(NamedTuple):
    family: int
    evidence: np.ndarray  # (frames, columns), uint8
    notes: Floats  # (notes, 4): onset and offset in frames, key, loudness in tens of dB


def example(seed: int, templates: dict[str, KeyTemplates]) -> Example:
    rng = np.random.default_rng(seed)
    family = rng.choice(len(FAMILIES), p=_FAMILY_SHARES)
    audio, notes = _no_music(rng) if rng.random() < 0.025 else _music(rng, FAMILIES[family])
    source = Levelled(ArraySource(audio, RATE))
    tuning = np.clip(estimate_tuning(source), -15, 15) + rng.normal(0, 3)
    spectra = NoteAnalyser.choose(RATE, tuning).spectra(source, -LEAD, FRAMES + LEAD)
    evidence = picker.frame_features(spectra, fit_keys(spectra, templates[FAMILIES[family]]))
    reference = 20 * np.log10(spectra.level / source.gain)
    table = [
        (
            LEAD + note.onset / STEP,
            LEAD + note.offset / STEP,
            note.pitch - KEYS[0],
            (sampler.decibels(note.velocity) - reference) / 10,
        )
        for note in notes
    ]
    stored = np.minimum(np.rint(evidence / EVIDENCE_UNIT), 255).astype(np.uint8)
    return Example(family, stored, np.array(table, np.float32).reshape(-1, 4))


def targets(notes: Floats, first: int, frames: int) -> Floats:
    """The picker's four outputs for a stretch of an example: (frames, keys, 4)."""
    wanted = np.zeros((frames, len(KEYS), 4), np.float32)
    time = np.arange(first, first + frames)
    for onset, offset, key, loudness in notes[(notes[:, 1] > first - 2) & (notes[:, 0] < time[-1])]:
        row = wanted[:, int(key)]
        row[:, picker.ONSET] += np.clip(1.5 - np.abs(time - onset), 0, 1)
        row[:, picker.RELEASE] += np.clip(1.25 - np.abs(time - offset) / 2, 0, 1)
        row[(time > onset - 0.5) & (time < offset), picker.SOUNDING] = 1
        row[np.abs(time - onset) < 1.5, picker.LOUDNESS] = loudness
    np.minimum(wanted[..., : picker.LOUDNESS], 1, out=wanted[..., : picker.LOUDNESS])
    return wanted


def _music(rng: Generator, family: str) -> tuple[Floats, list[Note]]:
    if family == "any":
        family = rng.choice(["piano", "guitar", "ensemble"], p=[0.15, 0.15, 0.7])
    if family == "piano":
        piano = instruments.pianos()[rng.choice(len(_PIANO_SHARES), p=_PIANO_SHARES)]
        players, lines = [piano], [composer.piano_piece(rng, SECONDS)]
    elif family == "guitar":
        guitars = instruments.guitars()
        players = [guitars[rng.integers(2 if rng.random() < 0.4 else len(guitars))]]
        lines = [composer.guitar_piece(rng, SECONDS)]
    else:
        players = list(rng.choice(np.array(instruments.others()), rng.integers(1, 5)))
        lines = composer.ensemble_piece(rng, SECONDS, [player.compass for player in players])
        if len(players) < 3 and rng.random() < 0.35:
            players.append(rng.choice(np.array(instruments.pianos() + players)))
            lines.append(composer.piano_piece(rng, SECONDS, players[-1].compass))
    if rng.random() < 0.12:
        players[0] = sampler.synthesiser(rng, players[0].sustained or rng.random() < 0.1)
    dry = sum(sampler.play(rng, *part, _SAMPLES) for part in zip(players, lines, strict=True))
    notes = composer.playable([note for line in lines for note in line], SECONDS)
    return sampler.record(rng, dry), notes


def _no_music(rng: Generator) -> tuple[Floats, list[Note]]:
    hum = effects.hum(rng, _SAMPLES, RATE) * rng.choice([0, 1, 10, 300])
    audio = (effects.noise(rng, _SAMPLES, RATE) + hum).astype(np.float32)
    audio[: rng.choice([0, rng.integers(_SAMPLES // 2)])] = 0
    return sampler.record(rng, audio), []
