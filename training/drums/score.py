"""Random scores: a groove, and parts that lock to it. Positions are in steps, 16 to a bar."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from training.drums.sampler import Played, between

GENRES = ("rock", "pop", "electronic", "hip-hop", "jazz", "metal", "film")

Hit = tuple[float, str, int, float]  # seconds, piece, which of its sounds, velocity

_TEMPOS = {
    "rock": (80, 190),
    "pop": (65, 140),
    "electronic": (110, 150),
    "hip-hop": (72, 102),
    "jazz": (90, 200),
    "metal": (90, 210),
    "film": (70, 150),
}


@dataclass(frozen=True)
class Plan:
    genre: str
    steps: int
    step: float  # seconds
    lead: float  # seconds before step 0
    swing: float  # steps by which the off-beat eighths are late
    looseness: float  # seconds by which players miss the beat
    kicks: np.ndarray  # (32,) bools: the kick's two bars
    chords: np.ndarray  # (steps, 4) semitones above C, root first

    def time(self, rng: Generator, position: int) -> float:
        swung = position + self.swing * (1 - abs(position % 4 - 2) / 2)
        return self.lead + swung * self.step + rng.normal(0, self.looseness)

    def note(
        self, rng: Generator, position: int, steps: float, pitch: float, level: float = 1.0
    ) -> Played:
        """Played by hand unless the plan is tight: a little off in time, pitch and level."""
        by_hand = self.looseness > 0
        pitch, level = (
            pitch + by_hand * rng.normal(0, 0.05),
            level * rng.lognormal(0, 0.2 * by_hand),
        )
        return Played(self.time(rng, position), steps * self.step, pitch, level)


def plan(rng: Generator, genre: str, seconds: float) -> Plan:
    step = 15 / rng.uniform(*_TEMPOS[genre])
    steps = int(seconds / step)
    tight = rng.random() < {"electronic": 0.9, "hip-hop": 0.6, "pop": 0.2}.get(genre, 0)
    kicks = rng.random(32) < np.tile([0.2, 0.06, 0.3, 0.1], 8) * rng.uniform(0, 1.6)
    kicks[:: rng.choice([4, 8, 8, 16])] = True
    if genre == "electronic" and rng.random() < 0.7:
        kicks = np.arange(32) % 4 == 0
    if genre == "metal" and rng.random() < 0.6:  # two pedals
        kicks = kicks | (rng.random(8) < rng.uniform(0.3, 1)).repeat(4) & (rng.random(32) < 0.9)
    scale = np.array([0, 2, 4, 5, 7, 9, 11])
    degrees = rng.integers(7, size=rng.choice([1, 2, 4, 4, 8])).repeat(rng.choice([8, 16, 16, 32]))
    chords = scale[(np.resize(degrees, steps)[:, None] + [0, 2, 4, 6]) % 7] + rng.uniform(0, 12)
    swing = rng.uniform(0.3, 0.7) if genre == "jazz" or rng.random() < 0.12 else 0
    looseness = 0 if tight else rng.uniform(0.003, 0.013)
    return Plan(genre, steps, step, rng.uniform(0, 0.2), swing, looseness, kicks, chords % 12)


def groove(rng: Generator, plan: Plan) -> list[Hit]:
    jazz = plan.genre == "jazz"
    keepers = (
        (0.2, 0.3, 0.2, 0.25, 0.05) if plan.genre == "metal" else (0.6, 0.15, 0.15, 0.05, 0.05)
    )
    keeper = rng.choice(["hat_closed", "hat_open", "ride", "crash", "tom"], p=keepers)
    backbeat = rng.choice(
        ["snare", "clap" if not plan.looseness else "snare", "stick"], p=[0.6, 0.33, 0.07]
    )
    pulse = rng.choice([1, 2, 2, 2, 4]) if keeper == "hat_closed" else rng.choice([2, 4])
    beats = [(4, 12), (4, 12), (4, 12), (4, 12), (8,), (2, 6, 10, 14), (0, 4, 8, 12), (4, 6, 12)]
    snares, ghosts = beats[rng.integers(len(beats))], rng.choice([0, 0, 0.05, 0.2])
    shaken = rng.random(16) < rng.choice([0, 0, 0, 0.3, 0.8])
    spread = rng.uniform(0.02, 0.1) * (plan.looseness > 0)
    layered = plan.genre in ("pop", "electronic", "hip-hop") and rng.random() < 0.3
    hits, fill = [], 16

    def hit(piece: str, velocity: float, sound: int = 0) -> None:
        velocity = np.clip(velocity + rng.normal(0, spread), 0.1, 0.999)
        hits.append((plan.time(rng, position), piece, sound, velocity))

    for position in range(plan.steps):
        place = position % 16
        if place == 0:
            if fill < 16 or rng.random() < 0.12:
                hit("crash", 0.9, rng.choice(3))
            fill = rng.choice([8, 12, 14]) if rng.random() < 0.18 else 16
        if place >= fill:
            if rng.random() < 0.8:
                hit(rng.choice(["snare", "tom", "tom"]), rng.uniform(0.65, 1), place // 3)
            continue
        if plan.kicks[position % 32] or rng.random() < 2 * plan.looseness:
            hit("kick", rng.uniform(0.4, 0.8) if jazz else 0.9)
        if jazz:
            if place % 8 in (0, 4, 6):
                hit("ride", 0.9 - 0.15 * (place % 2))
            if place % 8 == 4:
                hit("hat_pedal", 0.8)
            if place % 2 == 0 and rng.random() < 0.35:
                hit("snare", rng.uniform(0.4, 0.9), rng.choice(2))
            continue
        if place in snares:
            hit(backbeat, 0.9)
            if layered:
                hit("clap", 0.8, 1)
        elif rng.random() < ghosts:
            hit("snare", rng.uniform(0.3, 0.7))
        if place % pulse == 0:
            hit("hat_open" if rng.random() < 0.04 else keeper, 0.9 if place % 4 == 0 else 0.72)
        if shaken[place]:
            hit("percussion", 0.8, place % 3)
    return hits


def _rhythm(rng: Generator, plan: Plan, patterns: list[str]) -> Iterator[tuple[int, int]]:
    """(position, steps until the next note) for one of the named patterns."""
    grid = np.arange(32)
    pattern = {
        "kicks": plan.kicks,
        "whole": grid % 16 == 0,
        "half": grid % 8 == 0,
        "quarters": grid % 4 == 0,
        "eighths": grid % 2 == 0,
        "sixteenths": grid >= 0,
        "offbeats": grid % 4 == 2,
        "backbeats": grid % 8 == 4,
        "riff": plan.kicks | (rng.random(32) < np.tile([0.6, 0.15, 0.5, 0.2], 8)),
    }[rng.choice(patterns)]
    positions = np.flatnonzero(np.resize(pattern, plan.steps))
    return zip(positions, np.diff(positions, append=plan.steps), strict=True)


def bass_line(rng: Generator, plan: Plan) -> list[Played]:
    patterns = ["kicks", "kicks", "eighths", "eighths", "riff", "riff", "quarters", "half"]
    patterns += ["offbeats", "sixteenths"] * 2 * (plan.genre == "electronic")
    patterns += ["kicks", "whole"] * 2 * (plan.genre in ("electronic", "hip-hop"))
    patterns += ["kicks", "sixteenths"] * 2 * (plan.genre == "metal")
    walking = plan.genre == "jazz"
    held, roaming = min(1, rng.uniform(0.5, 1.4)), 0.9 if walking else rng.choice([0, 0.2, 0.6])
    lowest = rng.integers(24, 37)
    notes = []
    for position, steps in _rhythm(rng, plan, ["quarters"] if walking else patterns):
        roams = rng.random() < roaming
        pitch = lowest + (plan.chords[position, roams * rng.integers(4)] - lowest) % 12
        notes.append(
            plan.note(rng, position, steps * held, pitch + 12 * (roams and rng.random() < 0.2))
        )
    return notes


def chords(rng: Generator, plan: Plan, lowest: int, fifths: bool = False) -> list[Played]:
    """Strummed or struck chords from the pitch `lowest` up; `fifths` plays power chords."""
    patterns = ["eighths", "eighths", "riff", "riff", "quarters", "half", "whole", "kicks"]
    patterns += ["kicks", "sixteenths", "eighths"] * 2 * (plan.genre == "metal")
    held, strum = min(1, between(rng, 0.35, 2)), rng.uniform(0, 1) * plan.looseness
    voices, notes = rng.integers(3, 6), []
    for position, steps in _rhythm(rng, plan, [*patterns, "offbeats", "backbeats"]):
        pitches = lowest + (plan.chords[position] - lowest) % 12
        pitches = pitches[0] + np.array([0, 7, 12]) if fifths else [*pitches[:3], *pitches + 12]
        first = plan.note(rng, position, steps * held, 0)
        for string, pitch in enumerate(pitches[:voices]):
            note = plan.note(rng, position, steps * held, pitch, first.level)
            notes.append(note._replace(onset=first.onset + string * strum))
    return notes


def melody(rng: Generator, plan: Plan, lowest: int, ringing: float = 1.0) -> list[Played]:
    """Phrases of chord notes and passing notes; each lasts `ringing` times the gap to the next."""
    notes, position, pace = [], 0, rng.choice([1, 2, 2])
    while position < plan.steps:
        steps = pace * rng.choice([1, 1, 1, 2, 2, 4])
        pitch = (
            lowest + (rng.choice(plan.chords[position]) - lowest) % 12 + rng.choice([0, 0, 2, 12])
        )
        notes.append(plan.note(rng, position, steps * ringing, pitch, rng.uniform(0.5, 1)))
        position += steps + (rng.random() < 0.08) * rng.integers(2, 12)
    return notes


def arpeggio(rng: Generator, plan: Plan, lowest: int) -> list[Played]:
    """A short figure of chord notes, over and over."""
    figure, held = rng.integers(8, size=rng.choice([1, 3, 4, 8, 16, 64])), between(rng, 0.4, 2)
    notes = []
    patterns = ["sixteenths", "sixteenths", "eighths", "riff", "riff", "offbeats"]
    for number, (position, steps) in enumerate(_rhythm(rng, plan, patterns)):
        octave, degree = divmod(figure[number % len(figure)], 4)
        pitch = lowest + (plan.chords[position, degree] - lowest) % 12 + 12 * octave
        notes.append(plan.note(rng, position, min(steps, 3) * held, pitch))
    return notes
