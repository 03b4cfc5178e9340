"""Written music whose beats are known: classical scores, and the songs of Freedoom."""

import io
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import mido
import numpy as np

from nmfsep.io.midi import DRUM_CHANNEL
from nmfsep.pitches import parse_pitch
from nmfsep.typing import Floats
from training.debian import unpacked

DRUMS = -1  # in place of a program

# Of music21's corpus: works out of copyright whose files carry no restriction.
_SCORES = ("beethoven", "cpebach", "handel", "haydn", "joplin", "mozart", "schumann_robert")
_MIN_BARS = 12
_MIN_ON_GRID = 0.8  # share of a song's notes; with fewer it was not played to its file's tempo


class Piece(NamedTuple):
    """In one metre, with a bar line at beat 0."""

    name: str
    notes: Floats  # (notes, 5): start and length in beats, pitch, velocity, General MIDI program
    beats_per_bar: int
    period: float | None = None  # seconds to a beat, where it is known


def _beat_of(numerator: int, denominator: int) -> tuple[float, int]:
    """Quarter notes to a beat, and beats to a bar."""
    if numerator in (6, 9, 12) and denominator >= 8:
        return 12 / denominator, numerator // 3
    return 4 / denominator, numerator


def classical_scores() -> list[Piece]:
    """Read here and not by music21, which takes many minutes over these quartets."""
    spec = find_spec("music21")
    assert spec and spec.origin, "install music21"
    corpus = Path(spec.origin).parent / "corpus"
    paths = [path for folder in _SCORES for path in sorted((corpus / folder).rglob("*.mxl"))]
    return [piece for path in paths for piece in _sections(path, str(path.relative_to(corpus)))]


def _sections(path: Path, name: str) -> Iterator[Piece]:
    """Each run of whole bars in one metre."""
    with zipfile.ZipFile(path) as archive:
        member = next(n for n in archive.namelist() if n.endswith("xml") and "META" not in n)
        root = ElementTree.fromstring(archive.read(member))
    parts = [list(_bars(part)) for part in root.iter("part")]
    bars = list(zip(*parts, strict=False))

    def signature_if_whole(bar: tuple["_Bar", ...]) -> tuple[int, int] | None:
        numerator, denominator = bar[0].signature
        quarters = np.median([part.quarters for part in bar])
        return bar[0].signature if abs(quarters - 4 * numerator / denominator) < 0.05 else None

    for signature, run in groupby(bars, signature_if_whole):
        section = list(run)
        if signature is None or len(section) < _MIN_BARS:
            continue
        quarters, beats = _beat_of(*signature)
        notes = [
            (number * beats + start / quarters, length / quarters, pitch, 70, 40 + voice)
            for number, bar in enumerate(section)
            for voice, part in enumerate(bar)
            for start, length, pitch in part.notes
        ]
        if notes and beats in (2, 3, 4):
            yield Piece(name, np.array(sorted(notes)), beats)


class _Bar(NamedTuple):
    signature: tuple[int, int]
    quarters: float
    notes: list[list[float]]  # start and length in quarter notes, and pitch


def _bars(part: ElementTree.Element) -> Iterator[_Bar]:
    """A tie lengthens a note of an earlier bar, so read them all before using any."""
    divisions, signature = 1.0, (4, 4)
    latest: dict[int, list[float]] = {}
    for measure in part.iter("measure"):
        notes, now, start, end = [], 0.0, 0.0, 0.0
        for element in measure:
            if element.tag == "attributes":
                divisions = float(element.findtext("divisions") or divisions)
                if beats := element.findtext("time/beats"):
                    signature = int(beats), int(element.findtext("time/beat-type", "4"))
            length = float(element.findtext("duration") or 0) / divisions
            if element.find("chord") is None:
                start, now = now, now + (-length if element.tag == "backup" else length)
                end = max(end, now)
            written = element.find("pitch")
            if written is None or not length:
                continue
            natural = parse_pitch(written.findtext("step", "") + written.findtext("octave", ""))
            pitch = (natural or 0) + round(float(written.findtext("alter") or 0))
            if pitch in latest and any(tie.get("type") == "stop" for tie in element.iter("tie")):
                latest[pitch][1] += length
            else:
                latest[pitch] = [start, length, pitch]
                notes.append(latest[pitch])
        yield _Bar(signature, end, notes)


def game_songs() -> list[Piece]:
    """Those with one tempo and one metre, whose notes lie on the grid."""
    files = {}
    for wad in sorted(unpacked("freedoom").rglob("*.wad")):
        data = wad.read_bytes()
        count, directory = struct.unpack_from("<ii", data, 4)
        for start, size, name in struct.iter_unpack("<ii8s", data[directory:][: 16 * count]):
            if size and data.startswith(b"MThd", start):
                files[data[start : start + size]] = name.strip(b"\0").decode()
    songs = (_song(mido.MidiFile(file=io.BytesIO(midi), clip=True), n) for midi, n in files.items())
    return [song for song in songs if song]


def _song(file: mido.MidiFile, name: str) -> Piece | None:
    notes, tempos, signatures = [], set(), set()
    programs: dict[int, int] = defaultdict(int)
    for track in file.tracks:
        now = 0.0
        sounding: dict[tuple[int, int], tuple[float, int]] = {}
        for message in track:
            now += message.time / file.ticks_per_beat
            if message.type == "set_tempo":
                tempos.add(message.tempo)
            elif message.type == "time_signature":
                signatures.add((message.numerator, message.denominator))
            elif message.type == "program_change":
                programs[message.channel] = message.program
            elif message.type in ("note_on", "note_off"):
                key = message.channel, message.note
                if key in sounding:
                    start, velocity = sounding.pop(key)
                    program = DRUMS if key[0] == DRUM_CHANNEL else programs[key[0]]
                    notes.append((start, now - start, message.note, velocity, program))
                if message.type == "note_on" and message.velocity:
                    sounding[key] = now, message.velocity
    if len(tempos) != 1 or len(signatures) > 1 or not notes:
        return None
    quarters, beats = _beat_of(*next(iter(signatures), (4, 4)))
    table = np.array(sorted(notes))
    table[:, :2] /= quarters
    twelfths = 12 * table[:, 0]
    on_grid = np.mean(abs(twelfths - np.rint(twelfths)) < 0.2)
    period = tempos.pop() * quarters / 1e6
    if on_grid < _MIN_ON_GRID or beats not in (2, 3, 4) or not 0.3 < period < 1.1:
        return None
    return Piece(name, table, beats, period)
