"""Nonsense syllables spoken by flite, as spectral envelopes that can be sung at any pitch."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import ndimage, signal

from nmfsep.typing import Floats
from training.transcription.recording import RATE

TRAINING_VOICES = ("slt", "rms")
HELD_OUT_VOICES = ("awb",)
PHRASES = 40  # for each voice
HOP = RATE // 200
STFT = signal.ShortTimeFFT(signal.windows.hann(320, sym=False), HOP, RATE, mfft=512)

_SYLLABLES = 10  # to a phrase
_VOWELS = ("aa", "aa", "ae", "ah", "ao", "ay", "eh", "er", "ey", "iy", "iy", "ow", "ow", "uw")
_OPENINGS = (
    "l", "l", "l", "m", "m", "n", "r", "r", "w", "y", "d", "d", "b", "g", "v", "z", "dh",
    "s", "s", "f", "sh", "t", "k", "p", "hh", "ch", "s t", "b r", "f l", "", "",
)  # fmt: skip
_ENDINGS = ("n", "m", "ng", "l", "s", "t", "d", "k", *[""] * 30)
_VOICING = dict.fromkeys(["s", "f", "sh", "t", "k", "p", "hh", "ch"], 0.0)
_VOICING |= dict.fromkeys(["d", "b", "g", "v", "z", "dh"], 0.5)
_SMOOTHING = 4  # bins; enough to hide the speaker's own partials


class Sound(NamedTuple):
    envelope: Floats  # (frames, bins), magnitudes
    voicing: Floats  # (frames,), from 0 for noise to 1


class Syllable(NamedTuple):
    opening: Sound  # consonants, which may have no frames
    vowel: Sound
    ending: Sound


@cache
def phrase(voice: str, number: int) -> list[Syllable]:
    """One phrase in eight is hummed."""
    rng = np.random.default_rng(number)
    choices = [("hh", "hh", "d", "b"), ("m", "n"), ("",)]
    if number % 8:
        choices = [_OPENINGS, _VOWELS, _ENDINGS]
    groups = [str(rng.choice(each)).split() for _ in range(_SYLLABLES) for each in choices]
    phones = [phone for group in groups for phone in group]
    audio, ends = _spoken(voice, ["pau", *phones, "pau"])
    power = np.square(np.abs(STFT.stft(audio, p0=0, p1=ends[-1]))).T
    envelope = np.sqrt(ndimage.gaussian_filter(power, (1, _SMOOTHING))).astype(np.float32)
    voicing = np.repeat([0, *(_VOICING.get(phone, 1) for phone in phones), 0], np.diff([0, *ends]))
    edges = ends[np.cumsum([0, *map(len, groups)])]
    sounds = map(Sound, np.split(envelope, edges)[1:-1], np.split(voicing, edges)[1:-1])
    return [Syllable(*three) for three in zip(sounds, sounds, sounds, strict=True)]


def _spoken(voice: str, phones: list[str]) -> tuple[Floats, np.ndarray]:
    """The audio, and the frame at which each phone ends."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "speech.wav")
        command = ["flite", "-voice", voice, "-p", " ".join(phones), "-psdur", "-o", str(path)]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        audio, _ = soundfile.read(path, dtype="float32")
    seconds = np.array([float(entry.split(":")[1]) for entry in printed.split()])
    return audio, np.minimum(seconds * RATE, len(audio)).astype(int) // HOP
