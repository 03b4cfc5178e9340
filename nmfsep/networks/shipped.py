"""The built-in templates and weights. `make train` rebuilds them."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np

from nmfsep.typing import Floats


@cache
def learned(name: Literal["keys", "kit", "corrector"]) -> Mapping[str, Floats]:
    """The arrays of one part, by name, in float32."""
    with (
        files("nmfsep.networks").joinpath(f"{name}.npz").open("rb") as file,
        np.load(file) as stored,
    ):
        return {key: array.astype(np.float32) for key, array in stored.items()}
