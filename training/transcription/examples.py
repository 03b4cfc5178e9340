"""Training examples: what the picker sees of a random clip, and the notes that it should find."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from nmfsep.commands.transcribe import note_picker as picker
from nmfsep.commands.transcribe.keys import KEYS, KeyTemplates, fit_keys
from nmfsep.commands.transcribe.spectra import LEAD, STEP, NoteAnalyser
from nmfsep.source import ArraySource, Levelled
from nmfsep.typing import Floats
from training.transcription import clips
from training.transcription.instruments import amplitude
from training.transcription.recording import RATE

FRAMES = round(clips.SECONDS / STEP) + 2 * LEAD
FEATURE_UNIT = 1 / 32  # features are stored in bytes

# What each choice of --instrument is trained on. People play other things to the default too.
_REPERTOIRE = {
    "piano": {clips.piano: 0.95, clips.ensemble: 0.03, clips.no_music: 0.02},
    "guitar": {clips.guitar: 0.98, clips.no_music: 0.02},
    "any": {
        clips.chorale: 0.4,
        clips.ensemble: 0.41,
        clips.piano: 0.1,
        clips.guitar: 0.07,
        clips.no_music: 0.02,
    },
}
_ONE_NOTE_SHARE = 0.04
_TUNING_ERROR = 4.0  # cents; one note alone gives three times that


class Example(NamedTuple):
    family: str
    features: np.ndarray  # (frames, columns), uint8
    notes: Floats  # (notes, 4): onset and offset in frames, key, loudness in tens of dB


def example(family: str, number: int, templates: KeyTemplates) -> Example:
    rng = np.random.default_rng([list(_REPERTOIRE).index(family), number])
    if rng.random() < _ONE_NOTE_SHARE:
        return Example(family, *_single_notes(rng, family, templates))
    kinds, shares = zip(*_REPERTOIRE[family].items(), strict=True)
    clip = kinds[rng.choice(len(kinds), p=shares)](rng)
    return Example(family, *_analysed(clip, rng.normal(0, _TUNING_ERROR), templates))


def _single_notes(rng: Generator, family: str, templates: KeyTemplates) -> tuple[Floats, Floats]:
    """Many short clips, each analysed alone, and then joined."""
    features, notes, frames = [], [], 0
    while frames < FRAMES:
        tuning = rng.normal(0, 3 * _TUNING_ERROR)
        clip_features, clip_notes = _analysed(clips.one_note(rng, family), tuning, templates)
        features.append(clip_features)
        notes.append(clip_notes + np.array([frames, frames, 0, 0], np.float32))
        frames += len(clip_features)
    return np.vstack(features)[:FRAMES], np.vstack(notes)


def _analysed(clip: clips.Clip, tuning: float, templates: KeyTemplates) -> tuple[Floats, Floats]:
    source = Levelled(ArraySource(clip.audio, RATE))
    frames = round(source.duration / STEP)
    spectra = NoteAnalyser.choose(RATE, tuning).spectra(source, -LEAD, frames + LEAD)
    features = picker.frame_features(spectra, fit_keys(spectra, templates))
    table = [
        (
            LEAD + note.onset / STEP,
            LEAD + note.offset / STEP,
            note.pitch - KEYS[0],
            2 * np.log10(amplitude(note.velocity) * source.gain / spectra.level),
        )
        for note in clip.notes
    ]
    stored = np.minimum(np.rint(features / FEATURE_UNIT), 255).astype(np.uint8)
    return stored, np.array(table, np.float32).reshape(-1, 4)
