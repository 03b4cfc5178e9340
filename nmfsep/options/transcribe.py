"""The options of `transcribe`."""

from dataclasses import dataclass
from typing import NamedTuple

from nmfsep import limits
from nmfsep.errors import OptionError
from nmfsep.options.common import LOSSES, RESYNTHESES, Options, flag
from nmfsep.options.pitches import parse_pitch


class Instrument(NamedTuple):
    lowest: int  # MIDI pitches
    highest: int
    program: int  # General MIDI, from 0


class Method(NamedTuple):
    iterations: int
    threshold: float


INSTRUMENTS = {
    "piano": Instrument(21, 108, 0),
    "guitar": Instrument(38, 88, 25),
    "any": Instrument(21, 108, 0),
}
METHODS = {"templates": Method(24, 0.6), "blind": Method(200, 0.15)}
COMPONENTS = 27  # as in the paper's longest example


@dataclass(frozen=True, kw_only=True)
class TranscribeOptions(Options):
    method: str = "templates"
    instrument: str = "piano"
    components: int | None = None
    loss: str = "kl"
    sparsity: float = 0.0
    energy_penalty: float | None = None
    threshold: float | None = None
    min_pitch: int | str | None = None
    max_pitch: int | str | None = None
    min_duration: float = 0.0
    stems: bool = False
    resynthesis: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choice("method", METHODS)
        self._choice("instrument", INSTRUMENTS)
        self._choice("loss", LOSSES)
        self._choice("resynthesis", RESYNTHESES)
        self._whole("components", 1, limits.MAX_COMPONENTS)
        self._real("sparsity", 0, limits.MAX_WEIGHT)
        self._real("energy_penalty", 0, limits.MAX_WEIGHT)
        self._real("threshold", 0.001, 1)
        self._real("min_duration", 0, 60)
        self._only_for(self.method, {"components": ["blind"], "energy_penalty": ["blind"]})
        if self.resynthesis and not self.stems:
            raise OptionError("--resynthesis applies to stems. Add --stems, or leave it out.")
        if not self.pitches:
            raise OptionError(
                f"the lowest pitch, {self.pitches.start}, is above the highest, "
                f"{self.pitches.stop - 1}. Check --min-pitch and --max-pitch."
            )

    @property
    def pitches(self) -> range:
        lowest, highest, _ = INSTRUMENTS[self.instrument]
        return range(self._pitch("min_pitch", lowest), self._pitch("max_pitch", highest) + 1)

    def _pitch(self, name: str, default: int) -> int:
        """Any MIDI pitch may be given, but only a piano's can be found."""
        given = getattr(self, name)
        pitch = default if given is None else parse_pitch(str(given))
        if pitch is None or pitch > 127:
            raise OptionError(
                f"{flag(name)} must be a MIDI number up to 127 or a name like F#2, not {given!r}."
            )
        return min(max(pitch, 21), 108)
