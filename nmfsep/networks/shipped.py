"""Loading the built-in templates, and running the networks. docs/training.md has the format."""

import json
import threading
from collections.abc import Collection, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from nmfsep.networks.operations import ELEMENTWISE, OPERATIONS
from nmfsep.typing import Floats

_LOADING = threading.Lock()  # the threads all want a network at the same moment


def load_arrays(name: str) -> Mapping[str, np.ndarray]:
    """The arrays of NAME.npz, with half precision widened to float32."""
    with _LOADING:
        return _arrays(name)


@cache
def _arrays(name: str) -> Mapping[str, np.ndarray]:
    with files("nmfsep.networks").joinpath(f"{name}.npz").open("rb") as file, np.load(file) as npz:
        return {key: x.astype(np.float32) if x.dtype == np.float16 else x for key, x in npz.items()}


def run_network(network: Mapping[str, np.ndarray], **inputs: np.ndarray) -> Floats:
    """The output for one example: neither it nor the inputs have a batch axis."""
    values = {name: _read_only(array[None]) for name, array in inputs.items()}
    values |= {name: _read_only(array) for name, array in network.items()}
    del inputs  # so that each is freed after its last use
    for result, operation, arguments, last_uses in json.loads(network["steps"].item()):
        operands = _resolved(arguments, values)
        for name in last_uses:
            del values[name]
        if operation in ELEMENTWISE:
            operands.append(_spare(operands, values.values()))
        values[result] = OPERATIONS[operation](*operands)
    return values[result][0]


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def _spare(operands: list[Any], needed: Collection[np.ndarray]) -> np.ndarray | None:
    """An operand that the result may overwrite. Fresh memory is slow, most of all in a VM."""
    shape = np.broadcast_shapes(*map(np.shape, operands))
    for operand in operands:
        fits = np.shape(operand) == shape and operand.flags.writeable
        if fits and not any(np.may_share_memory(operand, other) for other in needed):
            return operand
    return None


def _resolved(argument: Any, values: Mapping[str, np.ndarray]) -> Any:
    """Not a closure, which by calling itself would keep the arrays until garbage is collected."""
    if isinstance(argument, list):
        return [_resolved(item, values) for item in argument]
    return values[argument] if isinstance(argument, str) else argument
