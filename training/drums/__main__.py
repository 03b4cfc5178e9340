"""Rebuild the corrector: `python -m training.drums`."""

from tqdm import trange

from training.drums.descent import train
from training.drums.examples import Example, example
from training.drums.network import example_inputs
from training.export import export_network
from training.packages import cached

SONGS, STEPS = 3000, 30_000


def material() -> list[Example]:
    seeds = trange(SONGS, desc="songs", mininterval=20)
    return [cached(f"drums/{seed}", example, seed) for seed in seeds]


if __name__ == "__main__":
    export_network("corrector", train(material(), STEPS), example_inputs)
