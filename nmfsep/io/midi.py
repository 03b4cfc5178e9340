"""Writing standard MIDI files: times are kept to about a millisecond."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np

from nmfsep.io.tempo_map import Event, following_map, steady_map
from nmfsep.records.beats import BeatGrid
from nmfsep.records.events import Note, Pedal
from nmfsep.typing import Floats, Ints

DRUM_CHANNEL = 9  # General MIDI's channel 10; mido counts from 0
SUSTAIN_PEDAL = 64  # the controller's number

Clock = Callable[[Floats], Ints]  # from seconds to ticks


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


def write_tracks(path: Path, tracks: Sequence[Track], *, tempo: float | BeatGrid = 120) -> None:
    """One track makes a file of type 0. Several make type 1, after a track for the tempo.

    `tempo`, in beats a minute or as the beats themselves, places the bar lines and leaves the
    times in seconds as they are.
    """
    if isinstance(tempo, BeatGrid):
        onsets = (note.onset for track in tracks for note in track.notes)
        tempo_map = following_map(tempo, first_note=min(onsets, default=tempo.times[0]))
    else:
        tempo_map = steady_map(tempo)
    conductor = tempo_map.events
    played = [list(_track_events(track, tempo_map.tick)) for track in tracks]
    chunks = [conductor + played[0]] if len(tracks) == 1 else [conductor, *played]
    file = mido.MidiFile(
        type=0 if len(tracks) == 1 else 1,
        ticks_per_beat=tempo_map.ticks_per_quarter,
        charset="utf-8",
        tracks=[_in_order(events) for events in chunks],
    )
    file.save(path)


def note_messages(notes: Iterable[Note], channel: int, ticks_per_second: float) -> mido.MidiTrack:
    """Note-ons and note-offs alone, at a steady tempo."""

    def clock(seconds: Floats) -> Ints:
        return np.rint(seconds * ticks_per_second).astype(int)

    return _in_order(_note_events(notes, channel, clock))


def _in_order(events: Iterable[Event]) -> mido.MidiTrack:
    """Each message is timed from the one before. Those of one tick keep their order."""
    track, now = mido.MidiTrack(), 0
    for tick, message in sorted(events, key=itemgetter(0)):
        message.time = tick - now
        track.append(message)
        now = tick
    return track


def _track_events(track: Track, clock: Clock) -> Iterator[Event]:
    if track.name:
        yield 0, mido.MetaMessage("track_name", name=track.name)
    yield 0, mido.Message("program_change", channel=track.channel, program=track.program)
    yield from _note_events(track.notes, track.channel, clock)
    for down, up in clock(np.array(track.pedal)).tolist():
        for tick, value in ((down, 127), (up, 0)):
            message = mido.Message(
                "control_change", channel=track.channel, control=SUSTAIN_PEDAL, value=value
            )
            yield tick, message


def _note_events(notes: Iterable[Note], channel: int, clock: Clock) -> Iterator[Event]:
    """MIDI cannot tell two sounding notes of one pitch apart, so one ends where the next begins."""
    events = []
    following: dict[int, int] = {}  # by pitch, the tick at which its next note begins
    notes = sorted(notes, reverse=True)
    ticks = clock(np.array([note[:2] for note in notes])).tolist()
    for note, (begin, end) in zip(notes, ticks, strict=True):
        end = max(end, begin + 1)
        end = min(end, following.get(note.pitch, end))
        if end > begin:
            following[note.pitch] = begin
            velocity = max(int(note.velocity), 1)  # 0 would mean a note-off
            events += [(begin, "note_on", note.pitch, velocity), (end, "note_off", note.pitch, 64)]
    for tick, kind, pitch, velocity in sorted(events):  # at one tick, "note_off" sorts first
        yield tick, mido.Message(kind, channel=channel, note=pitch, velocity=velocity)
