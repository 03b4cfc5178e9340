"""The options that every task has, and the checks that all options are built from."""

import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from nmfsep import limits
from nmfsep.errors import OptionError

# Each with its floor. Itakura-Saito weighs the faintest detail like the loudest, and would spend
# every component on a window's leakage.
FLOORS = {"kl": 1e-9, "euclidean": 1e-9, "is": 1.0}
LOSSES = tuple(FLOORS)
RESYNTHESES = ("mask", "magnitude")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    """None stands for the method's own default. Subclasses extend `__post_init__`."""

    seed: int = 0
    iterations: int | None = None
    window: int | None = None  # samples
    hop: int | None = None  # samples

    def __post_init__(self) -> None:
        self._whole("seed", 0, limits.MAX_SEED)
        self._whole("iterations", 1, limits.MAX_ITERATIONS)
        self._whole("window", limits.MIN_WINDOW, limits.MAX_WINDOW)
        self._whole("hop", 1, (self.window or limits.MAX_WINDOW) // 2)

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """From those of a function's arguments that are options."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls)})

    def _whole(self, name: str, low: int, high: int) -> None:
        if (value := getattr(self, name)) is not None:
            object.__setattr__(self, name, whole_number(name, value, low, high))

    def _real(self, name: str, low: float, high: float) -> None:
        if (value := getattr(self, name)) is not None:
            object.__setattr__(self, name, real_number(name, value, low, high))

    def _choice(self, name: str, choices: Collection[str]) -> None:
        value = getattr(self, name)
        if value is not None and value not in choices:
            raise OptionError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}.")

    def _given(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value is not False

    def _only_for(self, method: str, users: Mapping[str, Collection[str]]) -> None:
        """Refuse each option that `method` would ignore; `users` names the methods that read it."""
        for name, methods in users.items():
            if self._given(name) and method not in methods:
                raise OptionError(
                    f"--method {method} does not use {flag(name)}. "
                    f"Leave it out, or use --method {' or '.join(methods)}."
                )


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise OptionError(f"{flag(name)} must be a whole number from {low} to {high}, not {value}.")
    return int(value)


def real_number(name: str, value: object, low: float, high: float) -> float:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise OptionError(f"{flag(name)} must be a number from {low:g} to {high:g}, not {value}.")
    return float(value)
