"""A model of each pitch for its stem: the keys fitted again, active only during their notes."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from nmfsep.commands.transcribe.detection import FrameNote
from nmfsep.commands.transcribe.keys import KEYS, NOISES, PRIOR, SHAPES, KeyTemplates, with_noises
from nmfsep.commands.transcribe.spectra import COMPRESSION, NoteAnalyser
from nmfsep.core.nmf import fit_nmf
from nmfsep.dsp.spans import Span, blend
from nmfsep.dsp.spectrogram import Parts
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.source import Levelled
from nmfsep.typing import Floats, Ints

_BEFORE, _AFTER = 0.07, 0.5  # seconds around a note: half a window, and the room's ringing
_ITERATIONS = 20  # few will do, since the notes are known
_NOISE_START = 0.1  # of a key's starting activation, so that notes claim their partials first


class _SpanModel(NamedTuple):
    pitches: Ints  # (rank,), 0 for the noise templates
    templates: Floats  # (rank, bands)
    activations: Floats  # (frames, rank)
    level: float


def stem_models(
    source: Levelled,
    analyser: NoteAnalyser,
    pieces: list[Span],
    built_in: KeyTemplates,
    notes: list[FrameNote],
    played: list[int],
    progress: Progress,
) -> Parts:
    """One part for each pitch in `played`, then one for all else."""
    fitted = thread_map(lambda span: _fit(source, analyser, built_in, notes, span), pieces)
    models = list(progress.track(fitted, len(pieces)))
    stem_of = np.full(128, len(played))
    stem_of[played] = range(len(played))

    def compute(span: Span, fitted: _SpanModel, first: int, last: int) -> Floats:
        pitches, W, H, level = fitted
        H = H[first - span.frames.start :][: last - first]
        parts = np.zeros((len(played) + 1, last - first, W.shape[1]), np.float32)
        for stem in np.unique(stem_of[pitches]):
            own = stem_of[pitches] == stem
            parts[stem] = (H[:, own] @ W[own]) ** (1 / COMPRESSION) * level
        return parts

    pairs = zip(pieces, models, strict=True)
    return partial(blend, [(span, partial(compute, span, each)) for span, each in pairs])


def _fit(
    source: Levelled,
    analyser: NoteAnalyser,
    built_in: KeyTemplates,
    notes: list[FrameNote],
    span: Span,
) -> _SpanModel:
    first, last, step = span.frames.start, span.frames.stop, analyser.stft.step
    sounding = np.zeros((len(KEYS), last - first), np.float32)
    for onset, offset, pitch, _ in notes:
        begin, end = onset - _BEFORE / step - first, offset + _AFTER / step - first
        sounding[pitch - KEYS[0], max(int(begin), 0) : max(math.ceil(end), 0)] = 1
    used = sounding.any(axis=1)
    W = with_noises(built_in.sound[used])
    noise = np.full((NOISES, last - first), _NOISE_START)
    H = np.vstack([sounding[used].repeat(SHAPES, axis=0), noise])
    spectra = analyser.spectra(source, first, last)
    factors = fit_nmf(
        spectra.fine.T, len(H), templates=W, activations=H, prior=PRIOR, iterations=_ITERATIONS
    )
    pitches = np.append(KEYS[used].repeat(SHAPES), [0] * NOISES)
    return _SpanModel(pitches, factors.templates.T, factors.activations.T, spectra.level)
