"""Random array scenes, harder than the corpus's: for finding where the methods fail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.rooms import ARRAYS, Room, Talker

# Array, range of reverberation times in seconds, range of SNRs in dB, microphone mismatch.
FAMILIES = {
    "tiny": ("tiny", (0.1, 0.2), (45, 60), 0.0),
    "mems": ("tiny", (0.1, 0.2), (20, 35), 1.0),
    "desk": ("desk", (0.2, 0.45), (15, 40), 1.0),
    "wide": ("wide", (0.2, 0.45), (15, 40), 1.0),
    "line": ("line", (0.3, 0.6), (20, 40), 2.0),
    "six": ("six", (0.2, 0.5), (15, 40), 1.0),
    "solid": ("solid", (0.2, 0.45), (15, 40), 1.0),
    "pair": ("pair", (0.15, 0.35), (20, 40), 1.0),
}


@dataclass(frozen=True)
class Scene:
    mixture: np.ndarray  # (samples, microphones) at 16 kHz
    images: np.ndarray  # (talkers, samples) at the first microphone
    microphones: np.ndarray
    azimuths: np.ndarray


def random_scene(family: str, talkers: int, voices: Sequence[np.ndarray], seed: int) -> Scene:
    """Five seconds of talkers at once, at least 20° apart and up to 8 dB unequal."""
    array, reverberations, snrs, mismatch = FAMILIES[family]
    random = np.random.default_rng([seed, talkers, list(FAMILIES).index(family)])
    size = random.uniform([4.6, 4.4, 2.5], [7, 5.5, 3.2])
    centre = random.uniform([2.1, 2.1, 0.8], [size[0] - 2.1, size[1] - 2.1, 1.3])
    room = Room(
        ARRAYS[array], random.uniform(*reverberations), tuple(size), tuple(centre), seed=seed
    )
    on_line = array in ("line", "pair")
    while True:
        azimuths = np.sort(random.uniform(*((-60, 60) if on_line else (0, 360)), talkers))
        if np.diff(azimuths, append=azimuths[0] + 360).min() >= 20:
            break
    people = [
        Talker(
            np.roll(np.resize(voices[voice], 5 * room.rate), random.integers(room.rate)),
            azimuth,
            elevation=random.uniform(0, 8 if on_line else random.choice([25, 50])),
            distance=random.uniform(0.8, 1.9),
            level=random.uniform(-4, 4),
        )
        for azimuth, voice in zip(azimuths, random.permutation(len(voices)), strict=False)
    ]
    mixture, images = room.record(people, random.uniform(*snrs), mismatch)
    return Scene(mixture, images, room.microphones, azimuths % 360)
