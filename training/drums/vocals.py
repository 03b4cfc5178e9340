"""Sung and rapped lines, made from the speech of Piper's public-domain voices.

The WORLD vocoder takes the speech apart, so that vowels can be held and given a melody while the
consonants stay as they were spoken: those are what is mistaken for hi-hats and snares.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.typing import Floats
from training.drums.sampler import at_speed, between
from training.kits import RATE
from training.packages import cached

_SPEECH_RATE = 22_050
_FRAME = 0.005  # seconds
_LINES, _LINE_SECONDS = 160, 16
_RAPPED = 0.35  # of the lines
_SPEAKERS = {  # by their place in rhasspy/piper-voices: sentences spoken
    "en/en_US/ljspeech/medium/en_US-ljspeech-medium": 14,
    "en/en_US/john/medium/en_US-john-medium": 16,
    "en/en_GB/cori/high/en_GB-cori-high": 6,
}
_WORDS = (
    "I you we baby take keep stop back put get got cut pick talk check shake touch kiss street "
    "city party people time night day dark deep cold gold black big bad dream dance crazy just "
    "chance change sky star sun fire free feel fall love heart hold home go down away never "
    "together tonight please better catch trouble break speak this that so she is to the up it"
)


class _Speech(NamedTuple):
    """WORLD's parameters, a row for each frame."""

    pitch: Floats  # hertz; 0 where unvoiced
    envelope: Floats
    aperiodicity: Floats


def vocal(rng: Generator, samples: int) -> Floats:
    """Some of a line, as from a larger or smaller singer."""
    line = _line(int(rng.integers(_LINES)))
    speed = _SPEECH_RATE / RATE * 2 ** rng.uniform(-0.15, 0.25)
    # Linear interpolation mirrors the sibilants above 11 kHz, where the speech has nothing.
    return np.resize(at_speed(np.roll(line, rng.integers(len(line))), speed, samples), samples)


@cache
def _line(seed: int) -> Floats:
    return cached(f"vocals/{seed}", _perform, np.random.default_rng(seed))


@cache
def _speech(speaker: str) -> _Speech:
    return cached(f"vocals/{speaker.rpartition('/')[2]}", _speak, speaker)


def _speak(speaker: str) -> _Speech:
    import onnxruntime
    import pyworld
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    onnxruntime.disable_telemetry_events()
    model = hf_hub_download("rhasspy/piper-voices", f"{speaker}.onnx")
    settings = hf_hub_download("rhasspy/piper-voices", f"{speaker}.onnx.json")
    rng = np.random.default_rng(len(speaker))
    text = ". ".join(" ".join(rng.choice(_WORDS.split(), 12)) for _ in range(_SPEAKERS[speaker]))
    sentences = PiperVoice.load(model, settings).synthesize(text.title())
    audio = np.concatenate([sentence.audio_float_array for sentence in sentences]).astype(float)
    return _Speech(*(each.astype(np.float32) for each in pyworld.wav2world(audio, _SPEECH_RATE)))


def _perform(rng: Generator) -> Floats:
    import pyworld

    speech, rapped = _speech(str(rng.choice(list(_SPEAKERS)))), rng.random() < _RAPPED
    frames = _timing(rng, speech, rapped)
    voiced, usual = speech.pitch[frames] > 0, np.median(speech.pitch[speech.pitch > 0])
    if rapped:
        pitch = usual * (speech.pitch[frames] / usual) ** rng.uniform(0.6, 1.8)
        pitch *= 2 ** rng.uniform(-0.3, 0.6)
    else:
        pitch = midi_to_hz(_melody(rng, len(frames), 69 + 12 * np.log2(usual / 440))) * voiced
    envelope = speech.envelope[frames] ** rng.uniform(0.75, 1)  # flatter is more strained
    envelope /= (envelope.sum(axis=1, keepdims=True) + 0.01 * envelope.sum(axis=1).mean()) ** (
        rng.uniform(0, 0.7)  # compressed
    )
    breath = speech.aperiodicity[frames] ** between(rng, 0.4, 2)
    parameters = (each.astype(float) for each in (pitch, envelope, breath))
    audio = pyworld.synthesize(*parameters, _SPEECH_RATE, 1000 * _FRAME)
    return (audio / audio.std()).astype(np.float32)


def _timing(rng: Generator, speech: _Speech, rapped: bool) -> np.ndarray:
    """The frame of the speech that each frame of the line takes: vowels are held when sung."""
    count, total = round(_LINE_SECONDS / _FRAME), len(speech.pitch)
    spoken = (rng.integers(total) + np.arange(2 * count)) % total
    lengths = np.full(len(spoken), rng.uniform(0.6, 1.1))
    if not rapped:
        loudness = speech.envelope[spoken].sum(axis=1)
        vowel = (speech.pitch[spoken] > 0) & (loudness > np.quantile(loudness, 0.45))
        holds = 1 + rng.exponential(between(rng, 0.4, 4), len(spoken))
        lengths *= np.where(vowel, holds[np.cumsum(np.diff(vowel, prepend=False))], 1)
    return spoken[np.searchsorted(np.cumsum(lengths), np.arange(count))]


def _melody(rng: Generator, frames: int, speaking_pitch: float) -> Floats:
    """MIDI pitches for each frame: notes, the slides between them, drift and vibrato."""
    lengths = rng.choice([1, 1, 2, 2, 3, 6], frames) * round(rng.uniform(0.1, 0.3) / _FRAME)
    notes = speaking_pitch + rng.uniform(0, 13) + rng.choice([-5, -3, 0, 0, 2, 4, 7], frames)
    slide = np.hanning(2 * round(between(rng, 0.01, 0.12) / _FRAME) + 1)
    steps = np.pad(notes.repeat(lengths)[:frames], len(slide) // 2, "edge")
    time = _FRAME * np.arange(frames)
    drift, depth = (
        np.interp(time, np.arange(0, _LINE_SECONDS, gap), rng.normal(size=len(time[::step])))
        for gap, step in ((0.1, 20), (0.5, 100))
    )
    vibrato = rng.uniform(0, 0.8) * depth.clip(0) * np.sin(rng.uniform(28, 42) * time)
    return np.convolve(steps, slide / slide.sum(), "valid") + rng.uniform(0, 0.35) * drift + vibrato
