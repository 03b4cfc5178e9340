"""A time signature. Options hold one, so this loads nothing heavy."""

from typing import NamedTuple


class Meter(NamedTuple):
    numerator: int
    denominator: int

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"

    @property
    def compound(self) -> bool:
        """Whether a beat is a dotted note, as in 6/8, 9/8 and 12/8."""
        return self.numerator in (6, 9, 12)

    @property
    def units_per_beat(self) -> int:
        """Of the notes that the denominator names."""
        return 3 if self.compound else 1

    @property
    def beats_per_bar(self) -> int:
        return self.numerator // self.units_per_beat

    @property
    def quarters_per_bar(self) -> float:
        return 4 * self.numerator / self.denominator

    @property
    def quarters_per_beat(self) -> float:
        return 4 * self.units_per_beat / self.denominator
