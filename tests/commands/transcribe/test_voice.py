"""`--instrument voice`."""

from itertools import pairwise

import numpy as np
import pytest
import soxr

import nmfsep
from bench.metrics import snr
from bench.quality.piano import note_scores
from nmfsep.pitches import pitch_name
from tests.commands.transcribe import tones
from tests.commands.transcribe.tones import RATE, line, melody, pitches, vibrato

TUNE = np.array([0, 2, 4, 4, 5, 7, 0])


def sung(audio, rate=RATE, **options):
    return nmfsep.transcribe(audio, rate, instrument="voice", **options)


@pytest.mark.parametrize(
    ("partials", "key", "depth"),
    [
        (tones.VOWEL, 43, 0.5),
        (tones.VOWEL, 64, 1),
        (tones.HUMMING, 55, 0.3),
        (tones.WHISTLE, 88, 0.6),
    ],
)
def test_singing_humming_and_whistling_with_vibrato(partials, key, depth):
    truth = melody(key + TUNE)
    result = sung(line(truth, partials, vibrato(depth)))
    assert note_scores(truth, result.notes) == {"F1": 1, "F1 with offsets": 1}
    assert abs(result.tuning) < 8
    assert result.warnings == ()


def test_slurred_semitones_are_notes_that_never_overlap():
    truth = melody([60, 61, 60, 59, 60, 65], 0.4, gap=0)
    notes = sung(line(truth, tones.VOWEL, vibrato(0.2))).notes
    assert note_scores(truth, notes)["F1"] == 1
    assert all(note.offset <= following.onset for note, following in pairwise(notes))


def test_scoops_and_a_drifting_key_leave_notes_whole_and_named_alike():
    truth = melody(np.tile(57 + TUNE, 3))

    def bend(time):
        return -2 * np.exp(-((time - 0.28) % 0.8) / 0.05) - 0.7 * time / time[-1]

    assert pitches(sung(line(truth, tones.VOWEL, bend))) == [pitch for _, _, pitch in truth]


def test_a_new_syllable_on_one_pitch_is_a_new_note():
    """'Ma ma ma': the voice never stops, but the mouth closes before each vowel."""
    held, time = [(0.3, 2.3, 57)], tones.times(2.6)
    closed = np.convolve(((time - 0.3) % 0.5 > 0.42) & (time > 0.5), np.ones(240) / 240, "same")
    audio = (1 - closed) * line(held, tones.VOWEL) + 0.4 * closed * line(held, tones.HUMMING)
    onsets = [note.onset for note in sung(audio).notes]
    assert onsets == pytest.approx([0.3, 0.8, 1.3, 1.8], abs=0.05)


def test_a_long_line_at_another_rate_keeps_its_notes_across_the_joints():
    truth = melody(np.tile(60 + TUNE, 4), 0.6)
    audio = soxr.resample(line(truth, tones.VOWEL, vibrato(0.4)), RATE, 22_050)
    assert note_scores(truth, sung(audio, 22_050).notes)["F1"] == 1


def test_stems_follow_the_vibrato_and_leave_the_noise():
    truth = melody([60, 67], 1.0)
    tracks = [line([note], tones.VOWEL, vibrato(1), seconds=3) for note in truth]
    noise = 0.1 * np.random.default_rng(0).standard_normal(3 * RATE)
    stems = sung(sum(tracks) + noise, stems=True).stems
    assert list(stems) == ["C4", "G4", "rest"]
    assert snr(sum(tracks) + noise, sum(stems.values())) > 90
    for (_, _, pitch), track in zip(truth, tracks, strict=True):
        assert snr(track, stems[pitch_name(pitch)]) > 17
    assert snr(noise, stems["rest"]) > 3


def test_blind_nmf_has_no_voice():
    with pytest.raises(nmfsep.OptionError, match="--method"):
        sung(np.zeros(RATE), method="blind")
