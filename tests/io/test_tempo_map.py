"""MIDI files that follow beats, as pretty_midi reads them."""

import numpy as np
import pretty_midi
import pytest

from nmfsep.io.midi import Track, write_tracks
from nmfsep.records.beats import BeatGrid
from nmfsep.records.events import Note
from nmfsep.records.meter import Meter


def written(path, times, numbers, meter, onsets):
    notes = [Note(time, time + 0.05, 60, 80) for time in onsets]
    write_tracks(path, [Track(notes)], tempo=BeatGrid(times, np.array(numbers), meter))
    return pretty_midi.PrettyMIDI(str(path))


@pytest.mark.parametrize("meter", [Meter(3, 4), Meter(6, 8), Meter(2, 2), Meter(7, 8)], ids=str)
@pytest.mark.parametrize("start", [0, 0.04, 0.5, 30])
def test_every_beat_is_on_the_grid_and_notes_keep_their_seconds(tmp_path, meter, start):
    rng = np.random.default_rng(0)
    times = start + np.append(0, np.cumsum(rng.uniform(0.4, 0.7, 200)))
    numbers = (np.arange(len(times)) - 1) % meter.beats_per_bar + 1  # with an upbeat
    onsets = np.arange(max(start - 0.3, 0), times[-1] + 1, 0.37)
    midi = written(tmp_path / "a.mid", times, numbers, meter, onsets)

    assert [note.start for note in midi.instruments[0].notes] == pytest.approx(onsets, abs=0.006)
    last = midi.time_signature_changes[-1]
    assert (last.numerator, last.denominator) == meter
    quarters = np.array([midi.time_to_tick(t) - midi.time_to_tick(last.time) for t in times])
    beats = quarters / midi.resolution / meter.quarters_per_beat
    assert np.diff(beats) == pytest.approx(1, abs=0.005)
    assert (np.rint(beats) % meter.beats_per_bar + 1).tolist() == numbers.tolist()


def test_an_upbeat_and_a_short_bar_have_signatures_of_their_own(tmp_path):
    numbers = [4, 1, 2, 3, 4, 1, 2, 1, 2, 3, 4, 1]
    times = 0.5 * np.arange(len(numbers))
    midi = written(tmp_path / "a.mid", times, numbers, Meter(4, 4), times)
    changes = [(each.time, each.numerator) for each in midi.time_signature_changes]
    assert changes == [(0, 1), (0.5, 4), (2.5, 2), (3.5, 4)]
    assert midi.get_tempo_changes()[1].tolist() == [120]
