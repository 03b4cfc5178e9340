"""Prints WEIGHTS and BIAS for nmfsep/dsp/speech.py. Needs flite, espeak-ng and fluidsynth.

Each example is a clip as the commands judge it: in a room, beside another, and beamformed.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import signal, special

from bench.rooms import ARRAYS, SOUND, Room
from nmfsep.commands.array.locating.emitters import BlindEmitter, Emitter
from nmfsep.commands.array.locating.speech import beamformed_powers
from nmfsep.commands.array.locating.steps import Steps
from nmfsep.dsp import speech
from nmfsep.dsp.delays import Arrival
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.source import ArraySource
from nmfsep.typing import Floats
from training.array import sounds

_RIDGE = 1.5  # synthetic voices are more alike than real ones, so the fit must not be tight


def clips(rng: Generator) -> list[tuple[Floats, bool]]:
    """Each with whether it is speech, in random order."""
    found = [(sounds.utterance(rng, voice), True) for voice in sounds.voices() for _ in range(36)]
    others = [*sounds.music(rng, 105), *(sounds.machine(rng) for _ in range(70))]
    others += [sounds.bird(rng) for _ in range(30)]
    found += [(clip, False) for clip in others if clip.any()]
    return [found[index] for index in rng.permutation(len(found))]


def examples(rng: Generator) -> Iterator[tuple[Floats, bool]]:
    remaining = clips(rng)
    for seed, name in enumerate(["desk", "line", "pair", "solid", "wide", "tiny"] * 2):
        room = Room(ARRAYS[name], rng.uniform(0.15, 0.7), seed=seed)
        azimuths = rng.permutation([-55, 0, 50]) + rng.uniform(-10, 10, 3)
        responses = [room.response(azimuth, 0, rng.uniform(0.8, 1.8)) for azimuth in azimuths]
        noise = room.diffuse_noise(sounds.RATE * sounds.SECONDS) / 0.05
        for count in [1, 2, 2, 2, 3, 2, 1, 2, 3] * 2:
            scene, remaining = remaining[:count], remaining[count:]
            mixture = noise * 10 ** (-rng.uniform(5, 40) / 20)
            for (clip, _), response in zip(scene, responses, strict=False):
                tilted = signal.lfilter([1, rng.uniform(-0.95, 0.5)], 1, clip).astype(np.float32)
                wet = signal.oaconvolve(tilted[:, None], response.astype(np.float32), axes=0)
                mixture += wet[: len(clip)] / wet.std() * 10 ** (rng.uniform(-4, 4) / 20)
            values = _measures(mixture, room.microphones, azimuths[: len(scene)])
            yield from zip(values, (is_speech for _, is_speech in scene), strict=True)


def _measures(mixture: Floats, positions: Floats, azimuths: Floats) -> list[Floats]:
    steps = Steps.of(ArraySource(mixture, sounds.RATE))
    emitters: list[Emitter] = []
    for radians in np.radians(azimuths):
        delays = -positions[:, :2] @ [np.cos(radians), np.sin(radians)] / SOUND
        arrival = Arrival(delays, np.ones(len(delays)), np.zeros(0))
        emitters.append(BlindEmitter(np.ones(steps.count, bool), 1.0, arrival))
    array, everything = MicrophoneArray(positions), np.arange(steps.count)
    powers, frequencies = beamformed_powers(steps, array, emitters, everything)
    return [speech.measures(each, frequencies) for each in powers]


def fit(values: Floats, labels: Floats) -> tuple[Floats, Floats, float]:
    """Newton's method on standardised measures and their squares; the weights are for raw ones."""
    mean, deviation = values.mean(axis=0), values.std(axis=0)
    z = (values - mean) / deviation
    design = np.column_stack([z, z**2, np.ones(len(z))])
    ridge = _RIDGE * np.diag([1.0] * z.shape[1] + [4.0] * z.shape[1] + [0.0])
    weights = np.zeros(design.shape[1])
    for _ in range(30):
        p = special.expit(design @ weights)
        hessian = design.T * (p * (1 - p)) @ design + ridge
        weights -= np.linalg.solve(hessian, design.T @ (p - labels) + ridge @ weights)
    print(f"# right on {np.mean((design @ weights > 0) == labels):.0%} of {len(labels)} examples")
    linear, square = weights[:-1].reshape(2, -1) / [deviation, deviation**2]
    return linear - 2 * square * mean, square, weights[-1] - linear @ mean + square @ mean**2


if __name__ == "__main__":
    values, labels = map(np.array, zip(*examples(np.random.default_rng(0)), strict=True))
    linear, square, bias = fit(values, labels)
    print("WEIGHTS = {")
    for name, one, two in zip(speech.WEIGHTS, linear, square, strict=True):
        print(f'    "{name}": ({one:.2f}, {two:.2f}),')
    print(f"}}\nBIAS = {bias:.2f}")
