"""MusicXML scores: repeats, ties, transposing instruments, archives, and damage."""

import io
import sys
import zipfile

import pytest

from nmfsep import InputError, limits
from nmfsep.io.score.reading import read_score

pytest.importorskip("music21")

FORWARD = '<barline location="left"><repeat direction="forward"/></barline>'
BACKWARD = '<barline location="right"><repeat direction="backward"/></barline>'


def note(name, more=""):
    pitch = f"<pitch><step>{name[0]}</step><octave>{name[1]}</octave></pitch>"
    return f"<note>{pitch}<duration>4</duration>{more}</note>"


def ending(number, content, repeat=""):
    start = f'<barline location="left"><ending number="{number}" type="start"/></barline>'
    stop = f'<ending number="{number}" type="stop"/>{repeat}'
    return f'{start}{content}<barline location="right">{stop}</barline>'


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


def document(bars, name="Flöte", attributes="", encoding="UTF-8"):
    first = f"<attributes><divisions>1</divisions>{attributes}</attributes>"
    measures = "".join(
        f'<measure number="{n + 1}">{"" if n else first}{bar}</measure>'
        for n, bar in enumerate(bars)
    )
    return (
        f'<?xml version="1.0" encoding="{encoding}"?><score-partwise version="4.0"><part-list>'
        f'<score-part id="P1"><part-name>{name}</part-name></score-part></part-list>'
        f'<part id="P1">{measures}</part></score-partwise>'
    ).encode(encoding)


def archive(score):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as file:
        listing = '<container><rootfiles><rootfile full-path="a.xml"/></rootfiles></container>'
        file.writestr("META-INF/container.xml", listing)
        file.writestr("a.xml", score)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "piece.musicxml").write_bytes(data)
        return read_score(tmp_path / "piece.musicxml")

    return read


C, D, E, F = map(note, ("C4", "D4", "E4", "F4"))


@pytest.mark.parametrize(
    ("bars", "pitches"),
    [
        ([C, FORWARD + D + BACKWARD, E], [60, 62, 62, 64]),
        ([C + BACKWARD, D], [60, 60, 62]),
        ([C, ending(1, D, '<repeat direction="backward"/>'), ending(2, E)], [60, 62, 60, 64]),
        ([C, D + words("Fine"), E + words("D.C. al Fine")], [60, 62, 64, 60, 62]),
        ([C + BACKWARD.replace("/>", ' times="999999"/>')], [60] * 16),
    ],
    ids=["a repeat", "from the start", "two endings", "da capo", "without end"],
)
def test_repeats_are_unfolded(read, bars, pitches):
    (part,) = read(document(bars))
    assert [(each.onset, each.pitch) for each in part.notes] == [
        (2 * bar, pitch) for bar, pitch in enumerate(pitches)
    ]


def test_a_tenor_saxophone_sounds_a_ninth_lower(read):
    ninth = "<diatonic>-1</diatonic><chromatic>-2</chromatic><octave-change>-1</octave-change>"
    (part,) = read(document([C, E], "Tenor Sax", f"<transpose>{ninth}</transpose>"))
    assert [each.pitch for each in part.notes] == [46, 50]


def test_ties_join_notes_and_neither_cues_nor_chord_symbols_are_played(read):
    symbol = "<harmony><root><root-step>G</root-step></root><kind>major</kind></harmony>"
    tied = [note("C4", f'<tie type="{kind}"/>') for kind in ("start", "stop")]
    (part,) = read(document([*tied, D.replace("<pitch>", "<cue/><pitch>"), symbol + E]))
    assert [each[:3] for each in part.notes] == [(0, 4, 60), (6, 8, 64)]


def test_a_pianos_staves_are_two_parts_with_the_same_repeats(read):
    def bar(upper, lower):
        back = "<backup><duration>4</duration></backup>"
        return note(upper, "<staff>1</staff>") + back + note(lower, "<staff>2</staff>")

    repeat = '<repeat direction="backward"/>'
    bars = [bar("C5", "C3"), ending(1, bar("D5", "D3"), repeat), ending(2, bar("E5", "E3"))]
    right, left = read(document(bars, "Piano", "<staves>2</staves>"))
    assert (right.name, left.name, right.player) == ("Piano right", "Piano left", left.player)
    assert [each.pitch for each in right.notes] == [72, 74, 72, 76]
    assert [each.pitch for each in left.notes] == [48, 50, 48, 52]


@pytest.mark.parametrize(
    "data",
    [
        archive(document([C])),
        document([C], encoding="UTF-16"),
        document([C], encoding="ISO-8859-1"),
        document([C]).decode().encode("cp1252"),
        b"\xef\xbb\xbf\r\n" + document([C]),
    ],
    ids=["mxl", "UTF-16", "Latin-1", "not as declared", "a mark and a blank line"],
)
def test_each_way_of_saving_gives_the_same(read, data):
    (part,) = read(data)
    assert (part.name, part.notes[0][:3]) == ("Flöte", (0, 2, 60))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (document([C])[:-30], "damaged MusicXML"),
        (document([note("H4")]), "damaged MusicXML"),
        (archive(document([C]))[:-40], "cannot be unpacked"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (b"<museScore/>", "not MusicXML"),
        (document(["<note/>" * (limits.MAX_XML_NOTES + 1)]), "more than 100,000 notes"),
    ],
    ids=range(6),
)
def test_a_bad_score_is_refused_with_its_name_and_the_cause(read, data, cause):
    with pytest.raises(InputError, match=rf"piece\.musicxml: .*{cause}"):
        read(data)


def test_an_archive_is_not_unpacked_beyond_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SCORE_BYTES", 1000)
    with pytest.raises(InputError, match="1,000 bytes when unpacked"):
        read(archive(document([C] * 50)))


def test_without_music21_the_error_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "music21.musicxml.xmlToM21", None)
    with pytest.raises(InputError, match="pip install music21"):
        read(document([F]))
