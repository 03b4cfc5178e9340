"""Random pieces in the usual metres: keyboard textures, and songs for a band.

They add what the written pieces lack: figures and arpeggios, and grooves in three and in six.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from nmfsep.typing import Floats, Ints
from training.beats.pieces import DRUMS, Piece

Strike = tuple[float, float, int]  # start and length in beats, and pitch

_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11), (0, 2, 3, 5, 7, 8, 10))
_FIGURES = {  # steps up a chord, by notes to a figure
    2: ([0, 2], [0, 3], [2, 0]),
    3: ([0, 1, 2], [0, 2, 3], [0, 2, 1], [2, 1, 0]),
    4: ([0, 2, 1, 2], [0, 1, 2, 1], [0, 1, 2, 3], [0, 2, 3, 2], [3, 2, 1, 0], [0, 3, 2, 3]),
    6: ([0, 1, 2, 3, 2, 1], [0, 2, 1, 2, 1, 2], [0, 2, 3, 4, 3, 2]),
}
_BASSES = (32, 33, 34, 35, 36, 38, 39)  # General MIDI programs
_ACCOMPANISTS = (0, 4, 16, 24, 25, 27, 28, 29, 30, 30, 48, 61, 81, 89)
_SOLOISTS = (0, 11, 26, 29, 40, 52, 53, 54, 56, 65, 73, 80)
_KICK, _SNARE, _PEDAL_HAT, _OPEN_HAT, _CRASH = 36, 38, 44, 46, 49
_TOMS = (38, 38, 50, 47, 45, 41)


@dataclass(frozen=True)
class Form:
    beats_per_bar: int
    division: int  # of a beat: 2, or 3 in compound time
    period: float  # seconds
    scale: Ints  # every pitch of the key
    harmonies: list[Ints]  # for each beat, every pitch of its chord
    roots: list[int]  # and its bass note's pitch class

    @property
    def beats(self) -> int:
        return len(self.harmonies)

    def chord(self, beat: float, lowest: int) -> Ints:
        """Upwards from the first root at or above `lowest`."""
        index = int(beat + 1e-6) % self.beats
        root = lowest + (self.roots[index] - lowest) % 12
        return self.harmonies[index][self.harmonies[index] >= root]

    def steps(self, rng: Generator, shortest: float, longest: float) -> int:
        """Notes to a beat, such that each lasts between two lengths in seconds, or nearly."""
        choices = np.array([1, 2, 4, 8] if self.division == 2 else [1, 3, 6])
        lengths = self.period / choices
        misfit = abs(lengths - lengths.clip(shortest, longest))
        return int(rng.choice(choices[misfit == misfit.min()]))

    def strengths(self, steps: int) -> Floats:
        """From 0 to 1, how strong each of a bar's steps is in the metre."""
        place = np.arange(self.beats_per_bar * steps)
        levels = (max(steps // self.division, 1), steps, (2 + self.beats_per_bar % 2) * steps)
        return (sum(place % level == 0 for level in levels) + (place == 0)) / 4


def _form(rng: Generator, seconds: float, bar: int, division: int, period: float) -> Form:
    degrees = rng.integers(12) + np.array(_SCALES[rng.integers(len(_SCALES))])
    scale = (degrees + 12 * np.arange(-1, 14)[:, None]).ravel()
    changing = rng.choice([0, 0, 0.15, 0.5, 1]) * (np.arange(bar) == 2) + rng.choice([0, 0, 0, 0.5])
    changing[0] = rng.choice([0.5, 0.9, 1])
    harmonies, roots, degree = [], [], 0
    for beat in range(bar * int(seconds / period / bar + 1)):
        if rng.random() < changing[beat % bar]:
            degree += rng.choice([1, 3, 3, 4, 5, 6])
        classes = degrees[(degree + np.array([0, 2, 4])) % 7] % 12
        harmonies.append(scale[np.isin(scale % 12, classes)])
        roots.append(classes[0])
    return Form(bar, division, period, scale, harmonies, roots)


def _rhythm(
    rng: Generator, form: Form, steps: int, density: float, syncopation: float, variety: float
) -> Iterator[tuple[float, float]]:
    """Starts and lengths in beats: two bars repeated, with a share `variety` drawn afresh."""
    strengths = np.tile(form.strengths(steps), 2)
    chances = density + (1 - syncopation) * (1.3 * strengths - 0.3)
    draws = np.resize(rng.random(len(chances) // rng.choice([1, 2])), form.beats * steps)
    draws = np.where(rng.random(len(draws)) < variety, rng.random(len(draws)), draws)
    starts = np.flatnonzero(draws < np.resize(chances, len(draws))) / steps
    return zip(starts, np.diff(starts, append=form.beats), strict=True)


def melody(rng: Generator, form: Form, middle: int, syncopation: float = 0.0) -> Iterator[Strike]:
    steps = form.steps(rng, 0.08, 0.4)
    pitch, direction, doubled = middle, 1, rng.choice([0, 0, 0, 12])
    density, variety = rng.choice([0.1, 0.3, 0.6, 0.9, 1.3]), rng.uniform(0.1, 0.8)
    for start, length in _rhythm(rng, form, steps, density, syncopation, variety):
        on_beat = start % 1 == 0
        if rng.random() < (0.5 if on_beat else 0.2):
            direction = 1 if rng.normal(middle, 7) > pitch else -1
        pitches = form.chord(start, 0) if rng.random() < 0.2 + 0.5 * on_beat else form.scale
        index = abs(pitches - pitch).argmin() + direction * rng.choice([0, 1, 1, 1, 1, 1, 2])
        pitch = int(pitches[max(index, 0)].clip(middle - 18, middle + 18))
        yield from ((start, length, note) for note in {pitch, pitch - doubled})


def figures(rng: Generator, form: Form, middle: int) -> Iterator[Strike]:
    """Broken chords, or a sweep up and down over a bar or half of one."""
    steps = form.steps(rng, 0.075, 0.35)
    if steps in (2, 4) and rng.random() < 0.15:
        steps = 3
    in_bar = steps * form.beats_per_bar
    size = rng.choice([n for n in _FIGURES if in_bar % n == 0 and not (n % steps and steps % n)]
                      or [2])  # fmt: skip
    figure = _FIGURES[size][rng.integers(len(_FIGURES[size]))]
    if rng.random() < 0.25:
        size = in_bar // 2 if form.beats_per_bar == 4 and rng.random() < 0.5 else in_bar
        figure = [min(n, size - n, 9) for n in range(size)]
    rests_first = rng.random() < 0.1
    for step in range(form.beats * steps):
        if step % size or not rests_first:
            chord = form.chord(step / steps, middle - 9)
            yield step / steps, 1 / steps, int(chord[figure[step % size]])


def chords(rng: Generator, form: Form, middle: int, syncopation: float = 0.0) -> Iterator[Strike]:
    steps, density = form.steps(rng, 0.17, 0.8), rng.choice([0, 0.2, 0.5, 1.3])
    for start, length in _rhythm(rng, form, steps, density, syncopation, 0.1):
        yield from ((start, length, pitch) for pitch in form.chord(start, middle - 9)[:3])


def bass(rng: Generator, form: Form, middle: int, syncopation: float = 0.0) -> Iterator[Strike]:
    steps, density = form.steps(rng, 0.13, 0.6), rng.choice([0, 0.2, 0.5, 1.3])
    roaming = rng.choice([0, 0.3, 0.8])
    for start, length in _rhythm(rng, form, steps, density, syncopation, 0.1):
        roams = start % form.beats_per_bar > 0 and rng.random() < roaming
        yield start, length, int(form.chord(start, middle - 14)[rng.integers(4) * roams])


def stride(rng: Generator, form: Form, middle: int) -> Iterator[Strike]:
    """A bass note and then chords, as in a march or a waltz."""
    steps = form.division if form.period > 0.65 or form.division == 3 else 1
    cycle = steps if steps > 1 and rng.random() < 0.6 else steps * (2 + form.beats_per_bar % 2)
    for step in range(form.beats * steps):
        chord = form.chord(step / steps, middle - 18)
        yield from (
            (step / steps, 1 / steps, p) for p in (chord[3:6] if step % cycle else chord[:1])
        )


def _table(strikes: Iterator[Strike], velocity: float, program: int) -> Floats:
    return np.array([(*strike, velocity, program) for strike in strikes]).reshape(-1, 5)


def keyboard_piece(rng: Generator, seconds: float) -> Piece:
    bar, division = rng.choice([2, 3, 3, 4, 4]), rng.choice([2, 2, 2, 2, 3])
    period = np.clip(rng.lognormal(np.log(0.58 if division == 2 else 0.8), 0.38), 0.3, 1.6)
    form = _form(rng, seconds, bar, division, period)
    right = (melody, melody, melody, melody, figures, chords)
    left = (melody, melody, figures, figures, chords, bass, stride, stride)
    change = bar * rng.integers(form.beats // bar + 1)
    tables = []
    for first, last in ((0, change), (change, form.beats)):
        for textures, middle, velocity in ((right, 72, 76), (left, 52, 64)):
            strikes = textures[rng.integers(len(textures))](
                rng, form, middle + int(rng.integers(-5, 6))
            )
            tables.append(_table((s for s in strikes if first <= s[0] < last), velocity, 0))
    return Piece("keyboard", np.concatenate(tables), bar, period)


def song(rng: Generator, seconds: float) -> Piece:
    bar, division = ((4, 2), (4, 3), (3, 2), (2, 3))[rng.choice(4, p=[0.68, 0.12, 0.12, 0.08])]
    period = np.clip(rng.lognormal(np.log(1 if bar == 2 else 0.52), 0.24), 0.3, 1.3)
    form = _form(rng, seconds, bar, division, period)
    syncopation = rng.uniform(0, 0.8)
    accompaniment = chords(rng, form, 58, syncopation)
    if rng.random() < 0.25:
        accompaniment = figures(rng, form, 58)
    tables = [
        _table(bass(rng, form, 42, syncopation), rng.uniform(80, 120), rng.choice(_BASSES)),
        _table(accompaniment, rng.uniform(50, 100), rng.choice(_ACCOMPANISTS)),
        _table(melody(rng, form, 68, syncopation), rng.uniform(40, 100), rng.choice(_SOLOISTS)),
        np.array([(start, 0.2, key, force, DRUMS) for start, key, force in _groove(rng, form)]),
    ]
    notes = np.concatenate(tables)
    if division == 2 and rng.random() < 0.15:  # swing the eighths or the sixteenths
        span, late = rng.choice([1, 1, 0.5]), rng.uniform(0.56, 0.7)
        whole, part = np.divmod(notes[:, 0], span)
        notes[:, 0] = whole * span + span * np.interp(part / span, [0, 0.5, 1], [0, late, 1])
    return Piece("song", notes, bar, period)


def _groove(rng: Generator, form: Form) -> Iterator[tuple[float, int, float]]:
    """Each hit's start in beats, its General MIDI key and its velocity."""
    bar, steps = form.beats_per_bar, 4 if form.division == 2 else 3
    place = np.arange(2 * bar * steps)
    strengths = np.tile(form.strengths(steps), 2)
    backbeats: dict[int, Sequence[Sequence[float]]]
    backbeats = {4: [[1, 3]] * 8 + [[2], [1, 2.5], [1, 3.5], [0, 1, 2, 3]], 3: [[1, 2], [2], [1]]}
    choices = backbeats.get(bar, [[1]])
    snares = np.isin(
        place % (bar * steps), np.multiply(choices[int(rng.integers(len(choices)))], steps)
    )
    chances = rng.uniform(0, 0.55) * np.where(strengths > 0, 1, 0.4) + 0.45 * (strengths > 0.5)
    kicks = np.resize(rng.random(len(place) // rng.choice([1, 2])), len(place)) < chances
    kicks = kicks & ~snares | (strengths == 1)
    if rng.random() < 0.15 and bar == 4:
        kicks = place % steps == 0
    patterns = ["x.x."] * 5 + ["x...", "xxxx", "..x.", "x.xx", "x...x.x.", "...."]
    pattern = rng.choice(patterns if steps == 4 else ["xxx", "xxx", "x.x", "x..x.x"])
    keeper, weak = rng.choice([42, 42, 42, 46, 46, 51, 51, 54, 57]), rng.uniform(0.6, 1.1)
    snare, ghosts = rng.choice([_SNARE, _SNARE, 40, 40, 37, 39]), rng.choice([0, 0, 0.1, 0.3])
    opened = (rng.random(len(place)) < rng.choice([0, 0, 0.2, 1])) & (place % steps == 2)
    backbeat_force = rng.choice([115, 115, 100, 60])
    fill = 0
    for step in range(form.beats * steps):
        at, start = step % len(place), step / steps
        if step % (bar * steps) == 0:
            if rng.random() < (0.7 if fill else 0.08):
                yield start, _CRASH, 110
            fill = rng.choice([1, 1, 2]) if rng.random() < 0.15 else 0
        if start % bar >= bar - fill:
            if rng.random() < 0.75:
                yield start, rng.choice(_TOMS), rng.uniform(70, 115)
            continue
        if kicks[at] != (rng.random() < 0.03):
            yield start, _KICK, 112
        if snares[at]:
            yield start, snare, backbeat_force
        elif rng.random() < ghosts:
            yield start, _SNARE, rng.uniform(30, 80)
        if pattern[step % len(pattern)] == "x":
            yield start, _OPEN_HAT if opened[at] else keeper, 95 * (weak if step % steps else 1)
        if keeper == 51 and step % (2 * steps) == steps:
            yield start, _PEDAL_HAT, 80
