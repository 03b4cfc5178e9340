"""What a report needs to know of a figure and of a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from nmfsep.records.events import Note
from nmfsep.typing import Floats

PLOT = "plot.png"


class TimeAxis(NamedTuple):
    """Where the recording begins and ends in a picture, as shares of its width."""

    left: float
    right: float


@dataclass(frozen=True, eq=False)
class Highlights:
    """What a report shows or plays besides the stems."""

    notes: Sequence[Note] = ()
    parts: Sequence[Sequence[Note]] = ()  # the same notes, in the order of the parts' stems
    bar_lines: Sequence[float] = ()  # seconds
    azimuths: Mapping[str, float] = field(default_factory=dict)  # degrees, by stem or source name
    microphones: Floats | None = None  # (microphones, 3) in metres
    muted: Sequence[str] = ()  # stems that repeat others, and so start muted
