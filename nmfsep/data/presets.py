"""Where the microphones of common devices are. docs/microphones.md gives the sources."""

from typing import NamedTuple

import numpy as np

from nmfsep.errors import OptionError
from nmfsep.records.geometry import Geometry, checked


class _Device(NamedTuple):
    x: tuple[float, ...]  # millimetres, in channel order
    y: tuple[float, ...]
    stream_channels: int
    first_channel: int = 1


_DEVICES = {
    "respeaker-usb": _Device((-32, 0, 32, 0), (0, -32, 0, 32), 6, first_channel=2),
    "respeaker-4": _Device((-40.5, 0, 40.5, 0), (0, 40.5, 0, -40.5), 4),
    "respeaker-6": _Device(
        (-23.2, -46.3, -23.2, 23.2, 46.3, 23.2), (40.1, 0, -40.1, -40.1, 0, 40.1), 8
    ),
    "uma-8": _Device((0, 0, 37, 37, 0, -37, -37), (0, 43, 21, -21, -43, -21, 21), 8),
    "matrix-creator": _Device(
        (20.091, -20.091, -48.504, -48.504, -20.091, 20.091, 48.504, 48.504),
        (-48.504, -48.504, -20.091, 20.091, 48.504, 48.504, 20.091, -20.091),
        8,
    ),
    "matrix-voice": _Device(
        (0, -38.13, -20.98, 11.97, 35.91, 32.81, 5.00, -26.57),
        (0, 3.58, 32.04, 36.38, 13.32, -19.77, -37.97, -27.58),
        8,
    ),
    "ps-eye": _Device((0, 0, 0, 0), (-30, 10, -10, 30), 4),  # the middle two are swapped
    "kinect": _Device((113, -36, -76, -113), (20, 20, 20, 20), 4),
}


def preset(name: str) -> Geometry:
    """The device's geometry, with the channels of its stream that carry raw microphones."""
    if (device := _DEVICES.get(name.lower())) is None:
        raise OptionError(f"there is no array called {name!r}. Use one of {', '.join(_DEVICES)}.")
    channels = range(device.first_channel, device.first_channel + len(device.x))
    return checked(np.transpose([device.x, device.y]) / 1000, channels, device.stream_channels)
