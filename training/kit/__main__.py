"""Rebuild the kit's templates and the hit picker: `python -m training.kit`."""

import numpy as np
from tqdm import trange

from nmfsep.typing import Floats
from training.export import export_arrays, export_network
from training.kit.descent import Example, train
from training.kit.examples import example
from training.kit.network import example_inputs
from training.kit.templates import mean_templates
from training.packages import cached

SHARDS, RECORDINGS, STEPS = 8, 500, 6600  # about 20 passes over the recordings


def shard(number: int, templates: Floats) -> list[Example]:
    indices = trange(RECORDINGS, desc="parts", mininterval=20)
    examples = (example((number, index), templates) for index in indices)
    return [
        (candidates._replace(spectra=candidates.spectra.astype(np.float16, order="C")), truth)
        for candidates, truth in examples
        if len(truth)
    ]


def main() -> None:
    templates = mean_templates()
    examples = [each for n in range(SHARDS) for each in cached(f"kit/{n}", shard, n, templates)]
    export_network("hit_picker", train(examples, STEPS), example_inputs)
    export_arrays("kit_templates", {"templates": templates})


if __name__ == "__main__":
    main()
