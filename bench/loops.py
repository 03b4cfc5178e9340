"""Seeded loops of two to five sampled sounds that overlap and vary in velocity, with their stems.

`python -m bench.loops` scores `nmfd` on a hundred of them, from kits that played no part in tuning.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

import nmfsep
from bench.metrics import matched_snrs
from nmfsep.typing import Floats, Ints
from training import kits

RATE = kits.RATE
_PIECES = {  # how often each is drawn
    **{"kick": 4, "snare": 4, "hat_closed": 4, "tom": 2, "clap": 2, "percussion": 2},
    **{"hat_open": 1, "stick": 1, "ride": 1},
}


def random_loop(seed: int, names: Sequence[str], seconds: int = 8) -> Floats:
    """Mono stems (sounds, samples) of different pieces, from the kits with these names.

    Half the loops repeat a bar with changes; the others never repeat. Sounds fall on the same
    step by chance, and ring on under each other. Velocity spans 9 dB and changes the sample.
    """
    rng = np.random.default_rng(seed)
    odds = np.array(list(_PIECES.values())) / sum(_PIECES.values())
    pieces = rng.choice(list(_PIECES), rng.integers(2, 6), replace=False, p=odds)
    step = 15 / rng.uniform(80, 130)
    steps = int((seconds - 0.4) / step)
    repeats = rng.random() < 0.5
    stems = np.zeros((len(pieces), seconds * RATE), np.float32)
    for stem, piece in zip(stems, pieces, strict=True):
        sounds = kits.load(rng.choice([name for name in names if piece in kits.load(name)]))[piece]
        sound = sounds[rng.integers(len(sounds))]
        density = rng.uniform(0.2, 0.5) if piece == "hat_closed" else rng.uniform(0.1, 0.25)
        gain = 10 ** (rng.uniform(-6, 0) / 20) * (0.5 if piece.startswith(("hat", "ride")) else 1)
        for place in _pattern(rng, steps, density, repeats):
            start = int((0.05 + place * step + rng.uniform(-0.004, 0.004)) * RATE)
            take = kits.strike(sound, rng.uniform(0.6, 1))[: len(stem) - start].mean(axis=1)
            stem[start : start + len(take)] += gain * take
    return stems


def _pattern(rng: Generator, steps: int, density: float, repeats: bool) -> Ints:
    """The steps that are played: at least four."""
    while True:
        played = rng.random(steps) < density
        if repeats:
            played = np.where(rng.random(steps) < 0.2, played, np.resize(played[:16], steps))
        if played.sum() >= 4:
            return np.flatnonzero(played)


def main() -> None:
    errors, snrs = [], []
    for seed in range(100):
        stems = random_loop(seed, kits.HELD_OUT[::2])
        found = list(nmfsep.nmfd(stems.sum(axis=0), RATE).stems.values())
        errors.append(len(found) - len(stems))
        if not errors[-1]:
            snrs.append(matched_snrs(stems, found)[0].mean())
    few, right, many = np.bincount(np.sign(errors) + 1, minlength=3)
    print(f"nmfd counts {right} of 100 loops right, {few} too low and {many} too high")
    print(f"where it is right, the mean stem SNR is {np.mean(snrs):.1f} dB")


if __name__ == "__main__":
    main()
