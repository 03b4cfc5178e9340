"""A random melody, sung: a buzz at the singer's pitch and a hiss, filtered by spoken syllables.

Times are in frames of the syllables' envelopes, 200 to a second. A note starts with its vowel.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training.transcription import composer
from training.transcription.recording import RATE
from training.voice.syllables import HOP, PHRASES, STFT, Sound, Syllable, phrase

_FRAME_RATE = RATE // HOP
_BREATH = 0.18  # seconds of rest in which a singer may breathe


class _Style(NamedTuple):
    """How one singer sings. Pitches are in semitones."""

    vibrato: float  # each way
    scoop: float
    wobble: float
    glide: float  # frames
    melisma: float  # the share of notes that continue a syllable
    consonants: float  # their length, against speech
    swell: float  # nepers


def melody(rng: Generator, seconds: float, middle: int) -> list[Note]:
    """Phrases with rests between them."""
    scale = np.add.outer(12 * np.arange(10), composer.SCALES[rng.integers(3)]).ravel()
    scale += rng.integers(12)
    beat, touch = np.exp(rng.uniform(np.log(0.25), np.log(0.9))), rng.choice([0.65, 0.85, 1, 1, 1])
    notes, time, pitch = [], rng.choice([0, rng.uniform(0, 2)]), middle
    while time < seconds:
        values = rng.dirichlet([1.5, 2.5, 0.4, 0.6, 0.2])
        for _ in range(rng.integers(1, 10)):
            length = np.clip(beat * rng.choice([0.5, 1, 1.5, 2, 4], p=values), 0.13, 3)
            length *= rng.uniform(0.9, 1.1)
            steps = rng.choice([-5, -3, -2, -1, -1, -1, 0, 0, 0, 1, 1, 1, 2, 3, 4, 7])
            pitch = composer.walk(scale, pitch, steps + round((middle - pitch) / 5))
            notes.append(Note(time, time + max(length * touch, 0.11), pitch, 80))
            time += length
        time += rng.choice([0.25, 0.5, 1.5]) * rng.uniform(0.7, 1.3)
    return [n._replace(offset=min(n.offset, seconds)) for n in notes if n.onset < seconds - 0.15]


def sing(
    rng: Generator, voice: str, notes: Sequence[Note], samples: int
) -> tuple[Floats, list[Note]]:
    """The audio, and the notes as the consonants have shortened them."""
    style = _Style(
        vibrato=rng.choice([0, 0.2, 0.5, 1.0]) * rng.uniform(0.6, 1.2),
        scoop=rng.choice([0.2, 0.6, 1.2, 2]),
        wobble=rng.uniform(0.03, 0.25),
        glide=rng.uniform(2, 9),
        melisma=rng.choice([0, 0.1, 0.25, 0.8], p=[0.35, 0.3, 0.25, 0.1]),
        consonants=rng.uniform(0.7, 1.8),
        swell=rng.uniform(0.05, 0.4),
    )
    frames = samples // HOP
    envelope, voicing, sung = _articulation(rng, style, voice, notes, frames)
    pitch = _intonation(rng, style, notes, frames) - rng.uniform(0, 3) * _consonant_dips(voicing)
    envelope *= np.exp(style.swell * _wander(rng, frames, 60))[:, None]
    return _vocode(rng, envelope, voicing, pitch, samples), sung


def _syllables(rng: Generator, voice: str) -> Iterator[Syllable]:
    """Mostly whole phrases, and at times one syllable over and over."""
    while True:
        syllables = phrase(voice, int(rng.integers(PHRASES)))
        if rng.random() < 0.2:
            syllables = [s for s in syllables if len(s.opening.voicing)][:1] * len(syllables)
        yield from syllables


def _articulation(
    rng: Generator, style: _Style, voice: str, notes: Sequence[Note], frames: int
) -> tuple[Floats, Floats, list[Note]]:
    """Each frame's envelope and voicing. Consonants take their time from the note before."""
    groups: list[list[Note]] = []
    for before, note in zip([None, *notes], notes, strict=False):
        slurs = before and note.onset - before.offset < 0.01 and note.pitch != before.pitch
        if slurs and rng.random() < style.melisma:
            groups[-1].append(note)
        else:
            groups.append([note])

    envelope, voicing = np.zeros((frames, STFT.f_pts), np.float32), np.zeros(frames)

    def place(sound: Sound, first: int, last: int, gains: Floats, ends: int = 0) -> None:
        """Stretched over those frames, except that `ends` frames at each end keep their speed."""
        if last > first and len(sound.voicing):
            top, ends = len(sound.voicing) - 1, min(ends, len(sound.voicing) // 3, len(gains) // 3)
            knots = [first, first + ends, last - 1 - ends, last - 1], [0, ends, top - ends, top]
            rows = np.interp(np.arange(first, last), *knots).round().astype(int)
            envelope[first:last] = sound.envelope[rows] * gains[:, None]
            voicing[first:last] = sound.voicing[rows]

    sung: list[Note] = []
    spoken = list(zip(groups, _syllables(rng, voice), strict=False))
    limit = frames  # where the following syllable's consonants begin
    for index in range(len(spoken) - 1, -1, -1):
        group, (opening, vowel, ending) = spoken[index]
        start, last_onset = (round(note.onset * _FRAME_RATE) for note in (group[0], group[-1]))
        end = min(round(group[-1].offset * _FRAME_RATE), limit)
        closing = end - min(len(ending.voicing), (end - last_onset) // 4)
        gain = rng.lognormal(0, 0.3) / np.linalg.norm(vowel.envelope, axis=1).max()
        fade = rng.uniform(4, 40) if end < limit else 1e-3
        gains = gain * np.minimum(np.arange(end - start, 0, -1) / min(fade, (end - start) / 2), 1)
        # Speech dies away within a vowel, where a singer holds it.
        loudness = np.linalg.norm(vowel.envelope, axis=1, keepdims=True)
        held = vowel._replace(envelope=vowel.envelope * (loudness.max() / loudness) ** 0.6)
        place(held, start, closing, gains[: closing - start], ends=8)
        place(ending, closing, end, gains[closing - start :])

        earlier = round(spoken[index - 1][0][-1].onset * _FRAME_RATE) if index else -start
        length = round(len(opening.voicing) * style.consonants * rng.uniform(0.8, 1.2))
        limit = start - min(length or int(rng.integers(5, 12)), int(0.4 * (start - earlier)))
        place(opening, limit, start, np.full(start - limit, gain * rng.uniform(0.5, 1.2)))
        rest = group[0].onset - (spoken[index - 1][0][-1].offset if index else 0)
        if rest > _BREATH and rng.random() < 0.6:
            first = max(start - round(min(rest, 0.5) * _FRAME_RATE) + 6, 0)
            inhaling = np.hanning(max(limit - 4 - first, 0)) * gain * rng.uniform(0.01, 0.12)
            place(held._replace(voicing=0 * held.voicing), first, limit - 4, inhaling)
        sung[:0] = [*group[:-1], group[-1]._replace(offset=end / _FRAME_RATE)]
    return ndimage.uniform_filter1d(envelope, 3, axis=0), voicing, sung


def _intonation(rng: Generator, style: _Style, notes: Sequence[Note], frames: int) -> Floats:
    """The pitch in every frame: glides, scoops, falls, vibrato, and a key that drifts."""
    target, ornaments, depth = np.full(frames, 60.0), np.zeros(frames), np.zeros(frames)
    for before, note in zip([None, *notes], notes, strict=False):
        start, end = round(note.onset * _FRAME_RATE), round(note.offset * _FRAME_RATE)
        after_rest = before is None or note.onset - before.offset > _BREATH
        first = max(start - (30 if after_rest else rng.integers(0, 9)), 0)
        target[first:] = note.pitch + rng.normal(0, style.wobble)
        since = np.maximum(np.arange(first, frames) - start, 0)
        settling = min(rng.uniform(5, 25), (end - start) / 5)
        scoop = style.scoop * rng.normal(-0.7, 0.8) * (1.5 if after_rest else rng.random())
        ornaments[first:] = scoop * np.exp(-since / settling)
        if rng.random() < 0.3:
            fall = np.minimum(np.exp((np.arange(first, frames) - end).clip(max=0) / settling), 1)
            ornaments[first:] += style.scoop * rng.normal(-0.8, 0.7) * fall
        depth[first:] = style.vibrato * rng.uniform(0.5, 1.1) * np.tanh(since / rng.uniform(1, 70))
    rate = rng.uniform(4, 7.5) * np.exp(0.06 * _wander(rng, frames, 80))
    vibrato = ndimage.gaussian_filter1d(depth, 4) * np.sin(
        2 * np.pi * np.cumsum(rate) / _FRAME_RATE
    )
    unsteadiness = style.wobble * (_wander(rng, frames, 50) + 0.5 * _wander(rng, frames, 12))
    key = rng.uniform(-0.3, 0.3) + rng.normal(0, 0.2) * np.linspace(-1, 1, frames)
    return ndimage.gaussian_filter1d(target + ornaments, style.glide) + vibrato + unsteadiness + key


def _consonant_dips(voicing: Floats) -> Floats:
    """The pitch sags where the mouth closes on a voiced consonant."""
    return ndimage.gaussian_filter1d((voicing == 0.5).astype(float), 3)


def _vocode(
    rng: Generator, envelope: Floats, voicing: Floats, pitch: Floats, samples: int
) -> Floats:
    frequency = np.interp(np.arange(samples) / HOP, np.arange(len(pitch)), midi_to_hz(pitch))
    half_phase = np.pi * (np.cumsum(frequency / RATE) % 1) + 1e-9
    partials = np.floor(0.48 * RATE / frequency)
    buzz = (np.sin((2 * partials + 1) * half_phase) / np.sin(half_phase) - 1) / np.sqrt(
        2 * partials
    )
    voiced, hiss = (
        STFT.stft(source, p0=0, p1=len(pitch)).T for source in (buzz, rng.standard_normal(samples))
    )
    # A shorter throat raises the formants, and a softer voice has more of its fundamental.
    bins = np.minimum(np.arange(STFT.f_pts) / rng.uniform(0.88, 1.25), STFT.f_pts - 1).astype(int)
    tilt = (1 + STFT.f / 400) ** rng.uniform(-1.2, 0.7)
    breathiness = np.minimum(10 ** (rng.uniform(-40, -14) / 20) * (1 + STFT.f / 1000), 1)
    share = ndimage.uniform_filter1d(voicing, 3)[:, None]
    excitation = share * voiced * tilt + (1 - share + share * breathiness * tilt) * hiss
    spectra = np.pad(excitation * envelope[:, bins], ((-STFT.p_min, STFT.m_num // HOP), (0, 0)))
    return STFT.istft(spectra.T, k1=samples).astype(np.float32)


def _wander(rng: Generator, frames: int, period: int) -> Floats:
    """A smooth random curve of about unit size, which turns every `period` frames."""
    curve = ndimage.gaussian_filter1d(rng.standard_normal(frames), period / 3, mode="wrap")
    return curve / curve.std()
