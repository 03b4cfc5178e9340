"""MIDI files as pretty_midi reads them."""

import pretty_midi
import pytest

from nmfsep.io.midi import Track, write_tracks
from nmfsep.records.events import Note, Pedal


def test_tracks_keep_their_names_programs_notes_and_pedal(tmp_path):
    piano = Track([Note(0.5, 1.25, 48, 70)], "Flügel", pedal=[Pedal(0.6, 2.0)])
    violin = Track([Note(0.0, 3.0, 76, 90)], "violin", program=40, channel=1)
    write_tracks(tmp_path / "notes.mid", [piano, violin], tempo=77)

    first, second = pretty_midi.PrettyMIDI(str(tmp_path / "notes.mid")).instruments
    assert first.name.encode("latin-1").decode() == "Flügel"
    assert (second.name, second.program, second.control_changes) == ("violin", 40, [])
    for read, track in ((first, piano), (second, violin)):
        (note,) = read.notes
        found = (note.start, note.end, note.pitch, note.velocity)
        assert found == pytest.approx(track.notes[0], abs=0.001)
    changes = [(each.number, each.value, round(each.time, 2)) for each in first.control_changes]
    assert changes == [(64, 127, 0.6), (64, 0, 2.0)]
