"""What `--mics` names: a file of positions, or a preset."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nmfsep.commands.array.layout.presets import AMBISONICS, PRESETS, is_preset
from nmfsep.dsp import ambisonics
from nmfsep.errors import InputError, about
from nmfsep.io.geometry import read_geometry
from nmfsep.records.geometry import Geometry, checked


def geometry_of(mics: ArrayLike | os.PathLike[str]) -> Geometry:
    """As Python passes it: a name, or the positions themselves."""
    if isinstance(mics, str | os.PathLike):
        return find_geometry(os.fspath(mics))
    with about("mics"):
        return checked(mics)


def find_geometry(name: str) -> Geometry:
    if name.lower() in AMBISONICS:
        return Geometry(ambisonics.POSITIONS, (1, 2, 3, 4), ambisonics=name.lower())
    if is_preset(name):
        device = PRESETS[name.lower()]
        channels = range(device.first_channel, device.first_channel + len(device.x))
        return checked(np.transpose([device.x, device.y]) / 1000, channels, device.stream_channels)
    if not Path(name).exists():
        raise InputError(
            f"{name}: no such file or preset. Name a file of microphone positions, "
            f"or one of {', '.join([*PRESETS, *AMBISONICS])}."
        )
    return read_geometry(Path(name))
