"""What the separation needs to know of a source: when it sounds, and how the channels hear it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from nmfsep.commands.array.locating.histogram import AzimuthHistogram
from nmfsep.dsp import steering
from nmfsep.dsp.delays import Arrival
from nmfsep.typing import Bools, Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Emitter(ABC):
    is_active: Bools  # (steps,)
    strength: float  # the evidence for it, to compare with that for others
    is_absent: bool = field(default=False, kw_only=True)  # it was asked for, and is not there

    @abstractmethod
    def steering(self, steps: Ints, frequencies: Floats) -> Complexes:
        """(channels, frames, bins) at the frames' steps; one frame if they are all the same."""

    @property
    def has_level_differences(self) -> bool:
        """If not, only the phases of its steering vectors are trusted."""
        return True

    def azimuths(self, steps: Ints | slice) -> Floats | None:
        return None


@dataclass(frozen=True, eq=False)
class LocatedEmitter(Emitter):
    histogram: AzimuthHistogram
    path: Floats  # (steps,): its azimuth at each

    @classmethod
    def on(cls, histogram: AzimuthHistogram, path: Floats, strength: float = 0.0) -> Self:
        return cls(histogram.is_active(path), strength, histogram, path)

    def steering(self, steps: Ints, frequencies: Floats) -> Complexes:
        array = self.histogram.array
        azimuths = self.path[steps] if np.ptp(self.path[steps]) else self.path[steps[:1]]
        waves = steering.head_waves if self.histogram.is_head else steering.plane_waves
        vectors = waves(array, array.wavenumbers(frequencies), self.histogram.direction(azimuths))
        return vectors.transpose(1, 2, 0)

    @property
    def has_level_differences(self) -> bool:
        return self.histogram.is_head

    def azimuths(self, steps: Ints | slice) -> Floats:
        return self.path[steps]

    @cached_property
    def azimuth(self) -> float:
        """The mean over the time in which it is active."""
        return self.histogram.mean_azimuth(self.path)


@dataclass(frozen=True, eq=False)
class BlindEmitter(Emitter):
    arrival: Arrival

    def steering(self, steps: Ints, frequencies: Floats) -> Complexes:
        return self.arrival.vectors(frequencies).T[:, None]
