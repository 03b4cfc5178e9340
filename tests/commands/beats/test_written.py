"""The bars of MIDI and MusicXML scores, and their beats at the times when they were played."""

import mido
import numpy as np
import pytest

from nmfsep.commands.beats.written import beats_of_score
from nmfsep.io.score.reading import read_score
from nmfsep.records.meter import Meter
from nmfsep.records.score import Timing


def midi_score(path, signatures, ticks):
    """Signatures are a tick, a numerator and a denominator. The tempo halves at tick 960."""
    file = mido.MidiFile(ticks_per_beat=480)
    file.add_track().append(mido.MetaMessage("set_tempo", tempo=1_000_000, time=960))
    for tick, numerator, denominator in signatures:
        values = {"numerator": numerator, "denominator": denominator, "time": tick}
        file.add_track().append(mido.MetaMessage("time_signature", **values))
    track = file.add_track()
    for gap in np.diff(ticks, prepend=-10).tolist():
        track.append(mido.Message("note_on", note=60, time=gap - 10))
        track.append(mido.Message("note_off", note=60, time=10))
    file.save(path / "score.mid")
    return read_score(path / "score.mid")[0]


def beats_of(part, meter=None, passages=None):
    """Each passage is a slice of the notes and its first one's time; one is played each 0.3 s."""
    written = np.array([note.onset for note in part.notes])
    timings = [
        Timing(written[notes], start + 0.3 * np.arange(len(written[notes])))
        for notes, start in passages or [(slice(None), 1)]
    ]
    onsets = np.concatenate([timing.played for timing in timings])
    return beats_of_score(part.notation, timings, onsets, meter)


def test_an_upbeat_of_an_eighth_is_no_beat(tmp_path):
    part = midi_score(tmp_path, [(0, 1, 8), (240, 6, 8)], 240 * np.arange(14))
    grid = beats_of(part)
    assert (str(grid.meter), grid.numbers.tolist()) == ("6/8", [1, 2, 1, 2, 1])
    assert grid.times == pytest.approx(1.3 + 0.9 * np.arange(5))

    grid = beats_of(part, Meter(3, 4))
    assert (str(grid.meter), grid.numbers.tolist()) == ("3/4", [1, 2, 3, 1, 2, 3, 1])
    assert grid.times == pytest.approx(1.3 + 0.6 * np.arange(7))


def test_a_change_of_metre_is_followed(tmp_path):
    grid = beats_of(midi_score(tmp_path, [(0, 2, 4), (1920, 3, 4)], 480 * np.arange(11)))
    assert (str(grid.meter), grid.numbers.tolist()) == ("3/4", [1, 2, 1, 2, 1, 2, 3, 1, 2, 3, 1])


def test_the_count_goes_on_through_the_pause_before_a_fresh_start(tmp_path):
    part = midi_score(tmp_path, [], 480 * np.arange(12))
    grid = beats_of(part, passages=[(slice(6), 1), (slice(None), 1 + 0.3 * 16)])
    assert grid.times == pytest.approx(1 + 0.3 * np.arange(28))
    assert grid.numbers.tolist() == [1, 2, 3, 4] * 7


def test_a_file_that_was_played_in_freely_or_has_absurd_bars_gives_none(tmp_path):
    free = np.cumsum(np.random.default_rng(0).integers(100, 500, 80))
    assert midi_score(tmp_path, [], free).notation is None
    assert midi_score(tmp_path, [(0, 0, 4)], 480 * np.arange(8)).notation is None
    assert midi_score(tmp_path, [], [0, 480 * 500_000]).notation is None


def test_musicxml_with_an_upbeat_and_a_bar_split_by_a_repeat(tmp_path):
    pytest.importorskip("music21")
    note = "<note><pitch><step>C</step><octave>4</octave></pitch><duration>1</duration></note>"
    time = "<time><beats>3</beats><beat-type>4</beat-type></time>"
    bars = [f"<attributes><divisions>1</divisions>{time}</attributes>{note}", 3 * note]
    bars += [2 * note + '<barline><repeat direction="backward"/></barline>', note, 3 * note]
    measures = "".join(f'<measure number="{n}">{bar}</measure>' for n, bar in enumerate(bars))
    (tmp_path / "a.xml").write_text(
        '<score-partwise><part-list><score-part id="P"/></part-list>'
        f'<part id="P">{measures}</part></score-partwise>'
    )
    grid = beats_of(read_score(tmp_path / "a.xml")[0])
    assert (str(grid.meter), grid.numbers.tolist()) == ("3/4", [3] + [1, 2, 3] * 5)
