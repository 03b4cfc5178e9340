"""Array recordings with their truth, as the folders `array` and `field` hold them."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from nmfsep.typing import Floats


class ArrayCase(NamedTuple):
    name: str
    mix: Floats  # (samples, channels)
    rate: int
    microphones: Floats | None  # (microphones, 3) in metres; None for AmbiX
    azimuths: list[float]
    elevations: list[float] | None
    images: Floats  # (sources, samples) at the first microphone; there may be none

    @property
    def family(self) -> str:
        return self.name.split("-")[0]

    @property
    def mics(self) -> Floats | str:
        return "ambix" if self.microphones is None else self.microphones


def array_cases(folder: Path) -> Iterator[ArrayCase]:
    for case in sorted(path.parent for path in folder.glob("*/truth.json")):
        truth = json.loads((case / "truth.json").read_text())
        mix, rate = soundfile.read(case / "mix.flac", dtype="float32")
        microphones = None
        if (case / "mics.csv").exists():
            microphones = np.loadtxt(case / "mics.csv", delimiter=",", skiprows=1)
        images = np.array([soundfile.read(path)[0] for path in sorted(case.glob("source_*.flac"))])
        yield ArrayCase(
            case.name, mix, rate, microphones, truth["azimuths"], truth.get("elevations"), images
        )
