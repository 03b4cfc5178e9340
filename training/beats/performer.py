"""Pieces as people play them: with rubato, accents and slips, or with no pulse at all."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from nmfsep.typing import Floats, Ints
from training.beats.pieces import Piece

_STEPS = 12  # points of the tempo curve to a beat


class Performance(NamedTuple):
    notes: Floats  # (notes, 5): onset and offset in seconds, pitch, velocity, program
    beats: Floats  # seconds; none if there is no pulse
    numbers: Ints  # of each beat in its bar, from 1


def _period(rng: Generator, piece: Piece) -> float:
    """Where a score has no tempo: one that suits both a foot and the commonest short notes."""
    if piece.period:
        return piece.period * rng.lognormal(0, 0.06)
    short = np.quantile(np.diff(np.unique(piece.notes[:, 0].round(2))), 0.4)
    periods = np.geomspace(0.29, 1.7, 60)
    misfit = (np.log(periods / 0.6) / 0.55) ** 2 + (np.log(periods * short / 0.16) / 0.4) ** 2
    chances = np.exp(-misfit / 2) * (periods * short > 0.06) + 1e-12
    return rng.choice(periods, p=chances / chances.sum())


def _wander(rng: Generator, points: int, spacing: float) -> Floats:
    """A random curve of about unit size that turns every `spacing` points."""
    knots = rng.normal(size=int(points / spacing) + 3)
    return np.interp(np.arange(points) / spacing + rng.random(), np.arange(len(knots)), knots)


def _clock(rng: Generator, beats: int, bar: int, period: float, rubato: float) -> Floats:
    """The time of each point of the tempo curve."""
    place = np.arange(beats * _STEPS) / _STEPS
    slowing = sum(_wander(rng, len(place), _STEPS * span) for span in (0.5, 1.5, 8))
    slowing += rng.uniform(0, 1.5) * np.cos(2 * np.pi * place / bar)  # lingering at bar lines
    for end in bar * np.flatnonzero(rng.random(beats // bar) < 0.12):  # and at phrases' ends
        slowing += rng.uniform(1, 7) * np.exp(-abs(end - place) / 1.2) * (place < end + 0.2)
    return np.cumsum(np.append(0, period / _STEPS * np.exp(rubato * slowing)))


def perform(rng: Generator, piece: Piece, seconds: float, rubato: float) -> Performance:
    """An excerpt. `rubato` is about the share by which the tempo wavers."""
    period, bar = _period(rng, piece), piece.beats_per_bar
    beats = int(seconds / period)
    first = int(rng.integers(max(int(piece.notes[:, 0].max()) - beats, bar)))
    if rng.random() < 0.5:
        first -= first % bar
    skipped = first % bar
    notes = piece.notes - [first - skipped, 0, 0, 0, 0]
    notes = notes[(notes[:, 0] > skipped - 0.01) & (notes[:, 0] < skipped + beats - 0.01)]
    starts, lengths, pitches, velocities, programs = notes.T

    clock = _clock(rng, skipped + beats, bar, period, rubato)
    clock += rng.uniform(0.02, 0.5) - clock[skipped * _STEPS]
    places = np.arange(len(clock)) / _STEPS
    onsets = np.interp(starts, places, clock)
    touch = rng.uniform(0.45, 1.15) * rng.lognormal(0, 0.03 + 2 * rubato, len(notes))
    offsets = np.interp(starts + lengths * touch, places, clock)
    onsets += rng.normal(0, rng.uniform(0.001, 0.006 + 0.08 * rubato), len(notes))

    stress = (abs(starts - np.rint(starts)) < 0.01) * (1 + 0.6 * (np.rint(starts) % bar == 0))
    velocities = (
        velocities + rng.uniform(-1, 6) * stress + rng.uniform(0, 4) * np.log(lengths + 0.1)
    )
    velocities += rng.normal(0, rng.uniform(3, 9), len(notes))
    velocities += 10 * _wander(rng, len(clock), 6 * _STEPS)[(starts * _STEPS).astype(int)]
    played = [onsets.clip(0), np.maximum(offsets, onsets + 0.05), pitches, velocities.clip(15, 127)]
    counted = np.arange(skipped, skipped + beats)
    return Performance(
        np.column_stack([*played, programs]), clock[counted * _STEPS], counted % bar + 1
    )


def without_pulse(rng: Generator, performance: Performance) -> Performance:
    """The same chords in the same order, at random distances."""
    notes = performance.notes[np.argsort(performance.notes[:, 0])]
    begins = np.diff(notes[:, 0], prepend=-1) > 0.03
    shape = rng.uniform(1, 4)
    gaps = 0.04 + rng.gamma(shape, np.exp(rng.uniform(-2.3, -0.2)) / shape, len(notes))
    notes[:, :2] += (np.cumsum(gaps * begins) - notes[:, 0])[:, None]
    kept = notes[:, 0] < performance.beats[-1]
    return Performance(notes[kept], np.empty(0), np.empty(0, int))


def as_transcribed(rng: Generator, performance: Performance) -> Floats:
    """(notes, 4) with what a transcription does to them: the pedal, and missed and false notes."""
    notes = performance.notes[:, :4].copy()
    if len(performance.beats) and rng.random() < 0.4:
        keeping = np.where(performance.numbers == 1, 0.85, rng.choice([0.15, 0.5, 0.9]))
        lifts = performance.beats[rng.random(len(keeping)) < keeping] + 0.04
        lifts = np.append(lifts, notes[:, 1].max() + 1)
        pedalled = lifts[np.searchsorted(lifts, notes[:, 1] - 0.1)]
        faded = notes[:, 0] + rng.lognormal(-0.3, 0.7, len(notes))
        notes[:, 1] = np.maximum(notes[:, 1], np.minimum(pedalled, faded))
    lengths = (notes[:, 1] - notes[:, 0]) * rng.lognormal(0, rng.uniform(0.05, 0.4), len(notes))
    notes[:, 1] = notes[:, 0] + lengths + rng.uniform(0, 0.1)
    notes[:, 2] += rng.integers(-5, 6)
    notes[:, 3] += rng.uniform(-0.2, 0.4) * (notes[:, 2] - 60)
    false = notes[rng.random(len(notes)) < rng.uniform(0, 0.08)]
    false[:, :2] += rng.choice([0, 0.12], (len(false), 1)) * rng.normal(size=(len(false), 1))
    false[:, 2] += rng.choice([-12, -1, 1, 2, 12, 19], len(false))
    false[:, 3] *= 0.75
    notes = np.concatenate([notes[rng.random(len(notes)) > rng.uniform(0, 0.12)], false])
    _, once = np.unique(np.rint(notes[:, 0] / 0.06) * 256 + notes[:, 2], return_index=True)
    return notes[once]  # two parts in unison are heard as one
