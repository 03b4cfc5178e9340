"""Rendered recordings as the picker sees them, with what was played at each moment."""

import numpy as np
from numpy.random import Generator

from nmfsep.commands.kit.hit_features import Candidates, find_candidates
from nmfsep.commands.kit.pieces import CENTRES, PIECES, kit_analyser
from nmfsep.source import ArraySource
from nmfsep.typing import Bools, Floats
from training import kits
from training.kit import drummer, studio
from training.kit.templates import PIECE_OF

SECONDS = 10
_REACH = 3.5  # frames from a stroke to the moment that stands for it


def example(
    seed: tuple[int, int], templates: Floats, names: tuple[str, ...] = kits.TRAINING
) -> tuple[Candidates, Bools]:
    """The candidates, and the truth as (moments, pieces)."""
    rng = np.random.default_rng(seed)
    seconds = SECONDS if rng.random() < 0.85 else rng.uniform(0.5, SECONDS)
    strokes = drummer.part(rng, seconds) or [drummer.Stroke(0.1, "snare", 0.8)]
    audio = studio.finish(rng, studio.record(rng, strokes, seconds, names), seconds)
    bands = kit_analyser(studio.RATE)
    V = bands.magnitudes(ArraySource(audio, studio.RATE), range(-8, int(seconds / bands.stft.step)))
    V *= _microphone(rng)
    candidates = find_candidates(V / (V.max() + 1e-20), bands.bins, templates)
    truth = np.zeros((len(candidates.positions), len(PIECES)), bool)
    for stroke in strokes:
        distance = np.abs(candidates.positions - 8 - stroke.time / bands.stft.step)
        if distance.min(initial=np.inf) < _REACH:
            truth[distance.argmin(), PIECE_OF[stroke.piece.rstrip("012")]] = True
    return candidates, truth


def _microphone(rng: Generator) -> Floats:
    """A gain for each band: tone controls, a bass cut, and sometimes a low sample rate."""
    octaves = np.log2(CENTRES / 1000)
    knots = np.arange(-6, 6, rng.uniform(1, 2.5))
    decibels = np.interp(octaves, knots, rng.normal(0, 2.5, len(knots)))
    decibels += rng.normal(0, 1.1) * octaves
    gain = 10 ** (decibels / 20) / np.hypot(1, (rng.choice([10, 20, 35, 70]) / CENTRES) ** 2)
    top = rng.choice([4000, 5500, 8000, 11000, 14000, 20000], p=[0.03, 0.04, 0.05, 0.1, 0.08, 0.7])
    return (gain * (top > CENTRES)).astype(np.float32)
