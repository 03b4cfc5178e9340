"""The parts of a MusicXML file, through music21: repeats unfolded, and at sounding pitch."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import accumulate, zip_longest
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.io.score.bars import COMMON_TIME, with_notation
from nmfsep.io.score.xml_text import decode_xml
from nmfsep.records.events import Note
from nmfsep.records.meter import Meter
from nmfsep.records.score import Bar, Notation, Part

_QUARTER = 0.5  # seconds; any tempo will do for the alignment
_GRACE = 0.125  # quarters before the beat, for each grace note
_VELOCITY = 80
_NO_NAME = re.compile("MusicXML Part|SmartMusic|ARIA Player")  # what Finale puts for none
_MAX_REPEATS = 16  # of one section
_MAX_NESTING = 2  # of repeats within repeats, whose counts multiply
# These bear on no note's pitch or time, and take up most of music21's time.
_ENGRAVING = {
    *("beam", "stem", "lyric", "harmony", "figured-bass", "print", "credit", "defaults"),
    *("slur", "articulations", "ornaments", "technical", "arpeggiate", "glissando", "slide"),
    *("dynamics", "wedge", "pedal", "octave-shift", "dashes", "bracket", "identification"),
}


class _Written(NamedTuple):
    start: float  # quarters into its bar
    length: float
    pitch: int
    is_tied_back: bool


def read_musicxml(data: bytes) -> list[Part]:
    root = _tree(_unzipped(data) if data.startswith(b"PK") else data)
    _simplify(root)
    try:
        from music21.musicxml.xmlToM21 import MusicXMLImporter
    except ImportError as error:
        raise InputError(
            "is MusicXML, which needs music21. Install it with `pip install music21`, "
            "or export the score as MIDI."
        ) from error
    try:
        with warnings.catch_warnings(action="ignore"):
            importer = MusicXMLImporter()
            importer.xmlRootToScore(root, importer.stream)
            return _parts(importer.stream)
    except InputError:
        raise
    except Exception as error:  # music21 passes on whatever a bad value happens to raise
        raise _damaged(" ".join(str(error).split())[:120] or "a value makes no sense") from error


def _damaged(cause: str) -> InputError:
    return InputError(f"is damaged MusicXML: {cause}. Export it again, or as MIDI.")


def _unzipped(data: bytes) -> bytes:
    """The score in an .mxl archive."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:

            def read(name: str) -> bytes:
                size = archive.getinfo(name).file_size
                limits.check_score_size(size, limits.MAX_SCORE_BYTES, "bytes when unpacked")
                with archive.open(name) as member:
                    return member.read(size)

            listed = _parsed(read("META-INF/container.xml")).find(".//{*}rootfile")
            return read("" if listed is None else listed.get("full-path", ""))
    except KeyError as error:
        raise InputError("is an archive without MusicXML. Export it as MIDI or .mxl.") from error
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError) as error:
        raise _damaged("its archive cannot be unpacked") from error


def _parsed(data: bytes) -> Element:
    text = decode_xml(data)
    if "<!ENTITY" in text:
        raise _damaged("it defines entities, which can unpack to any size")
    limits.check_score_size(text.count("<note"), limits.MAX_XML_NOTES, "notes and rests")
    limits.check_score_size(text.count("<measure"), limits.MAX_XML_NOTES, "bars in all its parts")
    limits.check_score_size(text.count("<"), limits.MAX_XML_TAGS, "tags")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise _damaged(str(error)) from error


def _tree(data: bytes) -> Element:
    root = _parsed(data)
    if root.tag == "score-timewise":
        raise InputError("is timewise MusicXML. Export it in the usual partwise form, or as MIDI.")
    if root.tag != "score-partwise":
        raise InputError("is XML, but not MusicXML. Export the score as MIDI or MusicXML.")
    return root


def _simplify(root: Element) -> None:
    """Leave what is played, and no repeat that would unfold without end."""
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in _ENGRAVING]
    for note in root.iter("note"):
        if note.find("cue") is not None and (pitch := note.find("pitch")) is not None:
            pitch.clear()
            pitch.tag = "unpitched"
    for part in root.iter("part"):
        depth = 0
        for repeat in part.iter("repeat"):
            depth = depth + 1 if repeat.get("direction") == "forward" else max(depth - 1, 0)
            times = repeat.get("times", "2")
            if not times.isdecimal() or len(times) > 9:
                raise _damaged(f"a section is repeated {times[:12]!r} times")
            most = _MAX_REPEATS if depth < _MAX_NESTING else 1
            if int(times) > most:
                repeat.set("times", str(most))


def _parts(score: Any) -> list[Part]:
    staves = list(score.parts)
    if not staves:
        return []
    limits.check_score_size(len(staves), limits.MAX_PARTS, "parts")
    for staff in staves:
        staff.toSoundingPitch(inPlace=True)
    bars = [list(staff.getElementsByClass("Measure")) for staff in staves]
    written = [[list(_written(bar)) for bar in each] for each in bars]
    durations = ([float(bar.highestTime) for bar in each] for each in bars)
    lengths = [max(across) for across in zip_longest(*durations, fillvalue=0.0)]
    meters = _meters(bars[0])
    order = _playing_order(staves[0])
    starts = list(accumulate((lengths[index] for index in order), initial=0.0))
    count = sum(len(each[index]) for each in written for index in order if index < len(each))
    limits.check_score_size(count, limits.MAX_SCORE_NOTES, "notes with its repeats unfolded")

    players = [str(staff.id).partition("-Staff")[0] for staff in staves]
    parts = []
    for index, (staff, notes_by_bar) in enumerate(zip(staves, written, strict=True)):
        played = [
            note._replace(start=start + note.start)
            for bar, start in zip(order, starts, strict=False)
            if bar < len(notes_by_bar)
            for note in notes_by_bar[bar]
        ]
        instrument = staff.getInstrument()
        names = (staff.partName, instrument.instrumentName)
        name = next((name for name in names if name and not _NO_NAME.match(name)), "")
        player = players.index(players[index]) if "PartStaff" in staff.classes else index
        parts.append(Part(name, _tied(played), (instrument.midiProgram or 0) % 128, player))
    unfolded = tuple(map(Bar, starts, starts[1:], (meters[index] for index in order)))
    return with_notation(parts, Notation(unfolded, (0, starts[-1] * _QUARTER), (0, starts[-1])))


def _meters(bars: list[Any]) -> list[Meter]:
    meters = [COMMON_TIME]
    for signature in (bar.timeSignature for bar in bars):
        meters.append(
            Meter(signature.numerator, signature.denominator) if signature else meters[-1]
        )
    return meters[1:]


def _written(bar: Any) -> Iterator[_Written]:
    chords = [each for each in bar.flatten().notes if each.isNote or each.isChord]
    graces_after = 0
    for chord in reversed(chords):
        graces_after = graces_after + 1 if chord.duration.isGrace else 0
        start = float(chord.offset) - graces_after * _GRACE
        for note in chord.notes if chord.isChord else [chord]:
            is_tied_back = note.tie is not None and note.tie.type in ("stop", "continue")
            if 0 <= (pitch := round(note.pitch.ps)) < 128:
                yield _Written(start, float(chord.quarterLength) or _GRACE, pitch, is_tied_back)


def _playing_order(staff: Any) -> list[int]:
    """The bars' indices. Repeat signs that make no sense are left for the alignment to follow."""
    from music21.repeat import Expander, ExpanderException

    bars = list(staff.getElementsByClass("Measure"))
    for index, bar in enumerate(bars):
        bar.editorial.index = index
        bar.removeByClass(["GeneralNote", "Voice"])  # or each repeat would copy them
    try:
        unfolded = Expander(staff).process().getElementsByClass("Measure")
    except ExpanderException:
        return list(range(len(bars)))
    return [bar.editorial.index for bar in unfolded]


def _tied(played: list[_Written]) -> tuple[Note, ...]:
    notes: list[Note] = []
    latest: dict[int, int] = {}  # by pitch, its place in `notes`
    for start, length, pitch, is_tied_back in sorted(played):
        onset, offset = start * _QUARTER, (start + length) * _QUARTER
        if is_tied_back and pitch in latest and notes[latest[pitch]].offset > onset - _QUARTER:
            notes[latest[pitch]] = notes[latest[pitch]]._replace(offset=offset)
        else:
            latest[pitch] = len(notes)
            notes.append(Note(onset, offset, pitch, _VELOCITY))
    return tuple(notes)
