"""The arrays that `--mics` knows by name. docs/microphones.md gives the sources."""

from typing import NamedTuple


class Device(NamedTuple):
    description: str
    x: tuple[float, ...]  # millimetres, in channel order
    y: tuple[float, ...]
    stream_channels: int
    first_channel: int = 1


PRESETS = {
    "respeaker-usb": Device(
        "ReSpeaker USB Mic Array v2, channels 2-5 of 6",
        (-32, 0, 32, 0),
        (0, -32, 0, 32),
        6,
        first_channel=2,
    ),
    "respeaker-4": Device(
        "ReSpeaker 4-Mic HAT, 4 channels", (-40.5, 0, 40.5, 0), (0, 40.5, 0, -40.5), 4
    ),
    "respeaker-6": Device(
        "ReSpeaker 6-Mic HAT, channels 1-6 of 8",
        (-23.2, -46.3, -23.2, 23.2, 46.3, 23.2),
        (40.1, 0, -40.1, -40.1, 0, 40.1),
        8,
    ),
    "uma-8": Device(
        "miniDSP UMA-8, channels 1-7 of 8",
        (0, 0, 37, 37, 0, -37, -37),
        (0, 43, 21, -21, -43, -21, 21),
        8,
    ),
    "matrix-creator": Device(
        "MATRIX Creator, 8 channels",
        (20.091, -20.091, -48.504, -48.504, -20.091, 20.091, 48.504, 48.504),
        (-48.504, -48.504, -20.091, 20.091, 48.504, 48.504, 20.091, -20.091),
        8,
    ),
    "matrix-voice": Device(
        "MATRIX Voice, 8 channels",
        (0, -38.13, -20.98, 11.97, 35.91, 32.81, 5.00, -26.57),
        (0, 3.58, 32.04, 36.38, 13.32, -19.77, -37.97, -27.58),
        8,
    ),
    # Its middle two microphones are swapped.
    "ps-eye": Device("PlayStation Eye, 4 channels", (0, 0, 0, 0), (-30, 10, -10, 30), 4),
    "kinect": Device("Kinect for Xbox 360, 4 channels", (113, -36, -76, -113), (20, 20, 20, 20), 4),
}


AMBISONICS = {
    "ambix": "First-order Ambisonics: W, Y, Z, X (SN3D)",
    "fuma": "First-order Ambisonics: W, X, Y, Z (Furse-Malham)",
}


def is_preset(name: str) -> bool:
    """A file of the same name can be given as ./NAME."""
    return name.lower() in PRESETS | AMBISONICS
