"""Writing networks and templates into the package, at half precision."""

import copy
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, fx, nn

from nmfsep.networks.operations import OPERATIONS
from nmfsep.networks.shipped import run_network
from training.packages import write_atomically

SHIPPED = Path(__file__).resolve().parent.parent / "nmfsep" / "networks"

_RECORDED_LENGTH, _CHECKED_LENGTH = 40, 92  # they differ, to expose a step that holds a length


def export_arrays(name: str, arrays: Mapping[str, np.ndarray], folder: Path = SHIPPED) -> None:
    halves = {key: x.astype(np.float16) if x.dtype.kind == "f" else x for key, x in arrays.items()}
    with write_atomically(folder / f"{name}.npz") as file:
        np.savez_compressed(file, **halves)  # type: ignore[arg-type]


def export_network(
    name: str,
    network: nn.Module,
    example_inputs: Callable[[int], dict[str, Tensor]],
    folder: Path = SHIPPED,
) -> None:
    """Store the weights and the steps of `forward`, if NumPy then gives what torch gives.

    `example_inputs(length)` makes a batch of one, by argument name.
    """
    rounded = copy.deepcopy(network).half().float().eval().requires_grad_(False)
    tensors = dict(rounded.named_parameters()) | dict(rounded.named_buffers())
    arrays = {key: tensor.contiguous().numpy() for key, tensor in tensors.items()}
    program = torch.export.export(rounded, (), example_inputs(_RECORDED_LENGTH))
    arrays["steps"] = np.array(json.dumps(_steps(program)))

    inputs = example_inputs(_CHECKED_LENGTH)
    output = run_network(arrays, **{key: tensor[0].numpy() for key, tensor in inputs.items()})
    np.testing.assert_allclose(output, rounded(**inputs)[0], rtol=1e-3, atol=1e-3)
    export_arrays(name, arrays, folder)


def _steps(program: torch.export.ExportedProgram) -> list[list[Any]]:
    """For each operation: its result's name, its own, its arguments, and what it uses last."""
    signature = program.graph_signature
    stored_names = {**signature.inputs_to_parameters, **signature.inputs_to_buffers}

    def name_of(node: fx.Node) -> str:
        return stored_names.get(node.name, node.name)

    steps = []
    for node in program.graph.nodes:
        if node.op == "call_function":
            operation = node.target.__name__.split(".")[0]
            if operation not in OPERATIONS or node.kwargs:
                raise NotImplementedError(
                    f"nmfsep/networks/operations.py cannot yet run {node.format_node()}"
                )
            last_uses = [name_of(used) for used in node.all_input_nodes if max(used.users) is node]
            steps.append([node.name, operation, fx.map_arg(node.args, name_of), last_uses])
    return steps
