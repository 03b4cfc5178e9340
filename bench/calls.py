"""Seeded field recordings: one to three repeating sounds over wind, hiss, hum or rain.

`python -m bench.calls` scores `nmfd` on sixty of them that played no part in tuning.
"""

import numpy as np
from numpy.random import Generator
from scipy import interpolate, signal

import nmfsep
from bench.metrics import matched_snrs
from nmfsep.typing import Floats
from training import effects

RATE = 22_050
BACKGROUNDS = ("wind", "hiss", "hum", "rain")


def random_scene(seed: int, seconds: int = 15) -> tuple[Floats, Floats]:
    """The sounds (sounds, samples), and a background from 10 dB under their sum to 10 dB over."""
    rng = np.random.default_rng(seed)
    pitches = rng.permutation([700, 1200, 2000, 3200, 5000])[: rng.integers(1, 4)]
    sounds = np.zeros((len(pitches), seconds * RATE))
    for track, pitch in zip(sounds, pitches, strict=True):
        sound = (_whistle, _whistle, _croak, _knock)[rng.integers(4)](rng, pitch)
        sound *= rng.uniform(0.6, 1) / np.linalg.norm(sound)
        start, gap = int(rng.uniform(0, 1.5) * RATE), rng.uniform(0.5, 2)
        while start + len(sound) < len(track):
            track[start : start + len(sound)] += rng.uniform(0.5, 1) * sound
            start += len(sound) + int(rng.uniform(0.2, 1.8) * gap * RATE)
    noise = background(rng, BACKGROUNDS[seed % len(BACKGROUNDS)], seconds * RATE)
    return sounds, noise * sounds.sum(axis=0).std() * 10 ** rng.uniform(-0.5, 0.5)


def background(rng: Generator, kind: str, samples: int) -> Floats:
    """Of unit power."""
    noise = effects.noise(rng, samples, RATE)
    if kind == "wind":  # rumble and rustle, whose gusts go only partly together
        gusts = _wander(rng, samples, rng.uniform(0.7, 3), rng.uniform(3, 7))
        rumble = signal.sosfilt(signal.butter(2, 300, fs=RATE, output="sos"), noise[::-1])
        noise = gusts * (noise + effects.unit_power(rumble) * _wander(rng, samples, 0.7, 3))
    elif kind == "hum":
        noise = noise * _wander(rng, samples, 3, 3) + 2 * effects.hum(rng, samples, RATE)
    elif kind == "rain":
        drops = (rng.random(samples) < rng.uniform(300, 2000) / RATE) * rng.laplace(size=samples)
        noise = (noise + effects.unit_power(drops)) * _wander(rng, samples, 4, 2)
    return effects.unit_power(noise)


def _wander(rng: Generator, samples: int, seconds: float, decibels: float) -> Floats:
    knots = np.arange(0, samples / RATE + seconds, seconds)
    levels = interpolate.pchip_interpolate(
        knots, rng.normal(0, decibels, len(knots)), np.arange(samples) / RATE
    )
    return 10 ** (levels / 20)


def _phase(rng: Generator, pitch: float) -> Floats:
    """Of a tone that glides and warbles for 0.1 to 0.5 s."""
    time = np.arange(int(rng.uniform(0.1, 0.5) * RATE)) / RATE
    octaves = rng.uniform(-0.7, 0.7) * (time / time[-1] - 0.5)
    octaves += rng.choice([0, 0, 0.06]) * np.sin(rng.uniform(40, 120) * time)
    return 2 * np.pi * np.cumsum(pitch * 2**octaves) / RATE


def _whistle(rng: Generator, pitch: float) -> Floats:
    phase = _phase(rng, pitch)
    return np.sin(phase) * signal.windows.tukey(len(phase), rng.uniform(0.1, 1))


def _croak(rng: Generator, pitch: float) -> Floats:
    phase = _phase(rng, pitch / 4)
    partials = np.sin(np.arange(1, 7)[:, None] * phase)
    return rng.random(6) @ partials * signal.windows.tukey(len(phase), rng.uniform(0.1, 0.6))


def _knock(rng: Generator, pitch: float) -> Floats:
    time = np.arange(RATE // 3) / RATE
    band = signal.butter(2, [pitch / 2, pitch * 2], "bandpass", fs=RATE, output="sos")
    noise = signal.sosfilt(band, rng.standard_normal(len(time)))
    return noise * np.exp(-time / rng.uniform(0.01, 0.05))


def main() -> None:
    found, snrs = 0, []
    for seed in range(1000, 1060):
        sounds, noise = random_scene(seed)
        stems = dict(nmfsep.nmfd(sounds.sum(axis=0) + noise, RATE).stems)
        if stems.pop("rest", None) is not None:
            found += 1
            if len(stems) == len(sounds):
                snrs.append(matched_snrs(sounds, list(stems.values()))[0].mean())
    print(f"nmfd finds the background in {found} of 60 scenes, and counts {len(snrs)} right")
    print(f"where it is right, the mean stem SNR is {np.mean(snrs):.1f} dB")


if __name__ == "__main__":
    main()
