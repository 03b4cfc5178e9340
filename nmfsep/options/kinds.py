"""What an option's value may be. `check` takes it as typed, or as passed in Python."""

import numbers
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from nmfsep.errors import OptionError

IN_MEMORY = Path("<in memory>")  # stands for an array that Python passed in place of a file


class Kind:
    parsed_as: ClassVar[type] = str  # by the command line, before `check`
    repeatable: ClassVar[bool] = False
    metavar: str | None = None

    def check(self, flag: str, value: Any) -> object:
        """The value as the pipeline reads it, or an OptionError that names `flag`."""
        return value

    def as_json(self, value: Any) -> object:
        return str(value) if isinstance(value, Path) else value

    def files(self, value: Any) -> list[Path]:
        """Those that the value names."""
        return []


@dataclass(frozen=True)
class Text(Kind):
    metavar: str


class Flag(Kind):
    parsed_as = bool

    def check(self, flag: str, value: object) -> bool:
        return bool(value)


@dataclass(frozen=True)
class Choice(Kind):
    choices: Collection[Any]

    def check(self, flag: str, value: object) -> object:
        if value not in list(self.choices):
            listed = ", ".join(map(str, self.choices))
            raise OptionError(f"{flag} must be one of {listed}, not {value!r}.")
        return value


@dataclass(frozen=True)
class Integer(Kind):
    low: int
    high: int
    metavar: str = "N"
    parsed_as = int

    def check(self, flag: str, value: object) -> int:
        if isinstance(value, numbers.Integral) and self.low <= int(value) <= self.high:
            return int(value)
        raise OptionError(
            f"{flag} must be a whole number from {self.low} to {self.high}, not {value}."
        )


@dataclass(frozen=True)
class Number(Kind):
    low: float
    high: float
    metavar: str = "NUMBER"
    parsed_as = float

    def check(self, flag: str, value: object) -> float:
        if isinstance(value, numbers.Real) and self.low <= float(value) <= self.high:
            return float(value)
        raise OptionError(
            f"{flag} must be a number from {self.low:g} to {self.high:g}, not {value}."
        )


@dataclass(frozen=True)
class ListOf(Kind):
    """Typed with commas between, as in 5,10,15."""

    item: Integer | Number
    metavar: str = "LIST"

    def check(self, flag: str, value: Any) -> tuple[float, ...]:
        if isinstance(value, str):
            try:
                value = [self.item.parsed_as(part) for part in value.split(",")]
            except ValueError:
                noun = "whole numbers" if isinstance(self.item, Integer) else "numbers"
                raise OptionError(
                    f"{flag} takes {noun} with commas between, not {value!r}."
                ) from None
        return tuple(self.item.check(flag, item) for item in value)


@dataclass(frozen=True)
class File(Kind):
    metavar: str = "FILE"
    parsed_as = Path

    def check(self, flag: str, value: object) -> Path:
        return Path(value) if isinstance(value, str | os.PathLike) else IN_MEMORY

    def files(self, value: Path) -> list[Path]:
        return [value]
