"""The options of `separate-array` and `doa`."""

from __future__ import annotations

import os
from collections.abc import Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from nmfsep import limits
from nmfsep.commands.array.layout.presets import is_preset
from nmfsep.errors import OptionError
from nmfsep.options import common
from nmfsep.options.declaration import Options, estimate, option
from nmfsep.options.kinds import IN_MEMORY, Choice, Flag, Integer, Kind, ListOf, Number

if TYPE_CHECKING:
    from nmfsep.dsp.stft import Stft
    from nmfsep.typing import Floats

NTF_METHODS = ("ntf", "ntf-free", "ntf-dense")
STEIN_METHODS = (*NTF_METHODS, "dnmf")
MAX_MINUTES = {"ntf": 20, "ntf-free": 20, "dnmf": 20, "ntf-dense": 2}
_NTF_COMPONENTS = 20
_MICS_HELP = "The microphones' positions: a preset, CSV, JSON, Acoular XML or ODAS file."


class FileOrPreset(Kind):
    metavar = "FILE|PRESET"

    def check(self, flag: str, value: object) -> str:
        return str(os.fspath(value) if isinstance(value, str | os.PathLike) else IN_MEMORY)

    def files(self, value: str) -> list[Path]:
        return [] if is_preset(value) else [Path(value)]


@dataclass(frozen=True, kw_only=True)
class ArrayOptions(Options):
    """Those of both commands, with the defaults of `doa`."""

    mics: str | None = option(
        FileOrPreset(),
        _MICS_HELP,
        required=True,
    )
    channels: tuple[int, ...] | None = option(
        ListOf(Integer(1, limits.MAX_CHANNELS), "2,3,4,5"),
        "Each microphone's channel, from 1.",
        shown_default="the preset's, or all in order",
    )
    sources: int | None = option(
        Integer(1, limits.MAX_SOURCES), "How many sources.", shown_default="estimated"
    )
    speech: bool = option(
        Flag(), "Talkers only: leave out fans, music and the like.", methods=["refined"]
    )
    elevation: bool = option(
        Flag(), "Give each source's elevation too.", methods=["refined"], needs=["mics"]
    )
    merge: bool = option(
        Flag(), "The inputs are the channels of one recording, in the order given.", files_only=True
    )
    speed_of_sound: float = option(
        Number(100, 6000, "SPEED"), "Metres a second.", default=343.0, needs=["mics"]
    )

    method: str = option(
        Choice(("refined", "ntf")),
        "The directions of onsets and of steady sound, or Stein's directional NTF.",
        default="refined",
        experimental=True,
    )
    directions: int = option(
        Integer(4, limits.MAX_DIRECTIONS),
        "Azimuths in directions.csv, and in the paper's model.",
        default={"refined": 72} | dict.fromkeys(STEIN_METHODS, 24),
        shown_default="72; 24 for the paper's methods",
        needs=["mics"],
        experimental=True,
    )
    seed: int = common.seed_option()
    iterations: int = common.iterations_option({"ntf": 100}, "100; for ntf only")
    window: int | None = common.window_option("32 ms; 64 ms for ntf")
    hop: int | None = common.hop_option("a quarter window")

    components: int = estimate()
    positions: list[list[float]] | None = estimate()  # of the microphones used, in metres
    sources_estimated: bool | None = estimate()

    def completed(self, given: Set[str]) -> Self:
        if self.channels is not None and not 2 <= len(self.channels) == len(set(self.channels)):
            raise OptionError("--channels needs two or more channels, each named once.")
        if self.method in STEIN_METHODS and not self.components:
            return replace(self, components=_NTF_COMPONENTS)
        return self

    def as_used(
        self, channels: tuple[int, ...], positions: Floats | None, sources: int, stft: Stft
    ) -> Self:
        return replace(
            self,
            channels=channels,
            positions=None if positions is None else positions.tolist(),
            sources=sources,
            sources_estimated=not self.is_count_given,
            window=stft.window,
            hop=stft.hop,
        )

    @property
    def is_count_given(self) -> bool:
        return self.sources is not None

    def check_channels(self, microphones: int) -> None:
        if self.channels and len(self.channels) != microphones:
            raise OptionError(
                f"--channels names {len(self.channels)} channels, but --mics gives {microphones} "
                "microphones. Name one channel for each."
            )


@dataclass(frozen=True, kw_only=True)
class DoaOptions(ArrayOptions):
    live: bool = option(
        Flag(),
        "Print a line of JSON every 0.1 s while audio arrives, and write no files.",
        methods=["refined"],
        excludes=["speech", "merge", "directions", "seed"],
        files_only=True,
    )


@dataclass(frozen=True, kw_only=True)
class SeparateOptions(ArrayOptions):
    mics: str | None = option(
        FileOrPreset(), _MICS_HELP, shown_default="none: stems without directions, loudest first"
    )
    azimuths: tuple[float, ...] | None = option(
        ListOf(Number(-360, 360), "30,120"),
        "Extract these directions; other talkers go to rest.wav.",
        shown_default="those found",
        needs=["mics"],
        excludes=["speech"],
    )

    method: str = option(
        Choice(("refined", *STEIN_METHODS)),
        "NTF and then a spatial filter, or Stein's directional NTF: constrained, unconstrained "
        "or dense; dnmf is directional NMF.",
        default="refined",
        experimental=True,
    )
    components: int = option(
        Integer(1, limits.MAX_RANK // limits.MAX_SOURCES),
        "Spectra for each source.",
        default={"refined": 40} | dict.fromkeys(NTF_METHODS, _NTF_COMPONENTS),
        experimental=True,
    )
    resynthesis: str = common.resynthesis_option()
    iterations: int = common.iterations_option({"refined": 24} | dict.fromkeys(STEIN_METHODS, 100))
    window: int | None = common.window_option(
        "128 ms, then twice that; 64 ms for the paper's methods"
    )

    @property
    def is_count_given(self) -> bool:
        return self.sources is not None or self.azimuths is not None

    def completed(self, given: Set[str]) -> Self:
        options = super().completed(given)
        if self.mics is None and self.method != "refined":
            raise OptionError(f"--method {self.method} needs the geometry. Add --mics.")
        if self.azimuths is None:
            return options
        azimuths = tuple(sorted({azimuth % 360 for azimuth in self.azimuths}))
        if not 1 <= len(azimuths) == len(self.azimuths) <= limits.MAX_SOURCES:
            raise OptionError(f"--azimuths needs 1 to {limits.MAX_SOURCES} different ones.")
        if self.sources not in (None, len(azimuths)):
            raise OptionError("--azimuths sets the number of sources. Leave out --sources.")
        return replace(options, azimuths=azimuths)
