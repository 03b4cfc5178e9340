"""Rebuild the corrector: `python -m training.drums`."""

from tqdm import trange

from training.drums.descent import train
from training.drums.examples import Example, example, forward_example
from training.drums.network import example_inputs
from training.export import export_network
from training.packages import cached

SONGS, FORWARD_SONGS, STEPS = 2000, 450, 16_000


def material() -> list[Example]:
    seeds = trange(SONGS, desc="songs", mininterval=20)
    usual = [cached(f"drums/{seed}", example, seed) for seed in seeds]
    seeds = trange(FORWARD_SONGS, desc="forward songs", mininterval=20)
    return usual + [cached(f"drums/forward_{seed}", forward_example, seed) for seed in seeds]


if __name__ == "__main__":
    export_network("corrector", train(material(), STEPS), example_inputs)
