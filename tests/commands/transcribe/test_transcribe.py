"""The default transcription, on instruments that it was not trained on."""

from functools import cache

import numpy as np
import pytest
import soxr

import nmfsep
from bench.metrics import snr
from bench.quality.piano import note_scores, read_notes, thresholded
from nmfsep.pitches import pitch_name
from tests.signals import PIANO, load, placed, played, struck

TRUTH = read_notes(PIANO.with_name("notes.csv"))


@cache
def plain():
    return nmfsep.transcribe(*load(PIANO))


def f1(notes, truth=TRUTH):
    return note_scores(truth, notes)["F1"]


def test_piano_notes_with_their_ends_and_velocities():
    scores = note_scores(TRUTH, plain().notes)
    assert scores["F1"] > 0.95
    assert scores["F1 with offsets"] > 0.7
    assert scores["velocity rank"] > 0.7


def test_the_activations_alone_hold_most_notes_and_the_picker_finds_more():
    assert 0.75 < f1(thresholded(plain())) < f1(plain().notes)


@pytest.mark.parametrize(
    ("case", "instrument"), [("guitar", "guitar"), ("guitar", "any"), ("ensemble", "any")]
)
def test_other_instruments(case, instrument):
    folder = PIANO.parents[1] / case
    result = nmfsep.transcribe(*load(folder / "audio.flac"), instrument=instrument)
    assert f1(result.notes, read_notes(folder / "notes.csv")) > 0.85


@pytest.mark.parametrize("cents", [-40, 40])
def test_tuning_is_found_and_costs_nothing(cents):
    (audio, rate), speed = load(PIANO), 2 ** (cents / 1200)
    result = nmfsep.transcribe(soxr.resample(audio, rate * speed, rate), rate)
    assert result.tuning - plain().tuning == pytest.approx(cents, abs=3)
    assert f1(result.notes, TRUTH / [speed, speed, 1, 1]) > f1(plain().notes) - 0.02


@pytest.mark.parametrize("rate", [16_000, 96_000])
def test_sample_rates_score_alike(rate):
    notes = nmfsep.transcribe(soxr.resample(*load(PIANO), rate), rate).notes
    assert f1(notes) > f1(plain().notes) - 0.02


def test_a_clip_in_a_long_file_keeps_its_notes_wherever_the_joints_fall():
    audio, rate = load(PIANO)
    gains = (1, 0.1, 1, 0.5)
    notes = nmfsep.transcribe(np.concatenate([gain * audio for gain in gains]), rate).notes
    truth = np.vstack([TRUTH + n * len(audio) / rate * np.array([1, 1, 0, 0]) for n in range(4)])
    assert f1(notes, truth) > f1(plain().notes) - 0.02


@pytest.mark.parametrize(
    "options", [{}, {"method": "blind"}, {"instrument": "any"}, {"instrument": "voice"}], ids=str
)
@pytest.mark.parametrize("kind", ["silence", "hiss", "hum 50", "hum 60", "buzz 60"])
def test_no_music_gives_no_notes_and_says_so(kind, options):
    time = np.arange(48_000) / 16_000
    audio = np.random.default_rng(0).standard_normal(len(time)) * (kind != "silence")
    if kind[-1] == "0":
        numbers = np.arange(1, 30 if "buzz" in kind else 6)
        audio = 1e-3 * audio + np.sin(2 * np.pi * int(kind[-2:]) * np.outer(time, numbers)) @ (
            1 / numbers
        )
    result = nmfsep.transcribe(audio, 16_000, **options)
    assert result.notes == ()
    assert "no notes were found" in result.warnings[0]


def test_repeated_notes_stay_apart_and_a_held_note_stays_whole():
    truth = [(0.3, 3.0, 48), *((0.5 + 0.15 * n, 0.64 + 0.15 * n, 69) for n in range(10))]
    notes = nmfsep.transcribe(played(truth, 16_000), 16_000).notes
    assert sorted(note.pitch for note in notes) == [48] + [69] * 10


def test_threshold_range_and_least_duration_do_what_they_say():
    notes = plain().notes
    ranged = nmfsep.transcribe(*load(PIANO), min_pitch="C3", max_pitch=67, min_duration=0.3)
    wanted = [n for n in notes if 48 <= n.pitch <= 67 and n.offset - n.onset >= 0.3]
    assert list(ranged.notes) == wanted != []
    assert ranged.activations.names == tuple(map(pitch_name, range(48, 68)))
    strict = nmfsep.transcribe(*load(PIANO), threshold=0.9).notes
    assert {(n.onset, n.pitch) for n in strict} < {(n.onset, n.pitch) for n in notes}


@pytest.mark.parametrize("method", ["templates", "blind"])
def test_each_stem_is_its_pitch(method):
    onsets = {57: [0.2, 1.4, 2.0], 62: [0.5, 1.4], 66: [0.8, 2.0]}
    tracks = {p: placed(struck(p, 0.7, 16_000), times, 3, 16_000) for p, times in onsets.items()}
    options = {"components": 3} if method == "blind" else {}
    stems = nmfsep.transcribe(
        sum(tracks.values()), 16_000, method=method, stems=True, **options
    ).stems
    assert list(stems) == ["A3", "D4", "F#4", "rest"]
    assert min(snr(track, stems[pitch_name(p)]) for p, track in tracks.items()) > 10
