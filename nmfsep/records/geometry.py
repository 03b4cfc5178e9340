"""Where an array's microphones are, and which channels carry them."""

from dataclasses import dataclass

from nmfsep.arrays import Floats


@dataclass(frozen=True, eq=False)
class Geometry:
    positions: Floats  # (microphones, 3) in metres
    channels: tuple[int, ...] | None = None  # each microphone's channel, from 1; None: in order
    stream_channels: int | None = None  # how many channels the device delivers, where known
