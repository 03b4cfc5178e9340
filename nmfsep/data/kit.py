"""The built-in drum templates and the picker's weights, which training/kit rebuilds."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from nmfsep.arrays import Floats


@cache
def kit_data() -> Mapping[str, Floats]:
    """`templates` is (bands, pieces, lags); the other arrays are the picker's."""
    with files("nmfsep.data").joinpath("kit.npz").open("rb") as file, np.load(file) as stored:
        return {name: array.astype(np.float32) for name, array in stored.items()}
