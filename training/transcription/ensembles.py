"""Random music for several players, each of whom plays one note at a time."""

from itertools import pairwise

import numpy as np
from numpy.random import Generator

from nmfsep.records.events import Note
from training.transcription import composer
from training.transcription.composer import Compass, Strike

_LONGEST = 3.0  # seconds, which every sample outlasts


def independent_lines(rng: Generator, seconds: float, compasses: list[Compass]) -> list[list[Note]]:
    """Tunes, runs and accompaniments. At times one doubles another, an octave or more away."""
    parts: list[list[Strike]] = [[] for _ in compasses]
    for phrase in composer.phrases(rng, seconds):
        strikes: list[Strike] = []
        for part, (low, high) in zip(parts, compasses, strict=True):
            middle, kind = int(rng.uniform(low + 5, high - 7)), rng.random()
            if strikes and kind < 0.2:
                intervals = np.array([-24, -19, -12, 12, 19, 24])
                interval = intervals[np.abs(strikes[0][2][-1] + intervals - middle).argmin()]
                strikes = [(time, length, [top[-1] + interval]) for time, length, top in strikes]
            elif kind < 0.4:
                strikes = list(composer.chords(rng, phrase, middle))
            elif kind < 0.47:
                strikes = list(composer.run(rng, phrase, middle))
            else:
                shortest = rng.choice([0.12, 0.25, 0.4])
                strikes = list(composer.tune(rng, phrase, middle, shortest, doubled=0))
            part += strikes
    return _performed(rng, parts, compasses, seconds)


def chorale(rng: Generator, seconds: float, compasses: list[Compass]) -> list[list[Note]]:
    """Chords in close harmony, with passing notes and pauses. Compasses rise from the bass."""
    parts: list[list[Strike]] = [[] for _ in compasses]
    middles = [rng.normal(50, 4)]
    for _ in compasses[1:]:
        middles.append(middles[-1] + rng.uniform(4, 9) * 4 / len(compasses))
    middles = [
        np.clip(m, low + 6, high - 6) for m, (low, high) in zip(middles, compasses, strict=True)
    ]
    pitches = [round(middle) for middle in middles]
    time, beat = rng.choice([0, rng.uniform(0, 0.6)]), rng.uniform(0.35, 1.1)
    while time < seconds:
        degrees = rng.integers(12) + np.array(composer.SCALES[rng.integers(len(composer.SCALES))])
        scale = (degrees + 12 * np.arange(10)[:, None]).ravel()
        for beats_left in range(rng.integers(4, 11), -1, -1):
            chord = (
                degrees[(rng.choice([0, 0, 1, 2, 3, 3, 4, 4, 5]) + np.array([0, 2, 4])) % 7] % 12
            )
            pitches = _voiced(rng, chord, pitches, middles)
            length = beat * (
                rng.choice([1, 1, 1, 1, 1, 1, 2]) if beats_left else rng.uniform(1.5, 3)
            )
            for part, pitch in zip(parts, pitches, strict=True):
                if beats_left and rng.random() < 0.25:
                    passing = composer.walk(scale, pitch, rng.choice([-1, 1]))
                    part += [
                        (time, length / 2, [pitch]),
                        (time + length / 2, length / 2, [passing]),
                    ]
                elif part and part[-1][2] == [pitch] and rng.random() < 0.2:  # a tie
                    part[-1] = (part[-1][0], time + length - part[-1][0], [pitch])
                else:
                    part.append((time, length, [pitch]))
            time += length
        time += rng.uniform(0.1, 0.7)
    return _performed(rng, parts, compasses, seconds)


def merged(lines: list[list[Note]], seconds: float) -> list[Note]:
    """As a listener hears them: a pitch sounds for as long as anybody holds it."""
    notes = sorted((note for line in lines for note in line), key=lambda n: (n.pitch, n.onset))
    kept = notes[:1]
    for note in notes[1:]:
        before = kept[-1]
        if before.pitch != note.pitch:
            kept.append(note)
        elif note.onset - before.onset < composer.MIN_REPEAT:
            kept[-1] = before._replace(offset=max(note.offset, before.offset))
        else:
            kept.append(note._replace(offset=max(note.offset, before.offset)))
    return composer.playable(kept, seconds)


def _voiced(
    rng: Generator, chord: np.ndarray, before: list[int], middles: list[float]
) -> list[int]:
    """Each part moves little, stays above the one below, and prefers a note that is missing."""
    pitches: list[int] = []
    for previous, middle in zip(before, middles, strict=True):
        allowed = chord if pitches else chord[: rng.choice([1, 1, 2])]
        candidates = np.flatnonzero(np.isin(np.arange(128) % 12, allowed))
        cost = np.abs(candidates - previous) + 0.7 * np.abs(candidates - middle)
        cost += 4 * np.isin(candidates % 12, np.array(pitches) % 12)
        cost += 12 * (candidates <= max(pitches, default=0))
        pitches.append(int(candidates[np.argmin(cost + rng.normal(0, 1.5, len(cost)))]))
    return pitches


def _performed(
    rng: Generator, parts: list[list[Strike]], compasses: list[Compass], seconds: float
) -> list[list[Note]]:
    """Players are never quite together, and each breaks the sound to repeat a note."""
    lines, loudness = [], rng.uniform(70, 95)
    for part, (low, high) in zip(parts, compasses, strict=True):
        looseness, unevenness = rng.uniform(0.003, 0.03), rng.uniform(2, 8)
        touch, level = rng.choice([0.55, 0.85, 1, 1, 1]), loudness + rng.normal(0, 8)
        tonguing = rng.uniform(0.02, 0.09)  # seconds
        line = []
        for time, length, pitches in sorted(part):
            onset = max(0, time + rng.normal(0, min(looseness, length / 8)))
            velocity = int(np.clip(level + rng.normal(0, unevenness), 30, 127))
            if low <= pitches[-1] <= high:
                offset = onset + min(length * touch + 0.02 * (touch == 1), _LONGEST)
                line.append(Note(onset, offset, int(pitches[-1]), velocity))
        for index, (note, following) in enumerate(pairwise(line)):
            gap = tonguing * rng.uniform(0.6, 1.4) if following.pitch == note.pitch else 0
            offset = max(min(note.offset, following.onset - gap), note.onset + 0.04)
            line[index] = note._replace(offset=offset)
        lines.append(composer.playable(line, seconds))
    return lines
