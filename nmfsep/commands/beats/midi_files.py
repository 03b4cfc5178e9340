"""Quantised notes as two MIDI files: one in time with the recording, and one to print."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nmfsep.commands.beats.quantising import quantise
from nmfsep.io.midi import DRUM_CHANNEL, Track, write_tracks
from nmfsep.records.beats import BeatGrid
from nmfsep.records.events import Pedal

SHEET = "sheet.mid"


def write_quantised(
    path: Path, tracks: Sequence[Track], played: BeatGrid, smooth: BeatGrid, note_value: int
) -> None:
    """Notes find their places among the beats as `played`, and `path` follows the `smooth` ones.

    A notation program prints every change of tempo, so the sheet beside it has none.
    """
    in_beats = [
        track._replace(
            notes=quantise(track.notes, played, note_value, held=track.channel != DRUM_CHANNEL),
            pedal=[Pedal(*press) for press in played.position_of(np.array(track.pedal))],
        )
        for track in tracks
    ]
    write_tracks(path, [_in_seconds(track, smooth) for track in in_beats], tempo=smooth)
    first = math.floor(min((note.onset for track in in_beats for note in track.notes), default=0))
    steady = smooth.steady_from(first)
    sheet = [_in_seconds(track, steady, first) for track in in_beats]
    write_tracks(path.with_name(SHEET), sheet, tempo=steady)


def _in_seconds(track: Track, grid: BeatGrid, first: int = 0) -> Track:
    """`first` is the beat of the track at which the grid begins."""
    spans = grid.time_of(np.array([note[:2] for note in track.notes]) - first).tolist()
    notes = [
        note._replace(onset=onset, offset=offset)
        for note, (onset, offset) in zip(track.notes, spans, strict=True)
    ]
    pedal = [Pedal(*press) for press in grid.time_of(np.array(track.pedal) - first)]
    return track._replace(notes=notes, pedal=pedal)
