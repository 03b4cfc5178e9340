"""Rebuild the kit's templates and the hit picker: `python -m training.kit`.

Some of its material goes through `nmfsep drums`, so the corrector is trained first.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from tqdm import trange

from nmfsep.typing import Floats
from training.export import export_arrays, export_network
from training.kit.descent import train
from training.kit.examples import Example, kit_examples, song_examples
from training.kit.network import example_inputs
from training.kit.templates import mean_templates
from training.packages import cached

Maker = Callable[[Generator, Floats], Iterator[Example]]

SEEDS: dict[Maker, range] = {kit_examples: range(1500), song_examples: range(1500, 1900)}
STEPS = 9000  # about 20 passes over the recordings


def render(make: Maker, seed: int, templates: Floats) -> list[Example]:
    return [example for example in make(np.random.default_rng(seed), templates) if len(example[1])]


def main() -> None:
    templates = mean_templates()
    examples = [
        example
        for make, seeds in SEEDS.items()
        for seed in trange(seeds.start, seeds.stop, desc=make.__name__, mininterval=20)
        for example in cached(f"kit/{seed}", render, make, seed, templates)
    ]
    export_network("hit_picker", train(examples, STEPS), example_inputs)
    export_arrays("kit_templates", {"templates": templates})


if __name__ == "__main__":
    main()
