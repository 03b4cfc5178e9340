"""Standard MIDI files: one track, one tempo, times kept to about a millisecond."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import mido

from nmfsep.records.events import Note

DRUM_CHANNEL = 9  # General MIDI's channel 10; mido counts from 0


def write_midi(
    path: Path, notes: Iterable[Note], *, program: int = 0, tempo: float = 120, drums: bool = False
) -> None:
    """`program` is the General MIDI instrument from 0, and `tempo` is beats a minute.

    The tempo places the bar lines and leaves the notes' times in seconds as they are.
    """
    beat = mido.bpm2tempo(tempo)  # whole microseconds: ticks must be counted from this, not `tempo`
    ticks_per_beat = 480 * math.ceil(120 / tempo)  # so that a tick never lasts much over 1 ms
    channel = DRUM_CHANNEL if drums else 0
    track = mido.MidiTrack(
        [
            mido.MetaMessage("set_tempo", tempo=beat),
            mido.Message("program_change", channel=channel, program=program),
            *note_messages(notes, channel, ticks_per_beat * 1e6 / beat),
        ]
    )
    mido.MidiFile(type=0, ticks_per_beat=ticks_per_beat, tracks=[track]).save(path)


def note_messages(
    notes: Iterable[Note], channel: int, ticks_per_second: float
) -> Iterator[mido.Message]:
    """Note-ons and note-offs in order, each timed from the one before.

    MIDI cannot tell two sounding notes of one pitch apart, so a note ends where the next begins.
    """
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
    now = 0
    for tick, kind, pitch, velocity in sorted(events):  # at one tick, "note_off" sorts first
        yield mido.Message(kind, channel=channel, note=pitch, velocity=velocity, time=tick - now)
        now = tick
