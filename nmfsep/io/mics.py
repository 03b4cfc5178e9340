"""What `--mics` names: a file of positions, or a preset."""

from pathlib import Path

from nmfsep.data.presets import preset
from nmfsep.errors import InputError
from nmfsep.io.geometry import read_geometry
from nmfsep.options.presets import PRESETS, is_preset
from nmfsep.records.geometry import Geometry


def find_geometry(name: str) -> Geometry:
    if is_preset(name):
        return preset(name)
    if not Path(name).exists():
        raise InputError(
            f"{name}: no such file or preset. Name a file of microphone positions, "
            f"or one of {', '.join(PRESETS)}."
        )
    return read_geometry(Path(name))
