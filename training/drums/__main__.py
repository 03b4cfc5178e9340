"""Rebuild nmfsep/networks/corrector.npz: `python -m training.drums`."""

from tqdm import trange

from training.drums.examples import example, forward_example
from training.drums.network import train
from training.packages import cached, ship

SONGS, FORWARD_SONGS, STEPS = 2000, 450, 16_000


def material():
    seeds = trange(SONGS, desc="songs", mininterval=20)
    usual = [cached(f"drums/{seed}", example, seed) for seed in seeds]
    seeds = trange(FORWARD_SONGS, desc="forward songs", mininterval=20)
    return usual + [cached(f"drums/forward_{seed}", forward_example, seed) for seed in seeds]


if __name__ == "__main__":
    ship("corrector", train(material(), STEPS).arrays())
