"""Seeded loops of two to five sampled sounds that overlap and vary in velocity, with their stems."""

import numpy as np

from training import kits

RATE = kits.RATE
_PIECES = {  # how often each is drawn
    **{"kick": 4, "snare": 4, "hat_closed": 4, "tom": 2, "clap": 2, "percussion": 2},
    **{"hat_open": 1, "stick": 1, "ride": 1},
}


def random_loop(seed, names, load=kits.load, seconds=8):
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
        sounds = load(rng.choice([name for name in names if piece in load(name)]))[piece]
        sound = sounds[rng.integers(len(sounds))]
        density = rng.uniform(0.2, 0.5) if piece == "hat_closed" else rng.uniform(0.1, 0.25)
        gain = 10 ** (rng.uniform(-6, 0) / 20) * (0.5 if piece.startswith(("hat", "ride")) else 1)
        for place in _pattern(rng, steps, density, repeats):
            start = int((0.05 + place * step + rng.uniform(-0.004, 0.004)) * RATE)
            take = kits.strike(sound, rng.uniform(0.6, 1))[: len(stem) - start].mean(axis=1)
            stem[start : start + len(take)] += gain * take
    return stems


def _pattern(rng, steps, density, repeats):
    """The steps that are played: at least four."""
    while True:
        played = rng.random(steps) < density
        if repeats:
            played = np.where(rng.random(steps) < 0.2, played, np.resize(played[:16], steps))
        if played.sum() >= 4:
            return np.flatnonzero(played)
