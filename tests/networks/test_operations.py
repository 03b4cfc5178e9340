import json

import numpy as np
import pytest
from scipy import signal, special

from nmfsep.networks import operations
from nmfsep.networks.shipped import run_network


@pytest.mark.parametrize(
    ("kernel", "stride", "padding", "dilation"),
    [
        ((3, 1), (1, 1), (8, 0), (8, 1)),  # reaches beyond both ends at once
        ((3, 4), (1, 2), (1, 1), (1, 1)),
        ((4, 2), (2, 2), (1, 0), (1, 1)),
        ((1, 5), (1, 2), (0, 0), (1, 1)),
    ],
)
def test_convolution_in_blocks_agrees_with_scipy(monkeypatch, kernel, stride, padding, dilation):
    monkeypatch.setattr(operations, "_BLOCK_VALUES", 250)
    rng = np.random.default_rng(0)
    x, weight, bias = (rng.random(s, np.float32) for s in [(1, 3, 7, 10), (2, 3, *kernel), 2])
    padded = np.pad(x[0], [(0, 0), *((n, n) for n in padding)])
    dilated = np.zeros((2, 3, (kernel[0] - 1) * dilation[0] + 1, kernel[1]))
    dilated[:, :, :: dilation[0]] = weight
    expected = np.vstack([signal.correlate(padded, each, "valid") for each in dilated])
    expected = expected[None, :, :: stride[0], :: stride[1]] + bias[:, None, None]
    found = operations.conv2d(x, weight, bias, stride, padding, dilation)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_softmax_agrees_with_scipy_on_scores_that_would_overflow():
    scores = np.array([[1000, 999, -1000], [0, 1, 2]], np.float32)
    np.testing.assert_allclose(operations.softmax(scores, 1), special.softmax(scores, 1), atol=1e-6)


def test_steps_are_run_in_order_and_leave_the_network_whole():
    steps = [
        ["hidden", "linear", ["x", "weight"], ["weight"]],
        ["rectified", "relu", ["hidden"], ["hidden"]],
        ["joined", "cat", [["x", "rectified"], 1], ["x", "rectified"]],
    ]
    network = {"weight": np.array([[1, 1], [1, -1]]), "steps": np.array(json.dumps(steps))}
    assert run_network(network, x=np.array([2, 3])).tolist() == [2, 3, 5, 0]
    assert set(network) == {"weight", "steps"}


def test_no_step_overwrites_an_input_a_weight_or_what_a_later_step_needs():
    steps = [
        ["sum", "add", ["x", "bias"], ["x", "bias"]],
        ["view", "permute", ["sum", [0, 1]], []],
        ["rectified", "relu", ["view"], ["view"]],
        ["total", "add", ["sum", "rectified"], ["sum", "rectified"]],
    ]
    x, bias = np.array([1.0, -3.0]), np.array([[1.0, 1.0]])
    network = {"bias": bias, "steps": np.array(json.dumps(steps))}
    assert run_network(network, x=x).tolist() == [4, -2]
    assert (x.tolist(), bias.tolist()) == ([1, -3], [[1, 1]])
