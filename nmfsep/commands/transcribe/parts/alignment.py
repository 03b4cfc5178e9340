"""A score's notes as they were played, in the steps that docs/methods/parts.md names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nmfsep.commands.transcribe.parts.agreement import Alignment, measure, unheard_parts
from nmfsep.commands.transcribe.parts.chords import PITCHES, Chords
from nmfsep.commands.transcribe.parts.heard import STEP, Heard
from nmfsep.commands.transcribe.parts.passages import Passage, find_key, find_passages
from nmfsep.commands.transcribe.parts.placement import (
    Placed,
    as_played,
    find_partners,
    octave_shifts,
    place,
)
from nmfsep.commands.transcribe.parts.strays import place_strays
from nmfsep.commands.transcribe.parts.timing import time_chords
from nmfsep.records.events import Note
from nmfsep.records.score import Score, Timing
from nmfsep.records.signals import Series
from nmfsep.typing import Floats, Ints

_VELOCITY = 64  # where no note of a part was picked


class Aligned(NamedTuple):
    parts: Score  # with the recording's times and pitches
    strays: list[tuple[Note, ...]]  # for each part, then for the rest
    alignment: Alignment
    timings: tuple[Timing, ...]


def align(score: Score, activations: Series, picked: Sequence[Note], end: float) -> Aligned:
    """`end` is the recording's, in seconds."""
    heard, chords = Heard.of(activations, picked), Chords.of(score)
    is_piano, names = np.array([part.is_piano for part in score]), [part.name for part in score]

    key = find_key(heard, chords)
    passages = find_passages(heard, _moved(chords, np.full(len(score), key)))
    rough = place(chords, passages)
    shifts = key + octave_shifts(heard, rough._replace(pitches=rough.pitches + key), len(score))
    chords = _moved(chords, shifts)
    passages = time_chords(heard, chords, passages)
    written = place(chords, passages)
    partners = find_partners(heard, written, is_piano)
    played = as_played(heard, written, partners, is_piano)
    shares = measure(heard, written, played, len(score))
    strays = place_strays(heard, played, partners, is_piano, shares.explained)

    notes = _by_part(heard, played, _velocities(heard, played, partners), len(score), end)
    usual = int(min(shifts, key=lambda shift: (-np.sum(shifts == shift), abs(shift))))
    return Aligned(
        tuple(part._replace(notes=own) for part, own in zip(score, notes, strict=True)),
        _by_part(heard, strays, np.full(len(strays.parts), _VELOCITY), len(score) + 1, end),
        Alignment(
            transposition=usual,
            octaves={n: int(s - usual) for n, s in zip(names, shifts, strict=True) if s != usual},
            agreement=round(float(max(shares.explained, shares.present)), 3),
            unheard=unheard_parts(shares, names),
            jumps=max(len(passages) - 1, 0),
            **_extent(heard, chords, passages),
        ),
        tuple(
            Timing(chords.times[first:][: len(frames) - 1], heard.start + STEP * frames[:-1])
            for first, frames in passages
        ),
    )


def _moved(chords: Chords, semitones: Ints) -> Chords:
    """`semitones` has a number for each part."""
    pitches = np.clip(chords.pitches + semitones[chords.parts], 0, PITCHES - 1)
    return replace(chords, pitches=pitches)


def _velocities(heard: Heard, played: Placed, partners: Ints) -> Floats:
    """A note that was not picked is as loud as those of its part around it."""
    velocities = np.full(len(partners), float(_VELOCITY))
    for part in np.unique(played.parts[partners >= 0]):
        own = np.flatnonzero(played.parts == part)
        known = heard.notes[np.unique(partners[own][partners[own] >= 0])]
        velocities[own] = np.interp(played.onsets[own], known[:, 0], known[:, 3])
    velocities[partners >= 0] = heard.notes[partners[partners >= 0], 3]
    return velocities


def _by_part(
    heard: Heard, placed: Placed, velocities: Floats, parts: int, end: float
) -> list[tuple[Note, ...]]:
    """In seconds, to the millisecond."""
    times = np.minimum(heard.start + STEP * np.array(placed[:2]), end).round(3)
    notes: list[list[Note]] = [[] for _ in range(parts)]
    columns = (*times, placed.pitches, velocities.round().astype(int), placed.parts)
    for onset, offset, pitch, velocity, part in zip(*(c.tolist() for c in columns), strict=True):
        if offset > onset:
            notes[part].append(Note(onset, offset, pitch, velocity))
    return [tuple(sorted(own, key=lambda note: (note.onset, note.pitch))) for own in notes]


def _extent(heard: Heard, chords: Chords, passages: list[Passage]) -> dict[str, float]:
    """What of the score is played, and what of the recording that is."""
    is_played, is_within = np.zeros(len(chords), bool), np.zeros(len(heard.notes), bool)
    for first, frames in passages:
        is_played[first : first + len(frames) - 1] = True
        is_within |= (heard.onsets > frames[0] - 5) & (heard.onsets < frames[-1])
    places = (chords.times - chords.times[0]) / (chords.times[-1] - chords.times[0])
    extent = dict.fromkeys(("start", "end", "score_from", "score_to"), 0.0)
    if passages:
        extent = {
            "start": heard.start + STEP * passages[0].frames[0],
            "end": heard.start + STEP * passages[-1].frames[-1],
            "score_from": places[:-1][is_played][0],
            "score_to": places[1:][is_played][-1],
        }
    extent["score_share"] = float(is_played.mean())
    extent["recording_share"] = float(is_within.mean()) if len(is_within) else 1.0
    return {name: round(float(value), 3) for name, value in extent.items()}
