"""MIDI scores: the notes as pretty_midi reads them, the parts' names, and damage."""

import io
import struct

import mido
import numpy as np
import pretty_midi
import pytest

from nmfsep import InputError, limits
from nmfsep.io.score.names import decode_name
from nmfsep.io.score.reading import read_score
from tests.running import FIXTURES, run_cli

SCORE = (FIXTURES / "parts/trio/score.mid").read_bytes()


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "piece.mid").write_bytes(data)
        return read_score(tmp_path / "piece.mid")

    return read


def track(name, *voices):
    """A voice is a channel, a program and a pitch."""
    messages = [mido.MetaMessage("track_name", name=name)]
    for channel, program, pitch in voices:
        messages += [
            mido.Message("program_change", channel=channel, program=program),
            mido.Message("note_on", channel=channel, note=pitch, velocity=70),
            mido.Message("note_on", channel=channel, note=pitch, velocity=0, time=480),
        ]
    return mido.MidiTrack(messages)


def midi(*tracks, type=1):
    stream = io.BytesIO()
    mido.MidiFile(type=type, tracks=list(tracks)).save(file=stream)
    return stream.getvalue()


def test_times_follow_the_tempo_map_as_in_pretty_midi(read):
    file = mido.MidiFile(file=io.BytesIO(SCORE))
    file.tracks[0][1:] = [mido.MetaMessage("set_tempo", tempo=t, time=700) for t in (9**6, 7**6)]
    data = midi(*file.tracks)
    reference = pretty_midi.PrettyMIDI(io.BytesIO(data)).instruments
    for part, expected in zip(read(data), reference, strict=True):
        notes = [(note.start, note.end, note.pitch, note.velocity) for note in expected.notes]
        assert (part.name, part.program) == (expected.name, expected.program)
        assert np.array(part.notes) == pytest.approx(np.array(notes))


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (midi(track("Title", (0, 40, 70), (1, 42, 48), (9, 0, 36)), type=0), ["violin", "cello"]),
        (midi(track("", (0, 40, 70)), track("", (1, 40, 60))), ["violin", "violin_2"]),
        (midi(track("Piano", (0, 0, 70)), track("", (0, 0, 48))), ["Piano right", "Piano left"]),
        (midi(track("Viola", (0, 41, 60), (1, 45, 62)), track(" B\0", (2, 0, 40))), ["Viola", "B"]),
        (
            midi(*(track(name, (0, 52, 60)) for name in ("../x", "Rest", "time", "input", "NUL"))),
            ["_._x", "Rest_2", "time_2", "input_2", "NUL_"],
        ),
    ],
    ids=["type 0", "no names", "two staves", "channels of one track", "unsafe"],
)
def test_the_names_of_parts(read, data, names):
    assert [part.name for part in read(data)] == names


def test_a_choir_on_the_pianos_program_is_no_piano(read):
    voices = [track(name, (0, 0, 60)) for name in ("Soprano", "Alto", "Tenor", "Bass", "Piano")]
    assert [part.is_piano for part in read(midi(*voices))] == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Flûte à bec", "utf-8"),
        ("Flûte à bec", "utf-16"),
        ("Große Flöte", "cp1252"),
        ("Chœur", "cp1252"),
        ("Violão", "cp1252"),
        ("ピアノ右手", "cp932"),
        ("右手", "cp932"),
        ("Скрипка 1", "cp1251"),
        ("바이올린", "euc-kr"),
        ("小提琴", "gb2312"),
    ],
)
def test_names_in_any_encoding(name, encoding):
    assert decode_name(name.encode(encoding)) == name


def test_what_mido_refuses_but_players_play(read):
    header, tracks = SCORE[:14], SCORE[14:]
    bad_key = b"\x00\xff\x59\x02\x40\x07"
    length = int.from_bytes(tracks[4:8]) + len(bad_key)
    with_bad_key = header + b"MTrk" + length.to_bytes(4) + bad_key + tracks[8:]
    with_own_chunk = header + b"XFIH\0\0\0\2ab" + tracks
    wrapped = b"RIFF\0\0\0\0RMIDdata" + struct.pack("<I", len(SCORE)) + SCORE
    for data in (with_bad_key, with_own_chunk, wrapped):
        with pytest.raises((OSError, mido.KeySignatureError)):
            mido.MidiFile(file=io.BytesIO(data))
        assert read(data) == read(SCORE)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"%PDF-1.4", "neither MIDI nor MusicXML"),
        (SCORE[:10], "within its header"),
        (SCORE[:-20], "ends before track 4 of 4"),
        (SCORE[:12] + b"\0\0" + SCORE[14:], "header makes no sense"),
        (midi(track("Drums", (9, 0, 36))), "no pitched notes"),
        (midi(track("", (0, 0, 60)), type=2), "type 2"),
        (midi(*[track("a", (0, 0, 60))] * 65), "more than 64 parts"),
        (SCORE + bytes(limits.MAX_MIDI_BYTES), "too large"),
    ],
    ids=range(9),
)
def test_a_bad_score_is_refused_with_its_name_and_the_cause(read, data, cause):
    with pytest.raises(InputError, match=rf"piece\.mid: .*{cause}"):
        read(data)


def test_any_damage_is_read_or_refused(read):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        data = np.frombuffer(SCORE, np.uint8).copy()
        data[rng.integers(len(data), size=3)] = rng.integers(256, size=3)
        try:
            notes = np.array([note for part in read(data.tobytes()) for note in part.notes])
        except InputError:
            refused += 1
        else:
            assert (notes[:, 1] > notes[:, 0]).all()
            assert notes[:, 2:].max() < 128
    assert 0 < refused < 200


def test_a_missing_score_stops_a_batch_before_any_work(tmp_path):
    ended = run_cli("transcribe", FIXTURES / "piano", "--score", "no.mid", "-o", tmp_path / "out")
    assert ended.returncode != 0
    assert ended.stderr.count("no.mid: cannot be read") == 1
    assert not (tmp_path / "out").exists()
