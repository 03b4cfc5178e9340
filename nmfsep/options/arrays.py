"""The options of `separate-array` and `doa`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nmfsep import limits
from nmfsep.errors import OptionError
from nmfsep.options.common import RESYNTHESES, Options, real_number, whole_number


class Sizes(NamedTuple):
    directions: int
    components: int
    iterations: int


METHODS = ("refined", "ntf", "ntf-free", "ntf-dense", "dnmf")
LOCALISERS = METHODS[:2]
REFINED, PAPER = Sizes(72, 40, 27), Sizes(24, 20, 100)


@dataclass(frozen=True, kw_only=True)
class ArrayOptions(Options):
    method: str = "refined"
    channels: Sequence[int] | None = None
    sources: int | None = None
    directions: int | None = None
    speed_of_sound: float = 343.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._whole("sources", 1, limits.MAX_SOURCES)
        self._whole("directions", 4, limits.MAX_DIRECTIONS)
        self._real("speed_of_sound", 100, 6000)
        if self.channels is not None:
            chosen = [whole_number("channels", n, 1, limits.MAX_CHANNELS) for n in self.channels]
            if len(chosen) < 2 or len(set(chosen)) < len(chosen):
                raise OptionError("--channels needs two or more channels, each named once.")
            object.__setattr__(self, "channels", tuple(chosen))

    def check_channels(self, microphones: int) -> None:
        if self.channels and len(self.channels) != microphones:
            raise OptionError(
                f"--channels names {len(self.channels)} channels, but --mics gives {microphones} "
                "microphones. Name one channel for each."
            )

    @property
    def sizes(self) -> Sizes:
        """As given, or else the method's own."""
        given = {name: value for name in Sizes._fields if (value := getattr(self, name, None))}
        return (REFINED if self.method == "refined" else PAPER)._replace(**given)


@dataclass(frozen=True, kw_only=True)
class DoaOptions(ArrayOptions):
    def __post_init__(self) -> None:
        super().__post_init__()
        self._choice("method", LOCALISERS)
        self._only_for(self.method, {"iterations": ["ntf"]})


@dataclass(frozen=True, kw_only=True)
class SeparateOptions(ArrayOptions):
    azimuths: Sequence[float] | None = None
    components: int | None = None
    resynthesis: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choice("method", METHODS)
        self._choice("resynthesis", RESYNTHESES)
        self._whole("components", 1, limits.MAX_RANK // limits.MAX_SOURCES)
        self._only_for(self.method, {"components": METHODS[:-1]})
        if self.azimuths is not None:
            known = sorted({real_number("azimuths", a, -360, 360) % 360 for a in self.azimuths})
            if not 1 <= len(known) == len(self.azimuths) <= limits.MAX_SOURCES:
                raise OptionError(f"--azimuths needs 1 to {limits.MAX_SOURCES} different ones.")
            if self.sources not in (None, len(known)):
                raise OptionError("--azimuths sets the number of sources. Leave out --sources.")
            object.__setattr__(self, "azimuths", tuple(known))
