"""What `--mics` names: a file of positions, or a preset."""

from pathlib import Path

import numpy as np

from nmfsep.commands.array.presets import PRESETS, is_preset
from nmfsep.errors import InputError
from nmfsep.io.geometry import read_geometry
from nmfsep.records.geometry import Geometry, checked


def find_geometry(name: str) -> Geometry:
    if is_preset(name):
        device = PRESETS[name.lower()]
        channels = range(device.first_channel, device.first_channel + len(device.x))
        return checked(np.transpose([device.x, device.y]) / 1000, channels, device.stream_channels)
    if not Path(name).exists():
        raise InputError(
            f"{name}: no such file or preset. Name a file of microphone positions, "
            f"or one of {', '.join(PRESETS)}."
        )
    return read_geometry(Path(name))
