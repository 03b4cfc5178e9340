"""Who speaks when, and from where. Azimuths are degrees anticlockwise from +x, in [0, 360)."""

from dataclasses import dataclass
from typing import NamedTuple

from nmfsep.arrays import Floats
from nmfsep.records.model import Model, Series


class Talker(NamedTuple):
    source: int  # from 1, by rising azimuth
    azimuth: float
    spread: float  # degrees: a few for a talker, about 17 for sound from all around
    share: float  # of the recording's direct sound, from 0 to 1


class TrackPoint(NamedTuple):
    time: float  # seconds
    source: int
    azimuth: float
    level: float  # dB against full scale


@dataclass(frozen=True, eq=False, kw_only=True)
class Talkers(Model):
    sources: tuple[Talker, ...]
    track: tuple[TrackPoint, ...]
    directions: Series  # energy over time, a curve for each azimuth
    profile: Floats  # the direct sound of the whole recording, over evenly spaced azimuths
    microphones: Floats  # (microphones, 3) in metres: those that were used
    channels: tuple[int, ...]  # theirs, from 1
    front: float | None  # for a line: the side on which azimuths are given
