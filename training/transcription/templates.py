"""Each key's templates: the mean spectra of that note on all instruments of a family."""

import numpy as np
import soxr

from nmfsep.commands.transcribe.keys import KEYS, KeyTemplates
from nmfsep.commands.transcribe.spectra import FINE_CENTRES, NoteAnalyser
from nmfsep.source import ArraySource
from nmfsep.typing import Floats
from training.transcription.instruments import SAMPLE_RATE, Instrument
from training.transcription.recording import RATE

_LEAD = 6  # frames of silence before a note
_SUSTAIN = np.array([4, 6, 9, 13, 18, 25, 34, 45])  # frames after its onset
_VERSIONS = 48  # of each key, at most
_ANALYSER = NoteAnalyser.choose(RATE, 0.0)


def learn_templates(family: list[Instrument], seed: int) -> KeyTemplates:
    rng = np.random.default_rng(seed)
    sound, rise = [], []
    for key in KEYS:
        beyond = np.array([max(0, i.compass[0] - key, key - i.compass[1]) for i in family])
        able = [i for i, far in zip(family, beyond, strict=True) if far <= beyond.min() + 2]
        versions = [
            _frames(instrument, key + rng.normal(0, 0.05), key + rng.normal(0, 1.5), velocity)
            for instrument, velocity in zip(
                rng.permutation(np.resize(np.array(able), max(_VERSIONS // 2, len(able)))),
                rng.uniform(35, 110, _VERSIONS),
                strict=False,
            )
        ]
        rises, attacks, sustains = (_unit(np.vstack(kind)) for kind in zip(*versions, strict=True))
        dark, bright = np.array_split(sustains[np.argsort(sustains @ FINE_CENTRES)], 2)
        sound.append([attacks.mean(axis=0), bright.mean(axis=0), dark.mean(axis=0)])
        rise.append(rises.mean(axis=0))
    return KeyTemplates(*(_unit(np.array(kind) + 1e-6) for kind in (sound, rise)))


def _frames(
    instrument: Instrument, pitch: float, borrowed: float, velocity: float
) -> tuple[Floats, Floats, Floats]:
    """One note's rise, its attack and the audible frames of its sustain."""
    index = instrument.nearest(borrowed, velocity)
    speed = 2 ** ((pitch - instrument.pitches[index]) / 12)
    wave = instrument.waves[index, : int(1.1 * speed * SAMPLE_RATE)]
    wave = np.pad(soxr.resample(wave, SAMPLE_RATE * speed, RATE), (_LEAD * _ANALYSER.stft.hop, 0))
    spectra = _ANALYSER.spectra(ArraySource(wave, RATE), 0, _LEAD + _SUSTAIN[-1] + 1)
    sustain = spectra.fine[_LEAD + _SUSTAIN]
    peaks = sustain.max(axis=1)
    return spectra.rise[_LEAD + 1], spectra.fine[_LEAD + 1], sustain[peaks >= 0.25 * peaks.max()]


def _unit(spectra: Floats) -> Floats:
    return (spectra / spectra.sum(axis=-1, keepdims=True)).astype(np.float32)
