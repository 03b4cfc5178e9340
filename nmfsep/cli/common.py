"""The options that every subcommand has."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, TypeVar

import click

from nmfsep import limits
from nmfsep.errors import OptionError
from nmfsep.options.common import RESYNTHESES, real_number, whole_number

Function = TypeVar("Function", bound=Callable[..., Any])

SECONDS: dict[str, Any] = {"type": float, "metavar": "SECONDS"}
NUMBER: dict[str, Any] = {"type": int, "metavar": "N"}
FILE: dict[str, Any] = {"type": click.Path(readable=False, path_type=Path), "metavar": "FILE"}
WEIGHT: dict[str, Any] = {"type": float, "metavar": "WEIGHT"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What to read, where and how to write, and how to run: all that no task needs to know."""

    inputs: tuple[str, ...]
    out: Path
    start: float
    duration: float | None
    format: Literal["wav", "flac"] | None = None
    bits: int | None = None
    no_plot: bool
    report: bool
    json: bool
    quiet: bool
    jobs: int | None
    scheduler: str | None
    skip_existing: bool

    def __post_init__(self) -> None:
        real_number("start", self.start, 0, limits.MAX_START)
        if self.duration is not None:
            real_number("duration", self.duration, 0.001, limits.MAX_START)
        if self.jobs is not None:
            whole_number("jobs", self.jobs, 0, limits.MAX_JOBS)
        if self.format == "flac" and self.bits == 32:
            raise OptionError("FLAC ends at 24 bits. Use --bits 24, or --format wav.")
        if self.scheduler is not None and self.jobs is not None:
            raise OptionError("--scheduler does not use --jobs: the cluster's workers decide that.")
        if self.scheduler is not None and "-" in self.inputs:
            raise OptionError("a cluster cannot read standard input. Save it to a shared folder.")

    @property
    def stem_format(self) -> Literal["wav", "flac"]:
        return self.format or "wav"

    @property
    def stem_bits(self) -> int:
        return self.bits or (24 if self.format == "flac" else 32)


def take_settings(given: dict[str, Any]) -> Settings:
    """Remove the settings from a command's arguments, which leaves the task's own."""
    names = [field.name for field in fields(Settings) if field.name in given]
    return Settings(**{name: given.pop(name) for name in names})


def option(*names: str, text: str, shown: str = "", **kind: Any) -> Callable[[Function], Function]:
    """`shown` is the default in words, where it depends on the method or the input."""
    if not shown and (default := kind.get("default")) is not None:
        shown = f"{default:g}" if isinstance(default, float) else str(default)
    return click.option(*names, help=f"{text}  [default: {shown}]" if shown else text, **kind)


class Numbers(click.ParamType):
    """A list such as 5,10,15."""

    name = "numbers"

    def __init__(self, kind: type[int] | type[float]) -> None:
        self._kind = kind

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...]:
        try:
            return tuple(self._kind(part) for part in value.split(","))
        except ValueError:
            noun = "whole numbers" if self._kind is int else "numbers"
            self.fail(f"{value!r} is not a list of {noun} with commas between.", param, ctx)


def common_options(
    *, stems: bool, iterations: str, window: str, hop: str
) -> Callable[[Function], Function]:
    """Add them to a command. The strings are its defaults, as `--help` should give them."""
    samples: dict[str, Any] = {"type": int, "metavar": "SAMPLES"}
    path = click.Path(readable=False, allow_dash=True)
    analysis = [
        click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=path),
        option(
            "-o",
            "--out",
            text="Results go to DIR/NAME/COMMAND/.",
            default="out",
            type=click.Path(readable=False, path_type=Path),
            metavar="DIR",
        ),
        option("--start", text="Where the excerpt begins.", default=0.0, **SECONDS),
        option("--duration", text="How long it lasts.", shown="to the end", **SECONDS),
        option("--seed", text="For random starting values.", default=0, **NUMBER),
        option("--iterations", text="Iterations of the fit.", shown=iterations, **NUMBER),
        option("--window", text="STFT window, at the input's rate.", shown=window, **samples),
        option("--hop", text="STFT hop, at the input's rate.", shown=hop, **samples),
    ]
    of_stems = [
        option("--format", text="Of the stems.", shown="wav", type=click.Choice(["wav", "flac"])),
        option(
            "--bits", text="32 is float.", shown="32; 24 for flac", type=click.Choice([16, 24, 32])
        ),
        option(
            "--resynthesis",
            text="Mask the input, so that the stems add up to it, "
            "or use the model's magnitudes as the papers do.",
            shown="mask",
            type=click.Choice(RESYNTHESES),
        ),
    ]
    running = [
        option("--no-plot", text="Leave out plot.png.", is_flag=True),
        option("--report", text="Write report.html, a page to listen on.", is_flag=True),
        option("--json", text="Print one line of JSON per input.", is_flag=True),
        option("-q", "--quiet", text="Print no summary and no progress.", is_flag=True),
        option("-j", "--jobs", text="Files at a time; 0 is one per core.", shown="1", **NUMBER),
        option("--scheduler", text="Run on the Dask cluster there.", metavar="ADDRESS"),
        option(
            "--skip-existing",
            text="Keep whole results of the same input and options.",
            is_flag=True,
        ),
    ]

    def decorate(function: Function) -> Function:
        for add in reversed(analysis + (of_stems if stems else []) + running):
            function = add(function)
        return function

    return decorate
