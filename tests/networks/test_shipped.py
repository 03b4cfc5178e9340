"""Running a shipped network."""

import gc
import weakref

import numpy as np

from nmfsep.networks.shipped import run_network


def test_an_output_is_freed_without_a_garbage_collection():
    network = {"steps": np.array('[["y", "relu", ["x"], ["x"]]]')}
    gc.disable()
    try:
        output = run_network(network, x=np.array([-1.0, 2.0]))
        assert output.tolist() == [0, 2]
        memory = weakref.ref(output.base)
        del output
        assert memory() is None
    finally:
        gc.enable()
