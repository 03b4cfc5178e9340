import importlib

import numpy as np
import pytest

from nmfsep.networks.shipped import load_arrays, run_network

torch = pytest.importorskip("torch")

from training.export import export_network  # noqa: E402


@pytest.mark.parametrize(
    ("name", "package", "definition"),
    [
        ("note_picker", "transcription", "NotePicker"),
        ("segmenter", "voice", "Segmenter"),
        ("hit_picker", "kit", "HitPicker"),
        ("corrector", "drums", "Corrector"),
    ],
)
@pytest.mark.parametrize("length", [4, 60])
def test_a_shipped_network_gives_what_its_definition_gives(name, package, definition, length):
    module = importlib.import_module(f"training.{package}.network")
    network, shipped = getattr(module, definition)().eval(), load_arrays(name)
    network.load_state_dict({key: torch.tensor(shipped[key]) for key in network.state_dict()})
    torch.manual_seed(0)
    inputs = module.example_inputs(length)
    found = run_network(shipped, **{key: tensor[0].numpy() for key, tensor in inputs.items()})
    np.testing.assert_allclose(found, network(**inputs)[0].detach(), atol=1e-3)


def test_an_operation_that_numpy_lacks_is_named_and_nothing_is_written(tmp_path):
    with pytest.raises(NotImplementedError, match="hardswish"):
        export_network("x", torch.nn.Hardswish(), lambda n: {"input": torch.rand(1, n)}, tmp_path)
    assert not list(tmp_path.iterdir())
