"""Held notes, doublings and single samples, and the advice where the assumptions fail."""

import re

import numpy as np
import pytest

import nmfsep
from bench.quality.piano import note_scores
from nmfsep.dsp.pitch import estimate_tuning, midi_to_hz
from nmfsep.source import ArraySource
from tests.commands.transcribe import tones
from tests.commands.transcribe.tones import RATE, line, melody, pitches, vibrato
from tests.signals import played, struck

CHORDS = [melody(part, 0.9) for part in ([48, 53, 55], [64, 69, 71], [67, 72, 74])]


def transcribe(audio, instrument="any", **options):
    return nmfsep.transcribe(audio, RATE, instrument=instrument, **options)


@pytest.mark.parametrize(("key", "depth", "rate"), [(50, 1, 5), (64, 0.5, 6), (76, 1, 6.5)])
def test_vibrato_leaves_notes_whole(key, depth, rate):
    truth = melody([key, key + 2, key - 3], 1.0)
    assert note_scores(truth, transcribe(line(truth, bend=vibrato(depth, rate))).notes)["F1"] == 1


@pytest.mark.parametrize("depth", [0.2, 0.45, 0.7, 1])
@pytest.mark.parametrize("cents", [-20, 0])
def test_vibrato_does_not_mislead_the_tuning(depth, cents):
    audio = line(melody([60, 64, 69]), bend=lambda time: vibrato(depth)(time) + cents / 100)
    assert estimate_tuning(ArraySource(audio, RATE)) == pytest.approx(cents, abs=7)


def test_tremolo_leaves_a_note_whole():
    audio = line([(0.3, 3.3, 62)])
    assert pitches(transcribe(audio * (1 + 0.5 * vibrato(1)(tones.times(3.6))))) == [62]


@pytest.mark.parametrize(("key", "seconds"), [(55, 0.21), (60, 0.24), (67, 0.3)])
def test_the_seams_of_a_sampler_s_loop_leave_a_note_whole(key, seconds):
    period = RATE / midi_to_hz(key)
    length = round(round(seconds * RATE / period) * period) + 1  # a sample too long, so it clicks
    audio, swell = line([(0.3, 1.5, key)]), 1 + 0.3 * np.sin(np.linspace(0, np.pi, length))
    loop = audio[RATE : RATE + length] * swell
    held = np.concatenate([audio[:RATE], np.tile(loop, 10), audio[RATE:]])
    assert pitches(transcribe(held)) == [key]


def test_quick_tongued_notes_are_not_tremolo():
    truth = melody([64] * 8, 0.2, 0.04)
    assert note_scores(truth, transcribe(line(truth)).notes)["F1"] == 1


def test_repeated_notes_and_a_doubling_at_the_octave():
    low, high = melody([50, 50, 55, 52], 0.6, 0.06), melody([62, 66, 67, 67], 0.6, 0.06)
    audio = line(low) + line(high, bend=vibrato(0.1))
    assert note_scores(low + high, transcribe(audio).notes)["F1"] == 1


@pytest.mark.parametrize("seconds", [0.2, 1.0])
@pytest.mark.parametrize(
    ("instrument", "key"),
    [("piano", 31), ("piano", 35), ("piano", 60), ("piano", 100), ("guitar", 43), ("any", 34),
     ("any", 79), ("voice", 47), ("voice", 72)],
)  # fmt: skip
def test_a_sample_of_one_note_gives_that_note(instrument, key, seconds):
    audio = tones.tone(np.full(round(seconds * RATE), key))
    if instrument in ("piano", "guitar"):
        audio = struck(key, 2, RATE)[: len(audio)]
    result = transcribe(audio, instrument)
    assert pitches(result) == [key]
    assert result.notes[0].onset < 0.03
    assert result.warnings == ()


@pytest.mark.parametrize("instrument", ["piano", "any", "voice"])
@pytest.mark.parametrize("mains", [49.9, 60, 100])
def test_a_second_of_hum_is_no_sample(instrument, mains):
    hum = tones.tone(np.full(RATE, 69 + 12 * np.log2(mains / 440)))
    assert transcribe(hum, instrument).notes == ()


@pytest.mark.parametrize(
    ("audio", "assumed", "advised"),
    [
        (line(melody([60, 62, 64, 65]), tones.VOWEL, vibrato(0.4)), "piano", "voice"),
        (sum(map(line, CHORDS)), "piano", "any"),
        (sum(map(line, CHORDS)), "voice", "any"),
        (played(melody([28, 31, 33, 45, 48], 0.5), RATE), "guitar", "any"),
    ],
    ids=["singer", "winds", "chords", "bass"],
)
def test_a_warning_names_the_instrument_to_try(audio, assumed, advised):
    (warning,) = transcribe(audio, assumed).warnings
    assert f"Try --instrument {advised}" in warning
    assert transcribe(audio, advised).warnings == ()


def test_slow_piano_chords_get_no_warning():
    assert transcribe(played([(0.2, 4, key) for key in (36, 48, 55)], RATE), "piano").warnings == ()


@pytest.mark.parametrize(
    ("key", "options", "advice"),
    [
        (60, {"min_pitch": 70}, "--min-pitch"),
        (60, {"min_duration": 5}, "--min-duration"),
        (31, {"instrument": "guitar"}, "--instrument any"),
    ],
)
def test_no_notes_names_the_option_that_left_them_out(key, options, advice):
    (warning,) = transcribe(played([(0.2, 0.9, key)], RATE), **options).warnings
    assert advice in warning


def test_the_threshold_that_is_advised_finds_the_note():
    audio = played([(0.2, 0.9, 60)], RATE)
    (warning,) = transcribe(audio, threshold=1).warnings
    advised = float(re.search(r"--threshold (0\.\d+)", warning)[1])
    assert pitches(transcribe(audio, threshold=advised)) == [60]
