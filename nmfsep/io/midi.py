"""Writing standard MIDI files: one tempo, times kept to about a millisecond."""

import math
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import mido

from nmfsep.records.events import Note, Pedal

DRUM_CHANNEL = 9  # General MIDI's channel 10; mido counts from 0
SUSTAIN_PEDAL = 64  # the controller's number

Event = tuple[int, mido.Message]  # ticks from the start of the file


class Track(NamedTuple):
    """Notation programs show two piano tracks on one channel as one piano on two staves."""

    notes: Sequence[Note]
    name: str = ""
    program: int = 0  # General MIDI, from 0
    channel: int = 0
    pedal: Sequence[Pedal] = ()


def write_midi(
    path: Path, notes: Sequence[Note], *, program: int = 0, tempo: float = 120, drums: bool = False
) -> None:
    """A file of one track."""
    channel = DRUM_CHANNEL if drums else 0
    write_tracks(path, [Track(notes, program=program, channel=channel)], tempo=tempo)


def write_tracks(path: Path, tracks: Sequence[Track], *, tempo: float = 120) -> None:
    """One track makes a file of type 0. Several make type 1, after a track for the tempo.

    `tempo`, in beats a minute, places the bar lines and leaves the times in seconds as they are.
    """
    beat = mido.bpm2tempo(tempo)  # whole microseconds: ticks must be counted from this, not `tempo`
    ticks_per_beat = 480 * math.ceil(120 / tempo)  # so that a tick never lasts much over 1 ms
    conductor = [(0, mido.MetaMessage("set_tempo", tempo=beat))]
    played = [list(_track_events(track, ticks_per_beat * 1e6 / beat)) for track in tracks]
    chunks = [conductor + played[0]] if len(tracks) == 1 else [conductor, *played]
    file = mido.MidiFile(
        type=0 if len(tracks) == 1 else 1,
        ticks_per_beat=ticks_per_beat,
        charset="utf-8",
        tracks=[_in_order(events) for events in chunks],
    )
    file.save(path)


def note_messages(notes: Iterable[Note], channel: int, ticks_per_second: float) -> mido.MidiTrack:
    """Note-ons and note-offs alone, at a steady tempo."""
    return _in_order(_note_events(notes, channel, ticks_per_second))


def _in_order(events: Iterable[Event]) -> mido.MidiTrack:
    """Each message is timed from the one before. Those of one tick keep their order."""
    track, now = mido.MidiTrack(), 0
    for tick, message in sorted(events, key=itemgetter(0)):
        message.time = tick - now
        track.append(message)
        now = tick
    return track


def _track_events(track: Track, ticks_per_second: float) -> Iterator[Event]:
    if track.name:
        yield 0, mido.MetaMessage("track_name", name=track.name)
    yield 0, mido.Message("program_change", channel=track.channel, program=track.program)
    yield from _note_events(track.notes, track.channel, ticks_per_second)
    for down, up in track.pedal:
        for time, value in ((down, 127), (up, 0)):
            message = mido.Message(
                "control_change", channel=track.channel, control=SUSTAIN_PEDAL, value=value
            )
            yield round(time * ticks_per_second), message


def _note_events(notes: Iterable[Note], channel: int, ticks_per_second: float) -> Iterator[Event]:
    """MIDI cannot tell two sounding notes of one pitch apart, so one ends where the next begins."""
    events = []
    following: dict[int, int] = {}  # by pitch, the tick at which its next note begins
    for note in sorted(notes, reverse=True):
        begin = round(note.onset * ticks_per_second)
        end = max(round(note.offset * ticks_per_second), begin + 1)
        end = min(end, following.get(note.pitch, end))
        if end > begin:
            following[note.pitch] = begin
            velocity = max(int(note.velocity), 1)  # 0 would mean a note-off
            events += [(begin, "note_on", note.pitch, velocity), (end, "note_off", note.pitch, 64)]
    for tick, kind, pitch, velocity in sorted(events):  # at one tick, "note_off" sorts first
        yield tick, mido.Message(kind, channel=channel, note=pitch, velocity=velocity)
