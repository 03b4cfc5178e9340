"""Alignment to performances that are made up note by note, so that every time is known."""

import tracemalloc

import numpy as np
import pytest

from nmfsep.commands.transcribe.parts import follower
from nmfsep.commands.transcribe.parts.alignment import align
from nmfsep.commands.transcribe.parts.follower import Features, Follower
from nmfsep.pitches import pitch_name
from nmfsep.records.events import Note
from nmfsep.records.score import Part
from nmfsep.records.signals import Series


def duet(beats, seed=0):
    """A note a second in each part."""
    rng = np.random.default_rng(seed)
    return tuple(
        Part(name, tuple(Note(n, n + 1, low + int(rng.integers(12)), 80) for n in range(beats)))
        for name, low in (("upper", 67), ("lower", 50))
    )


def perform(score, beats, pace, shifts=(0, 0)):
    """The notes of some beats, in the order given and with rubato."""
    times = 1 + pace * np.cumsum([0, *(1 + 0.3 * np.sin(np.arange(len(beats)) / 3))])
    return [
        [Note(*times[n : n + 2], part.notes[b].pitch + shift, 80) for n, b in enumerate(beats)]
        for part, shift in zip(score, shifts, strict=False)
    ]


def aligned(score, played, picked=True):
    notes = sorted(note for part in played for note in part)
    times = np.arange(0, notes[-1].offset + 1, 0.02)
    values = np.zeros((128, len(times)), np.float32)
    for onset, offset, pitch, _ in notes:
        values[pitch, (times >= onset) & (times < offset)] = 1
    activations = Series(times, tuple(map(pitch_name, range(21, 109))), values[21:109])
    return align(score, activations, notes if picked else [], times[-1])


def assert_as_played(parts, played, tolerance=0.002):
    for part, notes in zip(parts, played, strict=True):
        assert [note.pitch for note in part.notes] == [note.pitch for note in notes]
        onsets = [note.onset for note in notes]
        assert [note.onset for note in part.notes] == pytest.approx(onsets, abs=tolerance)


@pytest.mark.parametrize(
    ("beats", "pace", "jumps"),
    [
        (range(60), 0.1, 0),
        (range(12), 2.5, 0),
        (range(20, 40), 0.4, 0),
        ([*range(20), *range(40, 60)], 0.4, 1),
        ([*range(25), *range(10, 40)], 0.4, 1),
    ],
    ids=["fast", "slow", "an excerpt", "a cut", "a fresh start"],
)
def test_any_tempo_and_any_way_through_the_score(beats, pace, jumps):
    score = duet(60)
    played = perform(score, beats, pace)
    parts, strays, alignment, _ = aligned(score, played)
    assert_as_played(parts, played)
    assert (alignment.jumps, alignment.warnings(), any(strays)) == (jumps, (), False)


def test_the_activations_alone_place_notes_that_were_not_picked():
    score = duet(30)
    played = perform(score, range(30), 0.5)
    assert_as_played(aligned(score, played, picked=False).parts, played, 0.05)


@pytest.mark.parametrize(
    ("shifts", "remarks"),
    [
        ((-1, -1), ["1 semitone lower than the score"]),
        ((7, 7), ["7 semitones higher than the score"]),
        ((0, -12), ["lower 1 octave lower"]),
    ],
)
def test_another_key_or_octave_is_followed_and_named(shifts, remarks):
    score = duet(24)
    played = perform(score, range(24), 0.4, shifts)
    parts, _, alignment, _ = aligned(score, played)
    assert_as_played(parts, played)
    assert alignment.remarks() == remarks


def test_a_player_who_is_not_in_the_score_goes_to_the_rest():
    score = duet(24)
    upper, lower = perform(score, range(24), 0.4)
    parts, (own, rest), alignment, _ = aligned(score[:1], [upper, lower])
    assert_as_played(parts, [upper])
    assert (own, [note.pitch for note in rest]) == ((), [note.pitch for note in lower])
    assert not alignment.warnings()


def test_a_part_that_nobody_plays_is_named():
    score = duet(24)
    (warning,) = aligned(score, perform(score[:1], range(24), 0.4)).alignment.warnings()
    assert "hardly heard: lower." in warning


@pytest.mark.parametrize("seed", [1, 2])
def test_another_piece_is_warned_of(seed):
    (warning,) = aligned(duet(40), perform(duet(40, seed), range(40), 0.4)).alignment.warnings()
    assert "another piece" in warning


def following(chords):
    """Each chord is played for three steps."""
    written = np.eye(24, dtype=np.float32)[
        np.cumsum(np.random.default_rng(0).integers(1, 12, chords)) % 24
    ]
    struck = written.repeat(3, axis=0) * (np.arange(3 * chords) % 3 == 0)[:, None]
    played = Features(written.repeat(3, axis=0), struck)
    return Follower(played, np.ones(3 * chords, np.float32), Features(written, written))


def test_the_path_is_whole_however_it_is_cut_into_blocks(monkeypatch):
    monkeypatch.setattr(follower, "_BLOCK", 5)
    assert following(60).best_path().tolist() == np.arange(60).repeat(3).tolist()


def test_four_times_the_length_takes_about_four_times_the_memory():
    peaks = []
    for model in (following(300), following(1200)):
        tracemalloc.start()
        model.best_path()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 5 * peaks[0]
