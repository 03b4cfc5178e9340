"""Rebuild nmfsep/data/corrector.npz: `python -m training.drums`."""

from tqdm import trange

from training.drums.examples import example
from training.drums.network import train
from training.packages import cached, ship

SONGS, STEPS = 2000, 24_000


def material():
    seeds = trange(SONGS, desc="songs", mininterval=20)
    return [cached(f"drums/{seed}", example, seed) for seed in seeds]


if __name__ == "__main__":
    ship("corrector", train(material(), STEPS).arrays())
