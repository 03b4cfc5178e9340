"""The options of `drums`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nmfsep import limits
from nmfsep.errors import OptionError
from nmfsep.options.common import RESYNTHESES, Options, whole_number


class Sizes(NamedTuple):
    segment: float  # seconds
    shared: int
    individual: int
    iterations: int


METHODS = ("convolutive", "nmpcf", "hpss")
SIZES = {"convolutive": Sizes(4.0, 3, 15, 30), "nmpcf": Sizes(4.0, 30, 15, 15)}


@dataclass(frozen=True, kw_only=True)
class DrumsOptions(Options):
    method: str = "convolutive"
    segment: float | None = None
    shared: int | None = None
    individual: int | None = None
    snapshots: Sequence[int] | None = None
    kit: bool = False
    resynthesis: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choice("method", METHODS)
        self._choice("resynthesis", RESYNTHESES)
        self._real("segment", 0.25, limits.MAX_SECONDS)
        self._whole("shared", 1, limits.MAX_COMPONENTS)
        self._whole("individual", 1, limits.MAX_COMPONENTS)
        self._only_for(self.method, {**dict.fromkeys(Sizes._fields, SIZES), "snapshots": ["nmpcf"]})
        if self.method == "convolutive":
            self._whole("window", 256, limits.MAX_WINDOW)  # a shorter one holds no kick
        if self.snapshots is not None:
            last = self.iterations or limits.MAX_ITERATIONS
            chosen = sorted({whole_number("snapshots", n, 1, last) for n in self.snapshots})
            if len(chosen) > limits.MAX_SNAPSHOTS:
                raise OptionError(f"--snapshots takes at most {limits.MAX_SNAPSHOTS} iterations.")
            object.__setattr__(self, "snapshots", tuple(chosen))

    @property
    def sizes(self) -> Sizes:
        """As given, or else the method's own."""
        given = {name: value for name in Sizes._fields if (value := getattr(self, name))}
        return SIZES[self.method]._replace(**given)

    def check_example(self) -> None:
        if self.method not in SIZES:
            raise OptionError(
                f"--method {self.method} does not use --example. "
                f"Leave it out, or use --method {' or '.join(SIZES)}."
            )
