"""The options of `transcribe`."""

from collections.abc import Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

from nmfsep.commands.beats import options as beat_options
from nmfsep.errors import OptionError
from nmfsep.options import common
from nmfsep.options.declaration import Options, estimate, option
from nmfsep.options.kinds import Choice, File, Flag, Kind, Number
from nmfsep.pitches import HIGHEST_KEY, LOWEST_KEY, parse_pitch
from nmfsep.records.meter import Meter

if TYPE_CHECKING:
    from nmfsep.records.events import Note


class Instrument(NamedTuple):
    lowest: int  # MIDI pitches
    highest: int
    program: int  # General MIDI, from 0


INSTRUMENTS = {
    "piano": Instrument(LOWEST_KEY, HIGHEST_KEY, 0),
    "guitar": Instrument(38, 88, 25),
    "any": Instrument(LOWEST_KEY, HIGHEST_KEY, 0),
    "voice": Instrument(38, HIGHEST_KEY, 53),
}
TEMPLATE_ITERATIONS = 24  # what the note picker was trained on
MAX_MINUTES = {"blind": 30}

_VOICE_THRESHOLD = 0.45  # a vowel has no sharp start, so no frame is as sure to be its onset


class Pitch(Kind):
    """Any MIDI pitch may be given, but only a piano's can be found."""

    metavar = "PITCH"

    def check(self, flag: str, value: object) -> int:
        pitch = parse_pitch(str(value))
        if pitch is None or pitch > 127:
            raise OptionError(
                f"{flag} must be a MIDI number up to 127 or a name like F#2, not {value!r}."
            )
        return min(max(pitch, LOWEST_KEY), HIGHEST_KEY)


@dataclass(frozen=True, kw_only=True)
class TranscribeOptions(Options):
    instrument: str = option(
        Choice(INSTRUMENTS),
        "any suits strings, winds and groups; voice is one line, sung, hummed or whistled.",
        default="piano",
    )
    threshold: float = option(
        Number(0.001, 1, "LEVEL"),
        "From 0 to 1; lower finds more notes.",
        default={"templates": 0.6, "blind": 0.15},
        shown_default=f"0.6; {_VOICE_THRESHOLD} for voice, 0.15 for blind",
    )
    min_pitch: int = option(
        Pitch(), "A MIDI number or a name.", shown_default="A0; D2 for guitar and voice"
    )
    max_pitch: int = option(Pitch(), "A MIDI number or a name.", shown_default="C8; E6 for guitar")
    min_duration: float = option(Number(0, 60, "SECONDS"), "Leave out shorter notes.", default=0.0)
    stems: bool = option(Flag(), "Also write one stem per pitch or part, and rest.wav.")
    score: Path | None = option(
        File(),
        "MIDI or MusicXML of the piece: gives its notes as played, by part.",
        methods=["templates"],
        excludes=["hands"],
    )
    hands: bool = option(Flag(), "Tell a pianist's left hand from the right, without a score.")
    pedal: bool = option(Flag(), "Write pedal.csv, and end each note where its key rose.")
    beats: bool = beat_options.beats_option()
    meter: Meter | None = beat_options.meter_option()
    quantize: int | None = beat_options.quantize_option()
    tempo: float | None = beat_options.tempo_option()

    method: str = option(
        Choice(("templates", "blind")),
        "Built-in templates for each key and a learned picker, or Smaragdis and Brown's NMF.",
        default="templates",
        experimental=True,
    )
    components: int = option(
        common.COMPONENTS,
        "Rank of --method blind.",
        default={"blind": 27},  # as in the paper's longest example
        experimental=True,
    )
    loss: str = common.loss_option()
    sparsity: float = option(
        common.WEIGHT, "Penalty on the activations' sum.", default=0.0, experimental=True
    )
    energy_penalty: float = option(
        common.WEIGHT,
        "Penalty on their squares, for --method blind.",
        default={"blind": 0.0},
        experimental=True,
    )
    resynthesis: str = common.resynthesis_option(needs=["stems"])
    seed: int = common.seed_option()
    iterations: int = common.iterations_option({"templates": TEMPLATE_ITERATIONS, "blind": 200})
    window: int | None = common.window_option("120 ms; voice 64, blind 93")
    hop: int | None = common.hop_option("20 ms; a quarter window for blind")

    tuning: float | None = estimate()  # cents above A440
    component_pitches: list[int | None] | None = estimate()  # of --method blind

    def completed(self, given: Set[str]) -> Self:
        if (self.hands or self.pedal) and self.instrument not in ("piano", "any"):
            flag = "--hands" if self.hands else "--pedal"
            raise OptionError(f"{flag} is for a piano, not a {self.instrument}. Leave it out.")
        if self.instrument == "voice" and self.method == "blind":
            raise OptionError("--method blind cannot follow a voice. Leave out --method.")
        instrument = INSTRUMENTS[self.instrument]
        lowest, highest = self.min_pitch or instrument.lowest, self.max_pitch or instrument.highest
        if lowest > highest:
            raise OptionError(
                f"the lowest pitch, {lowest}, is above the highest, {highest}. "
                "Check --min-pitch and --max-pitch."
            )
        threshold = self.threshold
        if self.instrument == "voice" and "threshold" not in given:
            threshold = _VOICE_THRESHOLD
        name = "" if self.score and "instrument" not in given else self.instrument  # the score's
        return replace(
            self,
            instrument=name,
            min_pitch=lowest,
            max_pitch=highest,
            threshold=threshold,
            **beat_options.implied(self),
        )

    def wants(self, note: "Note") -> bool:
        return note.pitch in self.pitches and note.offset - note.onset >= self.min_duration

    @property
    def pitches(self) -> range:
        return range(self.min_pitch, self.max_pitch + 1)
