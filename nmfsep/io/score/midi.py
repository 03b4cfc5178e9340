"""The parts of a standard MIDI file.

mido does not read these. It gives up on a whole file for a key signature out of range or a chunk
of a sequencer's own, neither of which bears on the notes, and it takes six times as long.
"""

import struct
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.io.score.bars import COMMON_TIME, repeated_bars, with_notation
from nmfsep.io.score.names import decode_name
from nmfsep.records.events import Note
from nmfsep.records.meter import Meter
from nmfsep.records.score import Notation, Part
from nmfsep.typing import Floats

_NOTE_OFF, _NOTE_ON, _PROGRAM, _PRESSURE, _SYSEX, _META = 0x80, 0x90, 0xC0, 0xD0, 0xF0, 0xFF
_TRACK_NAME, _INSTRUMENT_NAME, _END_OF_TRACK, _TEMPO, _SIGNATURE = 0x03, 0x04, 0x2F, 0x51, 0x58
_DRUM_CHANNEL = 9
_DEFAULT_TEMPO = 500_000  # microseconds a beat
_SHORTEST = 0.03  # seconds; some programs write grace notes with no length


@dataclass
class _Track:
    """Times are ticks."""

    names: dict[int, bytes] = field(default_factory=dict)  # by the kind of meta event
    tempos: list[tuple[int, int]] = field(default_factory=list)
    signatures: dict[int, Meter] = field(default_factory=dict)  # by tick
    programs: dict[int, int] = field(default_factory=dict)  # by channel
    notes: dict[int, list[list[int]]] = field(default_factory=dict)  # by channel; rows as `Note`

    @property
    def name(self) -> str:
        return decode_name(self.names.get(_TRACK_NAME) or self.names.get(_INSTRUMENT_NAME, b""))


def read_midi(data: bytes) -> list[Part]:
    """A part for each named track, and for each channel of the others. Drums are left out."""
    data = data[max(data.find(b"MThd"), 0) :]
    if len(data) < 14:
        raise _damaged("it ends within its header")
    kind, count, division = struct.unpack_from(">HHH", data, 8)
    if kind == 2:
        raise InputError("is MIDI of type 2, a set of separate patterns. Export it as type 1.")
    if kind > 2 or not division & 0x7FFF or (division & 0x8000 and not division & 0xFF):
        raise _damaged("its header makes no sense")
    limits.check_score_size(len(data), limits.MAX_MIDI_BYTES, "bytes")
    tracks, notes = [], 0
    for chunk in _track_chunks(data, count):
        tracks.append(_read_track(chunk, notes))
        notes += sum(map(len, tracks[-1].notes.values()))
    clock = _clock(tracks, division)
    parts = list(_parts(tracks, clock))
    is_in_frames = division & 0x8000
    return parts if is_in_frames else with_notation(parts, _notation(tracks, clock, division))


def _damaged(cause: str) -> InputError:
    return InputError(f"is a damaged MIDI file: {cause}. Export it again.")


def _track_chunks(data: bytes, count: int) -> Iterator[bytes]:
    position, found = 0, 0
    while found < count:
        length = int.from_bytes(data[position + 4 : position + 8])
        end = position + 8 + length
        if end > len(data):
            raise _damaged(f"it ends before track {found + 1} of {count} does")
        if data.startswith(b"MTrk", position):
            found += 1
            yield data[position + 8 : end]
        position = end


def _read_track(chunk: bytes, earlier_notes: int) -> _Track:
    track, tick, count = _Track(), 0, earlier_notes
    sounding: dict[tuple[int, int], deque[list[int]]] = defaultdict(deque)
    for tick, status, first, rest in _events(chunk):
        kind, channel = status & 0xF0, status & 0x0F
        if status == _META and first == _TEMPO and any(rest):
            track.tempos.append((tick, int.from_bytes(rest[:3])))
        elif status == _META and first == _SIGNATURE and len(rest) >= 2:
            track.signatures[tick] = Meter(rest[0], 2 ** rest[1])
        elif status == _META and first in (_TRACK_NAME, _INSTRUMENT_NAME):
            track.names.setdefault(first, rest)
        elif kind == _PROGRAM and channel not in track.notes:
            track.programs[channel] = first
        elif kind == _NOTE_ON and rest[0] and channel != _DRUM_CHANNEL:
            note = [tick, tick, first, min(rest[0], 127)]
            track.notes.setdefault(channel, []).append(note)
            sounding[channel, first].append(note)
            count += 1
            limits.check_score_size(count, limits.MAX_SCORE_NOTES, "notes")
        elif kind in (_NOTE_ON, _NOTE_OFF) and sounding[channel, first]:
            sounding[channel, first].popleft()[1] = tick
    return track


def _events(chunk: bytes) -> Iterator[tuple[int, int, int, bytes]]:
    """Each event's tick, status, first byte (a meta event's kind) and other bytes."""
    position, tick, running = 0, 0, 0
    try:
        while position < len(chunk):
            delta, position = _variable_length(chunk, position)
            tick += delta
            status = running
            if chunk[position] & 0x80:
                status, position = chunk[position], position + 1
            if not status:
                raise _damaged("an event has no status byte")
            first = chunk[position]
            if status >= _SYSEX:
                length, position = _variable_length(chunk, position + (status == _META))
            else:
                running, first, position = status, first & 0x7F, position + 1
                length = 0 if status & 0xF0 in (_PROGRAM, _PRESSURE) else 1
            if status == _META and first == _END_OF_TRACK:
                return
            if position + length > len(chunk):
                raise _damaged("a track ends within an event")
            yield tick, status, first, chunk[position : position + length]
            position += length
    except IndexError:
        raise _damaged("a track ends within an event") from None


def _variable_length(chunk: bytes, start: int) -> tuple[int, int]:
    """The number, and the position after it."""
    value = 0
    for position in range(start, start + 4):
        value = value << 7 | chunk[position] & 0x7F
        if chunk[position] < 0x80:
            return value, position + 1
    raise _damaged("a number is longer than four bytes")


def _clock(tracks: list[_Track], division: int) -> Callable[[Floats], Floats]:
    """From ticks to seconds."""
    if division & 0x8000:  # minus the frames a second, then the ticks a frame
        return lambda ticks: ticks / ((256 - (division >> 8)) * (division & 0xFF))
    changes = sorted((each for track in tracks for each in track.tempos), key=lambda each: each[0])
    starts, tempos = np.array([(0, _DEFAULT_TEMPO), *changes], float).T
    tick_lengths = tempos / 1e6 / division
    elapsed = np.append(0, np.cumsum(np.diff(starts) * tick_lengths[:-1]))

    def seconds(ticks: Floats) -> Floats:
        latest = np.searchsorted(starts, ticks, side="right") - 1
        return elapsed[latest] + (ticks - starts[latest]) * tick_lengths[latest]

    return seconds


def _notation(tracks: list[_Track], seconds: Callable[[Floats], Floats], quarter: int) -> Notation:
    """`quarter` is the number of ticks to a quarter note."""
    rows = (row for track in tracks for notes in track.notes.values() for row in notes)
    end = 1 + max((row[1] for row in rows), default=0)
    signatures = {0: COMMON_TIME} | {t: m for track in tracks for t, m in track.signatures.items()}
    changes = [(tick / quarter, meter) for tick, meter in sorted(signatures.items())]
    ticks = np.unique([0, end, *(tick for track in tracks for tick, _ in track.tempos)])
    bars = repeated_bars(changes, end / quarter)
    return Notation(bars, tuple(seconds(ticks).tolist()), tuple((ticks / quarter).tolist()))


def _parts(tracks: list[_Track], seconds: Callable[[Floats], Floats]) -> Iterator[Part]:
    shared_programs = {key: value for track in tracks for key, value in track.programs.items()}
    played = [track for track in tracks if track.notes]
    for track in played:
        # A file's first track bears the title of the piece.
        name = "" if len(tracks) == 1 else track.name
        channels = sorted(track.notes)
        if len(channels) > 1 and (len(played) == 1 or not name):
            name, groups = "", [[channel] for channel in channels]
        else:
            groups = [channels]  # such as a violin's bowed and plucked notes
        for group in groups:
            rows = np.array([row for channel in group for row in track.notes[channel]], float)
            onsets, offsets = seconds(rows[:, :2]).T
            offsets = np.maximum(offsets, onsets + _SHORTEST)
            notes = map(
                Note, onsets.tolist(), offsets.tolist(), *rows[:, 2:].astype(int).T.tolist()
            )
            program = track.programs.get(group[0], shared_programs.get(group[0], 0))
            yield Part(name, tuple(sorted(notes)), program, player=group[0])
