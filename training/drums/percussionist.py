"""Percussion beside the kit, or in its place: float32 (channels, samples) at `RATE`."""

from functools import cache

import numpy as np
import soundfile

from nmfsep.typing import Floats
from training import effects, kits
from training.debian import unpacked
from training.drums import score
from training.drums.sampler import add, at_speed, between, damped, lowpass
from training.drums.studio import Studio
from training.kit import acoustic
from training.kits import RATE

# Sonic Pi's recorded players (CC0), and their lengths in steps. Its breaks are left out: the Amen
# break comes from a commercial record, and the other's origin is not known.
_LOOPS = {"compus": 32, "perc1": 16, "perc2": 16, "safari": 64, "tabla": 64}


@cache
def _loop(name: str) -> Floats:
    path = next(unpacked("sonic-pi-samples").rglob(f"loop_{name}.flac"))
    return soundfile.read(path, dtype="float32", always_2d=True)[0].T[[0, -1]]


def recorded_loop(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    """A real performance, retuned, cut into pieces and put together at the song's tempo."""
    rng = studio.rng
    name = str(rng.choice([*_LOOPS]))
    loop = at_speed(_loop(name)[:: rng.choice([1, -1])], 2 ** rng.normal(0, 0.2))
    loop = loop if studio.channels == 2 else loop.mean(axis=0, keepdims=True)
    steps = int(rng.choice([2, 4, 4, 8]))
    pieces = np.array_split(loop, _LOOPS[name] // steps, axis=1)
    order = rng.integers(len(pieces), size=rng.choice([4, 8, 64]))
    track = np.zeros((studio.channels, samples), np.float32)
    for number, position in enumerate(range(0, plan.steps, steps)):
        piece = pieces[order[number % len(order)]][:, : round(steps * plan.step * RATE)]
        ramp = np.minimum(np.arange(piece.shape[1], dtype=np.float32) / 100, 1)
        add(track, piece * ramp * ramp[::-1], plan.time(rng, position))
    return effects.unit_power(studio.equalised(track, 4))


def hand_percussion(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    """Congas, shakers and the like, each with a figure of its own."""
    rng = studio.rng
    track = np.zeros((studio.channels, samples), np.float32)
    for _ in range(rng.integers(1, 4)):
        takes = _shaker(studio) if rng.random() < 0.4 else _skin(studio, between(rng, 1, 2.6), 0.25)
        place = studio.pan(np.array(studio.gain(-8, 0)), 0.8)
        figure = rng.uniform(0.3, 1, 16) * (rng.random(16) < rng.choice([0.2, 0.5, 1]))
        track += place * _repeated(studio, plan, takes, figure, samples)
    return effects.unit_power(track)


def big_drums(studio: Studio, plan: score.Plan, samples: int) -> Floats:
    """Bass drums, taikos and cymbals in a hall, with rolls that swell into a downbeat."""
    rng = studio.rng
    track = np.zeros((studio.channels, samples), np.float32)
    for player in range(rng.integers(1, 5)):
        takes = _skin(studio, between(rng, 0.45, 1.3), 1.5)
        place = studio.pan(np.array(studio.gain(-8, 0)), 0.6)
        chances = np.tile([1, 0.25, 0.6, 0.3], 8) * between(rng, 0.15, 1)
        figure = rng.uniform(0.4, 1, 32) * (
            (rng.random(32) < chances) | (plan.kicks & (player < 1))
        )
        track += place * _repeated(studio, plan, takes, figure, samples)
    for _ in range(rng.integers(3)):
        piece = str(rng.choice(["crash", "crash", "snare", "tom0"]))
        takes = [at_speed(take, acoustic.RATE / RATE) for take in acoustic.takes(rng, piece)]
        place = studio.pan(np.array(studio.gain(-18, -4) / np.abs(takes[-1]).max()), 0.6)
        end, seconds = (
            plan.time(rng, 16 * int(rng.integers(1, plan.steps // 16 + 2))),
            between(rng, 0.5, 2),
        )
        for rise in np.linspace(0, 1, round(seconds * rng.uniform(10, 18))):
            time = end - (1 - rise) * seconds + rng.normal(0, 0.006)
            if time > 0:
                add(track, place * _struck(studio, takes, 0.2 + 0.7 * rise), time)
    return effects.unit_power(track + studio.reverberation(track, 3) * studio.gain(-8, 5))


def _repeated(
    studio: Studio, plan: score.Plan, takes: list[Floats], figure: Floats, samples: int
) -> Floats:
    """A figure of velocities, one for each step, played over and over: (samples,)."""
    track = np.zeros(samples, np.float32)
    for position, velocity in enumerate(np.resize(figure, plan.steps).tolist()):
        if velocity:
            add(track, _struck(studio, takes, velocity), plan.time(studio.rng, position))
    return track


def _struck(studio: Studio, takes: list[Floats], velocity: float) -> Floats:
    return kits.strike(takes, np.clip(velocity + studio.rng.normal(0, 0.07), 0.1, 1))


def _skin(studio: Studio, speed: float, seconds: float) -> list[Floats]:
    """A tom played at another speed, from soft to hard, ringing for at most `seconds`."""
    rng = studio.rng
    sampled = kits.load(studio.kit_name("rock")).get("tom")
    if sampled and (studio.held_out or rng.random() < 0.5):
        takes = [take[:, 0] for take in sampled[rng.integers(len(sampled))]]
    else:
        takes, speed = acoustic.takes(rng, f"tom{rng.integers(3)}"), speed * acoustic.RATE / RATE
    damping = seconds * between(rng, 0.15, 1)
    longest = round(6 * damping * RATE)
    return [damped(at_speed(take / np.abs(take).max(), speed, longest), damping) for take in takes]


def _shaker(studio: Studio) -> list[Floats]:
    rng = studio.rng
    attack, decay, lowest = (between(rng, *r) for r in ((0.001, 0.04), (0.015, 0.08), (2000, 9000)))
    time = np.arange(round((attack + 5 * decay) * RATE), dtype=np.float32) / RATE
    envelope = np.minimum(time / attack, np.exp((attack - time) / decay))
    hiss = rng.standard_normal((6, len(time)), np.float32)
    for _ in range(2):
        hiss -= lowpass(hiss, lowest, 1)
    return list(0.2 * effects.unit_power(hiss) * envelope)
