"""The options about beats, which `transcribe`, `drums` and `nmfd` all have."""

import re
from collections.abc import Collection
from typing import Any, Protocol

from nmfsep.errors import OptionError
from nmfsep.options.declaration import option
from nmfsep.options.kinds import Flag, Kind, Number
from nmfsep.records.meter import Meter

DEFAULT_TEMPO = 120.0  # of a MIDI file that follows no beats
IMPLYING_BEATS = ("beats", "meter", "quantize")
_NOTE_VALUES = (4, 8, 16, 32)
_MAX_NUMERATOR = 16


class BeatOptions(Protocol):
    @property
    def beats(self) -> bool: ...
    @property
    def meter(self) -> Meter | None: ...
    @property
    def tempo(self) -> float | None: ...
    @property
    def quantize(self) -> int | None: ...


class TimeSignature(Kind):
    metavar = "3/4"

    def check(self, flag: str, value: object) -> Meter:
        match = re.fullmatch(r"([0-9]{1,2})/([248])", str(value).strip())
        if not match or not 2 <= int(match[1]) <= _MAX_NUMERATOR:
            raise OptionError(
                f"{flag} must be a time signature such as 3/4 or 6/8, with 2 to {_MAX_NUMERATOR} "
                f"over 2, 4 or 8, not {value!r}."
            )
        return Meter(int(match[1]), int(match[2]))

    def as_json(self, value: Meter) -> str:
        return str(value)


class NoteValue(Kind):
    metavar = "[4|8|16|32]"
    parsed_as = int

    def check(self, flag: str, value: object) -> object:
        if value not in _NOTE_VALUES:
            raise OptionError(f"{flag} must be 4, 8, 16 (sixteenth notes) or 32, not {value}.")
        return value


def beats_option() -> Any:
    return option(Flag(), "Find beats and bars: add beats.csv, and a tempo map to the MIDI file.")


def meter_option() -> Any:
    return option(TimeSignature(), "The time signature. Implies --beats.", shown_default="chosen")


def quantize_option(needs: Collection[str] = ()) -> Any:
    """`needs` are the options without which there is no MIDI file of notes."""
    text = "Move the MIDI notes to this note value or to triplets; add sheet.mid. Implies --beats."
    return option(NoteValue(), text, needs=needs, files_only=True)


def tempo_option(needs: Collection[str] = ()) -> Any:
    return option(
        Number(10, 1000, "BPM"),
        "Of the MIDI file; times stay as played. With --beats, roughly the tempo to look for.",
        shown_default=f"{DEFAULT_TEMPO:g}; found with --beats",
        needs=[*needs, *IMPLYING_BEATS] if needs else (),
    )


def implied(options: BeatOptions, writes_notes: bool = True) -> dict[str, Any]:
    """The values of `beats` and `tempo` that follow from the other options."""
    beats = bool(options.beats or options.meter or options.quantize)
    steady = writes_notes and not beats
    return {"beats": beats, "tempo": options.tempo or (DEFAULT_TEMPO if steady else None)}


def refuse_unused_tempo(tempo: float | None, options: BeatOptions) -> None:
    """The functions write no MIDI file, so there a tempo can only be a hint."""
    if tempo is not None and not options.beats:
        raise OptionError("tempo does nothing by itself. Add beats=True, or leave it out.")
