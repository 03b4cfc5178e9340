"""`--beats`, `--meter`, `--tempo` and `--quantize`, on music whose beats are known."""

import numpy as np
import pretty_midi
import pytest

import nmfsep
from bench.quality.beats import f_measures
from nmfsep.commands.beats.pipeline import rhythm_of_notes
from nmfsep.commands.transcribe.options import TranscribeOptions
from nmfsep.records.events import Note
from tests.running import FIXTURES, run_cli, whole_result
from tests.signals import load

SONG, LOOP = FIXTURES / "drums/song", FIXTURES / "kit/loop"
HANDS, TRIO = FIXTURES / "parts/hands", FIXTURES / "parts/trio"
PERFECT = {"beats": 1, "bar lines": 1}


def table(path, columns=(0, 1)):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns)


def midi_of(path):
    return pretty_midi.PrettyMIDI(str(path))


def quarters(midi, track):
    ticks = [midi.time_to_tick(note.start) for note in midi.instruments[track].notes]
    return np.sort(ticks) / midi.resolution


def test_a_pianist_with_rubato_gets_bars_and_the_written_rhythm(tmp_path):
    options = ("--hands", "--pedal", "--tempo", 120, "--quantize", 16, "--report", "-o", tmp_path)
    ended = run_cli("transcribe", HANDS / "mix.flac", *options)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert "BPM in 4/4" in ended.stdout
    folder, truth = tmp_path / "mix/transcribe", table(HANDS / "beats.csv")
    beats = table(folder / "beats.csv")
    assert f_measures(truth, beats) == PERFECT
    assert whole_result(folder)["result"]["tempo"] == pytest.approx(60 / 0.45, rel=0.05)
    assert 'class="bars"' in (folder / "report.html").read_text(encoding="utf-8")

    downbeats = midi_of(folder / "notes.mid").get_downbeats()
    assert downbeats[1:8] == pytest.approx(beats[beats[:, 1] == 1, 0], abs=0.002)
    sheet, score = midi_of(folder / "sheet.mid"), midi_of(HANDS / "score.mid")
    assert len(sheet.get_tempo_changes()[1]) == 1
    for hand in (0, 1):
        assert np.isin(quarters(sheet, hand), quarters(score, hand)).mean() > 0.9
        assert np.isin(quarters(score, hand), quarters(sheet, hand)).mean() > 0.85


def test_a_song_to_a_click_gets_one_tempo_and_only_its_midi_is_quantised(tmp_path):
    ended = run_cli("drums", SONG / "mix.flac", "--kit", "--quantize", 8, "-o", tmp_path)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert "111 BPM in 4/4" in ended.stdout
    folder = tmp_path / "mix/drums"
    assert table(folder / "beats.csv")[:16] == pytest.approx(table(SONG / "beats.csv"), abs=0.015)
    assert not (quarters(midi_of(folder / "hits.mid"), 0) % 0.5).any()
    sixteenths = np.rint((table(folder / "onsets.csv", 0) - 0.2) / 0.135)
    assert (sixteenths % 2).any()


def test_without_a_kit_a_click_track_holds_the_beats(tmp_path):
    options = ("--components", 3, "--beats", "--start", 0.5, "--no-plot", "-o", tmp_path)
    assert "100 BPM" in run_cli("nmfd", LOOP / "mix.flac", *options).stdout
    clicks = midi_of(tmp_path / "mix/nmfd/beats.mid").instruments[0].notes
    assert [click.start for click in clicks] == pytest.approx(0.8 + 0.6 * np.arange(7), abs=0.015)


def test_without_beats_a_tempo_is_that_of_the_midi_file(tmp_path):
    run_cli("nmfd", LOOP / "mix.flac", "--kit", "--tempo", 75, "--no-plot", "-o", tmp_path)
    assert midi_of(tmp_path / "mix/nmfd/hits.mid").get_tempo_changes()[1].tolist() == [75]
    assert not (tmp_path / "mix/nmfd/beats.csv").exists()


def test_a_score_gives_the_beats_and_leaves_a_tempo_unused():
    audio, rate = load(TRIO / "mix.flac")
    result = nmfsep.transcribe(audio, rate, score=TRIO / "score.mid", beats=True, tempo=200)
    assert f_measures(table(TRIO / "beats.csv"), result.beats) == PERFECT
    assert ["--tempo was not used" in warning for warning in result.warnings] == [True]


def waltz():
    """At 150 beats a minute, from an upbeat at 0.6 s."""
    notes = [Note(0.6, 0.95, 67, 70)]
    for bar, (root, *chord) in enumerate(
        [(48, 55, 64), (43, 59, 65), (41, 57, 60), (43, 59, 62)] * 4
    ):
        start = 1 + 1.2 * bar
        notes += [Note(start, start + 0.5, root, 80), Note(start, start + 1.1, root + 31, 90)]
        notes += [Note(start + t, start + t + 0.2, p, 55) for t in (0.4, 0.8) for p in chord]
    return notes


@pytest.mark.parametrize(
    ("options", "tempo", "meter"),
    [
        ({"meter": "3/8"}, 150, "3/8"),
        ({"beats": True, "tempo": 55}, 50, "/8"),
    ],
)
def test_a_waltz_is_counted_in_three_unless_a_metre_or_a_tempo_says_otherwise(
    options, tempo, meter
):
    rhythm = rhythm_of_notes(waltz(), TranscribeOptions.resolve(**options))
    assert rhythm.grid.tempo == pytest.approx(tempo)
    assert str(rhythm.grid.meter).endswith(meter)
    bars = (np.array(rhythm.bar_lines) - 1) / 1.2
    assert bars == pytest.approx(np.rint(bars), abs=0.01)
    assert not rhythm.warnings


def test_random_notes_have_no_pulse():
    rng = np.random.default_rng(0)
    times = np.cumsum(0.06 + rng.exponential(0.3, 50))
    notes = [Note(time, time + 0.3, rng.integers(48, 84), 70) for time in times]
    rhythm = rhythm_of_notes(notes, TranscribeOptions.resolve(beats=True))
    assert "no steady pulse" in rhythm.warnings[0]


@pytest.mark.parametrize("function", [nmfsep.transcribe, nmfsep.drums])
def test_silence_has_no_beats(function):
    result = function(np.zeros(16_000), 8000, beats=True)
    assert (result.beats, result.tempo, result.meter) == ((), None, None)
    assert result.warnings


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("transcribe", ("--meter", "waltz"), "such as 3/4"),
        ("transcribe", ("--meter", "3/5"), "such as 3/4"),
        ("transcribe", ("--quantize", 12), "4, 8, 16"),
        ("drums", ("--quantize", 16), "Add --kit"),
        ("nmfd", ("--tempo", 90), "--beats"),
    ],
)
def test_usage_errors(command, options, message):
    ended = run_cli(command, LOOP / "mix.flac", *options)
    assert ended.returncode == 2
    assert message in ended.stderr
