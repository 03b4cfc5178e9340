"""Random music with the textures of real music: tunes, chords, octaves, runs, trills and pedal.

A texture is a function of a phrase and the middle of its register that yields strikes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from nmfsep.records.events import Note
from nmfsep.typing import Ints

Strike = tuple[float, float, list[int]]  # time and length in seconds, and the pitches played
Compass = tuple[int, int]

SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11), (0, 2, 3, 5, 7, 9, 10))
MIN_REPEAT = 0.07  # seconds between two notes of one pitch

_OPEN_STRINGS = (40, 45, 50, 55, 59, 64)


@dataclass(frozen=True)
class Phrase:
    """A few bars in one key and tempo, with one harmony to a bar."""

    start: float
    beat: float  # seconds
    beats: int  # to a bar
    scale: Ints  # every pitch of the key
    harmonies: list[Ints]  # every pitch of each bar's chord

    @property
    def bar(self) -> float:
        return self.beat * self.beats

    @property
    def end(self) -> float:
        return self.start + self.bar * len(self.harmonies)

    def harmony(self, time: float) -> Ints:
        return self.harmonies[int((time - self.start) / self.bar + 1e-6) % len(self.harmonies)]

    def pulses(self, step: float) -> Iterator[tuple[int, float]]:
        return enumerate(np.arange(self.start, self.end - 1e-3, step).tolist())

    def division(self, rng: Generator, shortest: float, longest: float) -> float:
        """A note value between two lengths in seconds, or else the nearest to them."""
        values = self.beat / np.array([0.5, 1, 2, 3, 4, 6, 8])
        misfit = np.abs(values - np.clip(values, shortest, longest))
        return float(rng.choice(values[misfit == misfit.min()]))


def walk(pitches: Ints, pitch: int, steps: int = 0) -> int:
    """The pitch that lies `steps` along `pitches` from the one nearest to `pitch`."""
    return int(pitches[np.clip(np.abs(pitches - pitch).argmin() + steps, 0, len(pitches) - 1)])


def _voicing(rng: Generator, harmony: Ints, bottom: int, size: int) -> list[int]:
    steps = np.cumsum(rng.choice([1, 1, 1, 2], size)) - 1
    return [walk(harmony, bottom, step) for step in steps]


def tune(
    rng: Generator, phrase: Phrase, middle: int, shortest: float = 0.11, doubled: float = 0.45
) -> Iterator[Strike]:
    """A line that may be doubled in octaves, thirds, sixths or full chords."""
    unit = phrase.division(rng, shortest, 0.45)
    lengths = rng.dirichlet([2, 1.2, 0.3, 0.4])
    doubling = rng.choice(["octave", "octave", "third", "sixth", "chord"])
    is_doubled = rng.random() < doubled
    time, pitch = phrase.start, middle
    while time < phrase.end - 1e-3:
        length = unit * rng.choice([1, 2, 3, 4], p=lengths)
        steps = rng.choice([-4, -2, -1, -1, -1, 0, 1, 1, 1, 2, 4]) + round((middle - pitch) / 12)
        pitch = walk(phrase.harmony(time) if rng.random() < 0.4 else phrase.scale, pitch, steps)
        pitch += rng.random() < 0.06
        below = {
            "octave": [pitch - 12],
            "third": [walk(phrase.scale, pitch, -2)],
            "sixth": [walk(phrase.scale, pitch, -5)],
            "chord": [pitch - 12, *_voicing(rng, phrase.harmony(time), pitch - 8, 2)],
        }[doubling]
        if rng.random() < 0.04 and shortest < 0.15:
            yield time - rng.uniform(0.05, 0.1), 0.07, [walk(phrase.scale, pitch, 1)]
        if rng.random() > 0.07:
            yield time, length, [pitch, *below] if is_doubled else [pitch]
        time += length


def run(rng: Generator, phrase: Phrase, middle: int) -> Iterator[Strike]:
    """Scales, chromatic runs and sweeping arpeggios."""
    step = phrase.division(rng, 0.055, 0.16)
    kind, octaves = rng.integers(4), rng.random() < 0.15
    pitch, direction = middle, rng.choice([-1, 1])
    for _, time in phrase.pulses(step):
        if rng.random() < 0.15 or direction * (pitch - middle) > 17:
            direction = -direction
        ladder = (phrase.scale, phrase.scale, np.arange(128), phrase.harmony(time))[kind]
        pitch = walk(ladder, pitch, direction)
        yield time, step, [pitch, pitch - 12] if octaves else [pitch]


def figure(rng: Generator, phrase: Phrase, middle: int) -> Iterator[Strike]:
    """A repeating figure: a broken chord, an Alberti bass, a tremolo, a trill or one note."""
    patterns = [(0, 2, 1, 2), (0, 1, 2, 3), (0, 2, 3, 4, 3, 2), (0, 3), (0, 1), (0,), (0, 2, 4)]
    pattern = patterns[rng.integers(len(patterns))]
    is_trill = pattern == (0, 1)
    step = phrase.division(rng, 0.06, 0.11) if is_trill else phrase.division(rng, 0.1, 0.35)
    held = rng.choice([1, 1, len(pattern)])
    for count, time in phrase.pulses(step):
        ladder = phrase.scale if is_trill else phrase.harmony(time)
        yield time, step * held, [walk(ladder, middle - 5, pattern[count % len(pattern)])]


def chords(rng: Generator, phrase: Phrase, middle: int) -> Iterator[Strike]:
    """Block chords, repeated or changing."""
    step = phrase.division(rng, 0.1, rng.choice([0.2, 1.5, 1.5]))
    size, restless = int(rng.integers(2, 5)), rng.random() ** 2
    harmony, pitches = None, []
    for _, time in phrase.pulses(step):
        if harmony is not phrase.harmony(time) or rng.random() < restless:
            harmony = phrase.harmony(time)
            pitches = _voicing(rng, harmony, middle + int(rng.integers(-9, 0)), size)
        if rng.random() > 0.12:
            yield time, step, pitches


def stride(rng: Generator, phrase: Phrase, middle: int) -> Iterator[Strike]:
    """A bass note or octave, then chords above it."""
    step, period = phrase.division(rng, 0.16, 0.6), rng.choice([2, 3, 4])
    octaves, size, held = rng.random() < 0.4, int(rng.integers(2, 5)), rng.choice([1, period])
    pitches: list[int] = []
    for count, time in phrase.pulses(step):
        if count % period == 0:
            bass = walk(phrase.harmony(time), middle - int(rng.integers(3, 12)))
            pitches = _voicing(rng, phrase.harmony(time), middle + 4, size)
            yield time, step * held, [bass, bass - 12] if octaves else [bass]
        else:
            yield time, step, pitches


def scatter(rng: Generator, phrase: Phrase, middle: int) -> Iterator[Strike]:
    """Notes of no key at any time, so that no combination is unknown."""
    for time in rng.uniform(phrase.start, phrase.end, int((phrase.end - phrase.start) * 3)):
        pitches = middle + rng.integers(-22, 23, rng.choice([1, 1, 2, 3]))
        yield time, rng.choice([0.1, 0.3, 1.5]), pitches.tolist()


def strum(rng: Generator, phrase: Phrase, middle: int) -> Iterator[Strike]:
    """Guitar chords, down and up."""
    step, fret = phrase.division(rng, 0.15, 0.6), rng.choice([1, 1, 3, 5, 8])
    gap = rng.uniform(0.003, 0.025)
    strokes = [(count, time) for count, time in phrase.pulses(step) if rng.random() > 0.25]
    for (count, time), (_, end) in zip(strokes, [*strokes[1:], (0, phrase.end)], strict=False):
        shape = sorted({walk(phrase.harmony(time), string + fret) for string in _OPEN_STRINGS})
        played = shape[: -rng.integers(4, 6) : -1] if count % 2 else shape[rng.integers(3) :]
        for index, pitch in enumerate(played):
            yield time + index * gap, end - time, [pitch]


def rest(rng: Generator, phrase: Phrase, middle: int) -> Iterator[Strike]:
    yield from ()


_RIGHT_HAND = (tune, tune, tune, tune, tune, run, run, figure, chords, chords, scatter, rest)
_LEFT_HAND = (stride, stride, stride, figure, figure, chords, chords, tune, tune, scatter, rest)
_GUITAR = (strum, strum, stride, stride, figure, chords, tune, tune)


def phrases(rng: Generator, seconds: float) -> Iterator[Phrase]:
    start = rng.choice([0, rng.uniform(0, 1)])
    beat = np.exp(rng.uniform(np.log(0.3), np.log(1.0)))
    while start < seconds:
        degrees = rng.integers(12) + np.array(SCALES[rng.integers(len(SCALES))])
        scale = (degrees + 12 * np.arange(10)[:, None]).ravel()
        beats, harmonies = int(rng.integers(2, 5)), []
        for _ in range(max(1, round(rng.uniform(2, 5) / (beat * beats)))):
            thirds = rng.choice([0, 0, 1, 2, 3, 4, 4, 5, 6]) + 2 * np.arange(rng.choice([3, 3, 4]))
            harmonies.append(scale[np.isin(scale % 12, degrees[thirds % 7] % 12)])
        phrase = Phrase(start, beat * rng.uniform(0.85, 1.15), beats, scale, harmonies)
        yield phrase
        start = phrase.end + (rng.uniform(0.3, 2) if rng.random() < 0.12 else 0)


def perform(
    rng: Generator, strikes: Iterator[Strike], loudness: float, touch: float, compass: Compass
) -> Iterator[Note]:
    """Uneven in time and force, as hands are. `touch` is the share of its length a note is held."""
    looseness, unevenness, swell = rng.uniform(0.002, 0.012), rng.uniform(3, 11), rng.normal(0, 9)
    voicing = rng.uniform(0, 13)  # how much softer than its top note the rest of a chord is
    for time, length, pitches in strikes:
        roll = rng.uniform(0.015, 0.06) if rng.random() < 0.04 else 0
        force = loudness + swell * np.sin(time) + rng.normal(0, 5)
        time += rng.normal(0, looseness)
        for index, pitch in enumerate(sorted(set(pitches))):
            onset = max(0, time + index * roll + rng.normal(0, looseness))
            held = max(0.03, length * touch * rng.uniform(0.85, 1.15))
            inner = voicing * (pitch < max(pitches))
            velocity = int(np.clip(force - inner + rng.normal(0, unevenness), 18, 127))
            if compass[0] <= pitch <= compass[1]:
                yield Note(onset, onset + held, int(pitch), velocity)


def pedalled(rng: Generator, phrase: Phrase, notes: list[Note]) -> list[Note]:
    """Each note held until the pedal is next changed, just after a beat or a bar line."""
    changes = np.arange(phrase.start, phrase.end + 9, rng.choice([phrase.beat, *[phrase.bar] * 3]))
    changes += rng.uniform(0.0, 0.09, len(changes))
    lifts = changes[np.searchsorted(changes, [note.offset - 0.12 for note in notes])]
    return [n._replace(offset=max(n.offset, lift)) for n, lift in zip(notes, lifts, strict=True)]


def playable(notes: list[Note], seconds: float) -> list[Note]:
    """In order, with no key struck twice too quickly, and each note ended by the next."""
    kept: list[Note] = []
    latest: dict[int, int] = {}
    for note in sorted(note for note in notes if note.onset < seconds - 0.05):
        if (index := latest.get(note.pitch)) is not None:
            if note.onset - kept[index].onset < MIN_REPEAT:
                continue
            kept[index] = kept[index]._replace(offset=min(kept[index].offset, note.onset))
        latest[note.pitch] = len(kept)
        kept.append(note._replace(offset=min(note.offset, seconds)))
    return kept


def piano_piece(rng: Generator, seconds: float, compass: Compass = (21, 108)) -> list[Note]:
    notes: list[Note] = []
    pedalling, loudness = rng.choice([0.1, 0.6, 0.95]), rng.uniform(42, 92)
    slowness = rng.choice([1, 1, 1.4, 2])
    for phrase in phrases(rng, seconds / slowness):
        level = np.clip(loudness + rng.normal(0, 14), 34, 110)
        played: list[Note] = []
        hands = [(_RIGHT_HAND, rng.normal(76, 9), 5), (_LEFT_HAND, rng.normal(50, 7), -7)]
        if rng.random() < 0.25:
            hands.append(((tune, figure, chords), rng.normal(62, 5), -10))
        for textures, middle, balance in hands:
            strikes = textures[rng.integers(len(textures))](rng, phrase, int(middle))
            touch = rng.choice([0.3, 0.5, 0.8, 1.0, 1.15])
            played += perform(rng, strikes, level + balance * rng.uniform(0, 2), touch, compass)
        notes += pedalled(rng, phrase, played) if rng.random() < pedalling else played
    slowed = [n._replace(onset=n.onset * slowness, offset=n.offset * slowness) for n in notes]
    return playable(slowed, seconds)


def guitar_piece(rng: Generator, seconds: float) -> list[Note]:
    notes: list[Note] = []
    for phrase in phrases(rng, seconds):
        texture = _GUITAR[rng.integers(len(_GUITAR))]
        middle = rng.integers(50, 74) if texture in (tune, figure, chords) else rng.integers(49, 57)
        strikes, touch = texture(rng, phrase, int(middle)), rng.choice([0.3, 0.5, 0.8, 1.0, 1.0])
        played = list(perform(rng, strikes, rng.uniform(55, 100), touch, (38, 86)))
        notes += pedalled(rng, phrase, played) if rng.random() < 0.25 else played
    return playable(notes, seconds)
