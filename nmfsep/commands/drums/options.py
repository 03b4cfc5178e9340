"""The options of `drums`."""

from collections.abc import Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from nmfsep import limits
from nmfsep.commands.beats import options as beat_options
from nmfsep.commands.kit.options import FULL_KIT_HELP, KIT_OPTIONS
from nmfsep.errors import OptionError
from nmfsep.options import common
from nmfsep.options.declaration import Options, option
from nmfsep.options.kinds import Choice, File, Flag, Integer, ListOf, Number
from nmfsep.records.meter import Meter

MAX_MINUTES = {"nmpcf": 10, "hpss": 20}
_MIN_WINDOW = 256  # samples, for the default method: a shorter one holds no kick


@dataclass(frozen=True, kw_only=True)
class DrumsOptions(Options):
    kit: bool = option(Flag(), "Split the drums into kick, snare, hihat and other too.")
    full_kit: bool = option(Flag(), FULL_KIT_HELP)
    example: Path | None = option(
        File(), "The same drums, played alone.", methods=["convolutive", "nmpcf"]
    )
    beats: bool = beat_options.beats_option()
    meter: Meter | None = beat_options.meter_option()
    quantize: int | None = beat_options.quantize_option(needs=KIT_OPTIONS)
    tempo: float | None = beat_options.tempo_option(needs=KIT_OPTIONS)

    method: str = option(
        Choice(("convolutive", "nmpcf", "hpss")),
        "Convolutive co-factorisation with a learned correction, Kim and others' NMPCF, or "
        "median filters.",
        default="convolutive",
        experimental=True,
    )
    segment: float = option(
        Number(0.25, limits.MAX_SECONDS, "SECONDS"),
        "Each segment has bases of its own.",
        default={"convolutive": 4.0, "nmpcf": 4.0},
        experimental=True,
    )
    shared: int = option(
        common.COMPONENTS,
        "Drum templates.",
        default={"convolutive": 3, "nmpcf": 30},
        experimental=True,
    )
    individual: int = option(
        common.COMPONENTS,
        "Bases for each segment.",
        default={"convolutive": 15, "nmpcf": 15},
        experimental=True,
    )
    snapshots: tuple[int, ...] | None = option(
        ListOf(Integer(1, limits.MAX_ITERATIONS), "5,10,15"),
        "With nmpcf, also write the stems after these iterations.",
        methods=["nmpcf"],
        experimental=True,
    )
    resynthesis: str = common.resynthesis_option()
    seed: int = common.seed_option()
    iterations: int = common.iterations_option({"convolutive": 18, "nmpcf": 15})
    window: int | None = common.window_option("46 ms")
    hop: int | None = common.hop_option("a quarter window; an eighth for nmpcf")

    def completed(self, given: Set[str]) -> Self:
        if self.method == "convolutive" and self.window:
            Integer(_MIN_WINDOW, limits.MAX_WINDOW).check("--window", self.window)
        snapshots = tuple(sorted(set(self.snapshots or ())))
        if snapshots and "iterations" in given:
            Integer(1, self.iterations).check("--snapshots", snapshots[-1])
        if len(snapshots) > limits.MAX_SNAPSHOTS:
            raise OptionError(f"--snapshots takes at most {limits.MAX_SNAPSHOTS} iterations.")
        kit = self.kit or self.full_kit
        implied = beat_options.implied(self, writes_notes=kit)
        return replace(self, kit=kit, snapshots=snapshots or self.snapshots, **implied)
