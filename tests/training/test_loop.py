import itertools

import pytest

torch = pytest.importorskip("torch")

from training import loop  # noqa: E402
from training.muon import Muon  # noqa: E402

SLOPES = torch.tensor([[1.0], [-2.0], [0.5]])


def train(folder, steps=150, interrupt_at=None):
    """A network fitted to a linear map, and how many batches it drew."""
    torch.manual_seed(0)
    network = torch.nn.Sequential(
        torch.nn.Linear(3, 8, bias=False), torch.nn.Dropout(0.02), torch.nn.Linear(8, 1)
    )
    optimisers = [
        Muon(network[0].parameters(), 0.05),
        torch.optim.Adam(network[2].parameters(), 0.05),
    ]
    drawn = itertools.count()

    def batch_loss(rng):
        if next(drawn) == interrupt_at:
            raise KeyboardInterrupt
        x = torch.from_numpy(rng.normal(size=(32, 3))).float()
        return (network(x) - x @ SLOPES).square().mean()

    schedule = loop.Schedule(steps, warmup_steps=5)
    try:
        loop.fit(
            "line", network, batch_loss, optimisers, schedule, max_gradient_norm=1, folder=folder
        )
    finally:
        torch.set_flush_denormal(False)  # for the tests that follow in this process
    return network, next(drawn)


def test_a_linear_map_is_learned(tmp_path):
    network, _ = train(tmp_path)
    torch.testing.assert_close(network(torch.eye(3)), SLOPES, atol=0.1, rtol=0)


def test_an_interrupted_run_goes_on_to_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    whole, _ = train(tmp_path / "whole", 20)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path, 20, interrupt_at=8)
    for steps_left in (12, 0):
        resumed, drawn = train(tmp_path, 20)
        assert drawn == steps_left
        torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), atol=0, rtol=0)


def test_other_settings_start_afresh(tmp_path):
    train(tmp_path, 5)
    assert train(tmp_path, 7)[1] == 7
