"""The beats that were found, and the table and the MIDI files that they shape."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nmfsep.commands.analysis import Summary
from nmfsep.commands.beats.options import DEFAULT_TEMPO, BeatOptions
from nmfsep.commands.beats.smoothing import smoothed
from nmfsep.io.tables import write_table
from nmfsep.records.beats import Beat, BeatGrid
from nmfsep.records.events import Note

if TYPE_CHECKING:
    from nmfsep.io.midi import Track  # mido is slow to load, and not every run writes MIDI

_CLICK_KEYS = (76, 77)  # General MIDI's high and low wood blocks
_CLICK_SECONDS = 0.04


@dataclass(frozen=True, eq=False, kw_only=True)
class ResultWithBeats:
    """Empty and None unless beats were asked for and found."""

    beats: tuple[Beat, ...] = field(default=(), repr=False)
    tempo: float | None = None  # beats a minute
    meter: str | None = None  # such as "3/4"


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Without `--beats`, or where too little is played, there is no grid."""

    options: BeatOptions
    played: BeatGrid | None = None  # each beat at the very time of its onset
    warnings: tuple[str, ...] = ()
    is_guess: bool = False  # the music seems to have no pulse

    @cached_property
    def grid(self) -> BeatGrid | None:
        return self.played and replace(self.played, times=smoothed(self.played.times))

    @property
    def beats(self) -> tuple[Beat, ...]:
        if not self.grid:
            return ()
        return tuple(map(Beat, self.grid.times.round(4).tolist(), self.grid.numbers.tolist()))

    @property
    def bar_lines(self) -> list[float]:
        return [time for time, number in self.beats if number == 1]

    def attributes(self) -> dict[str, Any]:
        """Those of `ResultWithBeats`."""
        if not self.grid:
            return {"beats": (), "tempo": None, "meter": None}
        tempo = round(self.grid.tempo, 2)
        return {"beats": self.beats, "tempo": tempo, "meter": str(self.grid.meter)}

    def added_to(self, summary: Summary) -> Summary:
        if not self.options.beats:
            return summary
        facts = {**summary.facts, **self.attributes(), "beats": len(self.beats)}
        text = f"{self.grid.tempo:.0f} BPM in {self.grid.meter}" if self.grid else "no beats"
        if self.is_guess:
            text += " (a guess)"
        return Summary(f"{summary.text}; {text}", facts)

    def write_beats(self, folder: Path) -> None:
        if self.options.beats:
            rows = ((f"{time:.4f}", number) for time, number in self.beats)
            write_table(folder / "beats.csv", Beat._fields, rows)

    def write_midi(self, path: Path, tracks: Sequence["Track"]) -> None:
        from nmfsep.commands.beats.midi_files import write_quantised
        from nmfsep.io.midi import write_tracks

        if self.played and self.grid and self.options.quantize:
            write_quantised(path, tracks, self.played, self.grid, self.options.quantize)
        else:
            write_tracks(path, tracks, tempo=self.grid or self.options.tempo or DEFAULT_TEMPO)

    def write_with_hits(self, folder: Path, hits: Sequence[Note] | None) -> None:
        """beats.csv, and hits.mid for a kit. With no kit, a click track holds the tempo map."""
        if hits is None and not self.options.beats:
            return
        from nmfsep.io.midi import DRUM_CHANNEL, Track

        self.write_beats(folder)
        name, notes = ("beats.mid", self._clicks()) if hits is None else ("hits.mid", hits)
        self.write_midi(folder / name, [Track(notes, channel=DRUM_CHANNEL)])

    def _clicks(self) -> list[Note]:
        return [
            Note(time, time + _CLICK_SECONDS, _CLICK_KEYS[number > 1], 100)
            for time, number in self.beats
        ]
