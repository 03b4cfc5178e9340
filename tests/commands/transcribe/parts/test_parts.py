"""`--score`, `--hands` and `--pedal` on the fixtures, whose stems, notes and pedal are known."""

import csv

import numpy as np
import pretty_midi
import pytest
import soundfile

import nmfsep
from bench.metrics import snr
from bench.quality.parts import is_down, note_f1, parts_f1, read_parts
from nmfsep.io.midi import Track, write_tracks
from nmfsep.io.score.reading import read_score
from tests.running import FIXTURES, run_cli, whole_result

TRIO, HANDS = FIXTURES / "parts/trio", FIXTURES / "parts/hands"


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_score_gives_each_player_a_stem_a_track_and_their_notes(tmp_path):
    options = ("--score", TRIO / "score.mid", "--stems", "-o", tmp_path)
    ended = run_cli("transcribe", TRIO / "mix.flac", *options)
    assert (ended.returncode, ended.stderr) == (0, "")
    folder, truth = tmp_path / "mix/transcribe", read_parts(TRIO / "notes.csv")
    assert whole_result(folder)["parameters"]["instrument"] == "any"
    assert ",".join(rows_of(folder / "notes.csv")[0]) == "onset,offset,pitch,name,velocity,part"
    assert parts_f1(truth, read_parts(folder / "notes.csv"), 0.1) > 0.9

    tracks = pretty_midi.PrettyMIDI(str(folder / "notes.mid")).instruments
    found = [(track.name, track.program, len(track.notes)) for track in tracks]
    assert found == [("flute", 73, 8), ("violin", 40, 6), ("cello", 42, 7)]
    stems = {name: soundfile.read(folder / f"{name}.wav")[0] for name in [*truth, "rest"]}
    assert snr(soundfile.read(TRIO / "mix.flac")[0], sum(stems.values())) > 90
    for name in truth:
        assert snr(soundfile.read(TRIO / f"part_{name}.flac")[0], stems[name]) > 6


def test_hands_and_pedal_make_one_piano_on_two_staves(tmp_path):
    options = ("--hands", "--pedal", "--stems", "--no-plot", "-o", tmp_path)
    ended = run_cli("transcribe", HANDS / "mix.flac", *options)
    assert (ended.returncode, ended.stderr) == (0, "")
    folder, truth = tmp_path / "mix/transcribe", read_parts(HANDS / "notes.csv")
    found = read_parts(folder / "notes.csv")
    assert parts_f1(truth, found, 0.05) > 0.93  # a split at middle C has 0.92
    assert note_f1(truth["left"], found["left"], 0.05, offsets=True) > 0.75
    for name in truth:
        stem = soundfile.read(folder / f"{name}.wav")[0]
        assert snr(soundfile.read(HANDS / f"part_{name}.flac")[0], stem) > 5

    pedal, true_pedal = (
        [(float(row["down"]), float(row["up"])) for row in rows_of(each / "pedal.csv")]
        for each in (folder, HANDS)
    )
    assert np.mean(is_down(pedal, 13) == is_down(true_pedal, 13)) > 0.85
    right, left = read_score(folder / "notes.mid")
    assert (right.name, left.name, right.player) == ("right", "left", left.player)
    changes = pretty_midi.PrettyMIDI(str(folder / "notes.mid")).instruments[1].control_changes
    assert [change.time for change in changes] == pytest.approx(np.ravel(pedal), abs=0.002)


def test_another_key_and_applause_leave_the_stems_right_and_the_applause_in_the_rest(tmp_path):
    audio, rate = soundfile.read(TRIO / "mix.flac")
    rng = np.random.default_rng(0)
    claps = np.convolve(rng.random(3 * rate) < 60 / rate, np.exp(-np.arange(400) / 80), "same")
    applause = claps * rng.normal(0, 0.1, 3 * rate)
    tracks = [
        Track([note._replace(pitch=note.pitch + 3) for note in part.notes], name, part.program, n)
        for n, (part, name) in enumerate(
            zip(read_score(TRIO / "score.mid"), ("rest", "a/b", "=time"), strict=True)
        )
    ]
    write_tracks(tmp_path / "score.mid", tracks)
    whole = np.concatenate([np.zeros(rate), audio, applause])

    result = nmfsep.transcribe(whole, rate, score=tmp_path / "score.mid", stems=True)
    assert (result.alignment.transposition, result.warnings) == (-3, ())
    assert list(result.stems) == ["rest_2", "a_b", "=time", "rest"]
    flute = np.pad(soundfile.read(TRIO / "part_flute.flac")[0], (rate, 3 * rate))
    assert snr(flute, result.stems["rest_2"]) > 6
    assert snr(applause, result.stems["rest"][-3 * rate :]) > 15


def test_times_count_from_the_start_of_the_file_and_the_summary_names_an_excerpt(tmp_path):
    options = ("--score", HANDS / "score.mid", "--start", 4, "--duration", 4, "--no-plot")
    ended = run_cli("transcribe", HANDS / "mix.flac", *options, "-o", tmp_path)
    assert "an excerpt" in ended.stdout
    assert not ended.stderr
    truth = {
        name: [note for note in notes if 4 < note[0] < 8]
        for name, notes in read_parts(HANDS / "notes.csv").items()
    }
    assert parts_f1(truth, read_parts(tmp_path / "mix/transcribe/notes.csv"), 0.05) > 0.85


@pytest.mark.parametrize("gain", [0, 1], ids=["silence", "another piece"])
def test_a_score_that_is_not_played_is_warned_of(gain):
    audio, rate = soundfile.read(TRIO / "mix.flac", frames=130_000)
    result = nmfsep.transcribe(gain * audio, rate, score=HANDS / "score.mid", stems=True)
    assert any("does not match" in warning for warning in result.warnings)
    assert sum(result.stems.values()) == pytest.approx(gain * audio, abs=1e-5)


def test_silence_has_two_idle_hands_and_no_pedal():
    result = nmfsep.transcribe(np.zeros(4000), 8000, hands=True, pedal=True, stems=True)
    assert (result.parts, result.pedal) == ({"right": (), "left": ()}, ())
    assert not any(stem.any() for stem in result.stems.values())


@pytest.mark.parametrize(
    "options",
    [
        {"score": "a.mid", "hands": True},
        {"score": "a.mid", "method": "blind"},
        {"hands": True, "instrument": "guitar"},
        {"pedal": True, "instrument": "guitar"},
    ],
)
def test_options_that_do_not_go_together(options):
    with pytest.raises(nmfsep.OptionError):
        nmfsep.transcribe(np.zeros(4000), 8000, **options)
