"""How a MIDI file's ticks follow seconds: at one tempo, or so that every beat is on the grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import mido
import numpy as np

from nmfsep.records.beats import BeatGrid
from nmfsep.records.meter import Meter
from nmfsep.typing import Floats, Ints

Event = tuple[int, mido.Message]  # ticks from the start of the file

_MIN_UPBEAT = 0.01  # beats; a few ticks
_MIN_SILENCE = 0.005  # seconds, in which the rest before an upbeat can still pass
_MAX_DRIFT = 1e-4  # seconds of rounding error that are let stand, to save a change of tempo
_MAX_MICROSECONDS = 0xFFFFFF  # to a quarter note


@dataclass(frozen=True, eq=False)
class TempoMap:
    """Ticks run evenly between the given points, and on after the last."""

    ticks_per_quarter: int
    seconds: Floats
    ticks: Ints
    events: list[Event]  # tempos and time signatures

    def tick(self, seconds: Floats) -> Ints:
        rate = np.diff(self.ticks[-2:]) / np.diff(self.seconds[-2:])
        beyond = np.maximum(seconds - self.seconds[-1], 0) * rate
        return np.rint(np.interp(seconds, self.seconds, self.ticks) + beyond).astype(int)


def _resolution(quarters_per_minute: float) -> int:
    """Ticks to a quarter note, so that a tick never lasts much over 1 ms."""
    return 480 * math.ceil(120 / quarters_per_minute)


def steady_map(tempo: float) -> TempoMap:
    quarter = mido.bpm2tempo(tempo)  # whole microseconds: count ticks from this, not from `tempo`
    ticks = _resolution(tempo)
    events = [(0, mido.MetaMessage("set_tempo", tempo=quarter))]
    return TempoMap(ticks, np.array([0, quarter / 1e6]), np.array([0, ticks]), events)


def following_map(grid: BeatGrid, first_note: float) -> TempoMap:
    """The time before the first beat becomes whole beats, so that nothing has to move."""
    quarters = grid.meter.quarters_per_beat
    resolution = _resolution(grid.tempo * quarters)
    per_beat = round(resolution * quarters)
    seconds, positions = _lead_in(grid, first_note)
    lead = -round(positions[0])
    ticks = np.rint((positions + lead) * per_beat).astype(int)
    sounding = np.append(0, np.maximum(seconds[1:], _MIN_SILENCE))
    events = [*_signatures(grid, lead, per_beat), *_tempos(sounding, ticks, resolution)]
    return TempoMap(resolution, seconds, ticks, events)


def _lead_in(grid: BeatGrid, first_note: float) -> tuple[Floats, Floats]:
    """The beats' seconds and positions, after those of the file's start and of an upbeat.

    Only the silence is stretched or squeezed to fit, so an upbeat keeps its place in the bar.
    """
    seconds, positions = grid.times, np.arange(len(grid.times), dtype=float)
    if seconds[0] == 0:
        return seconds, positions
    start, upbeat = grid.position_of(np.array([0, first_note]))
    lead = max(round(-start), math.ceil(_MIN_UPBEAT - upbeat), 1)
    if upbeat < -_MIN_UPBEAT:
        seconds, positions = np.append(first_note, seconds), np.append(upbeat, positions)
    return np.append(min(0, seconds[0] - _MIN_SILENCE), seconds), np.append(-lead, positions)


def _signatures(grid: BeatGrid, lead: int, per_beat: int) -> Iterator[Event]:
    """A bar that is short, as an upbeat's is, has a time signature of its own."""
    meter, full = grid.meter, grid.meter.beats_per_bar
    earlier = (grid.numbers[0] - 1 + np.arange(-lead, 0)) % full + 1
    starts = np.union1d(0, np.flatnonzero(np.append(earlier, grid.numbers) == 1))
    current = None
    for start, beats in zip(starts.tolist(), [*np.diff(starts).tolist(), full], strict=True):
        if beats != current:
            yield start * per_beat, _signature(meter, beats)
        current = beats


def _signature(meter: Meter, beats: int) -> mido.MetaMessage:
    return mido.MetaMessage(
        "time_signature",
        numerator=beats * meter.units_per_beat,
        denominator=meter.denominator,
        clocks_per_click=round(24 * meter.quarters_per_beat),
    )


def _tempos(seconds: Floats, ticks: Ints, resolution: int) -> Iterator[Event]:
    """Each tempo makes up for the rounding of those before it."""
    now, tempo = 0.0, 0
    spans = zip(ticks[:-1].tolist(), np.diff(ticks).tolist(), seconds[1:].tolist(), strict=True)
    for tick, length, end in spans:
        quarters = length / resolution
        if not tempo or abs(now + quarters * tempo / 1e6 - end) > _MAX_DRIFT:
            tempo = min(max(round((end - now) / quarters * 1e6), 1), _MAX_MICROSECONDS)
            yield tick, mido.MetaMessage("set_tempo", tempo=tempo)
        now += quarters * tempo / 1e6
