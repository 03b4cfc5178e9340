"""Rendered recordings as the picker sees them, with what was played at each candidate."""

from collections.abc import Iterator

import numpy as np
import soxr
from numpy.random import Generator

import nmfsep
from nmfsep.commands.kit.hit_features import Candidates, find_candidates
from nmfsep.commands.kit.pieces import CENTRES, PIECES, kit_analyser
from nmfsep.source import ArraySource
from nmfsep.typing import Bools, Floats
from training import effects, kits
from training.drums import score, songs
from training.drums.studio import Studio
from training.kit import drummer, studio
from training.kit.acoustic import RATE, gain
from training.kit.templates import PIECE_OF

Example = tuple[Candidates, Bools]  # and the pieces struck at each, (candidates, pieces)

_SECONDS = 10
_BEFORE = 8  # frames
_REACH = 3.5  # frames from a stroke to the candidate that stands for it
_PARTS = 3  # that are played on each kit, or to each band, since those are slow to make
_GENRE_SHARES = (0.34, 0.3, 0.07, 0.08, 0.15, 0.06, 0)
_ANALYSER = kit_analyser(RATE)


def kit_examples(rng: Generator, templates: Floats) -> Iterator[Example]:
    """One kit alone, recorded in several ways."""
    kit = studio.Drumkit(rng, kits.TRAINING)
    for _ in range(_PARTS):
        seconds = _SECONDS if rng.random() < 0.85 else rng.uniform(0.5, _SECONDS)
        if rng.random() < 0.1:
            seconds = rng.choice([rng.uniform(0.15, 1), rng.uniform(1, 3), rng.uniform(3, 10)])
            strokes = drummer.few_hits(rng, seconds)
        else:
            strokes = drummer.part(rng, seconds, None, kit.brushed) or drummer.few_hits(
                rng, seconds
            )
        audio = studio.finish(rng, studio.record(rng, strokes, seconds, kit), seconds, kit.brushed)
        V = _spectrogram(audio) * _microphone(rng)
        yield _labelled(V, V, strokes, templates)


def song_examples(rng: Generator, templates: Floats) -> Iterator[Example]:
    """Drums that `nmfsep drums` has taken out of a song, with what it lost and what leaked in."""
    plan = score.plan(rng, rng.choice(score.GENRES, p=_GENRE_SHARES), _SECONDS)
    players = Studio(rng)
    band = soxr.resample(songs.band_track(players, plan, _SECONDS * kits.RATE)[0], kits.RATE, RATE)
    for _ in range(_PARTS):
        strokes = drummer.part(rng, _SECONDS, plan) or drummer.few_hits(rng, _SECONDS)
        tracks = studio.record(rng, strokes, _SECONDS, studio.Drumkit(rng, kits.TRAINING))
        song = effects.unit_power(studio.finish(rng, tracks, _SECONDS))
        song += effects.convolve(band, effects.equaliser(rng, RATE, 2)) * gain(rng.uniform(-6, 8))
        drums, microphone = nmfsep.drums(song, RATE).stems["drums"], _microphone(rng)
        yield _labelled(
            _spectrogram(drums) * microphone, _spectrogram(song) * microphone, strokes, templates
        )


def _spectrogram(audio: Floats) -> Floats:
    return _ANALYSER.whole(ArraySource(audio, RATE), before=_BEFORE)


def _labelled(V: Floats, song: Floats, strokes: list[drummer.Stroke], templates: Floats) -> Example:
    peak = V.max() + np.float32(1e-20)
    found = find_candidates(V / peak, song / peak, _ANALYSER.bins, templates)
    truth = np.zeros((len(found.positions), len(PIECES)), bool)
    for stroke in strokes:
        distance = np.abs(found.positions - _BEFORE - stroke.time / _ANALYSER.stft.step)
        if distance.min(initial=np.inf) < _REACH:
            truth[distance.argmin(), PIECE_OF[stroke.piece.rstrip("012")]] = True
    return found._replace(spectra=found.spectra.astype(np.float16, order="C")), truth


def _microphone(rng: Generator) -> Floats:
    """A gain for each band: tone controls, a bass cut, and sometimes a low sample rate."""
    octaves = np.log2(CENTRES / 1000)
    knots = np.arange(-6, 6, rng.uniform(1, 2.5))
    decibels = np.interp(octaves, knots, rng.normal(0, 2.5, len(knots)))
    decibels += rng.normal(0, 1.1) * octaves
    gains = 10 ** (decibels / 20) / np.hypot(1, (rng.choice([10, 20, 35, 70]) / CENTRES) ** 2)
    top = rng.choice([4000, 5500, 8000, 11000, 14000, 20000], p=[0.03, 0.04, 0.05, 0.1, 0.08, 0.7])
    return (gains * (top > CENTRES)).astype(np.float32)
