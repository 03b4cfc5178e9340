"""Templates that the user gives, as examples or from an earlier run, fitted to a recording."""

from collections.abc import Sequence

import numpy as np

from nmfsep.commands.nmfd.counting import count_sounds, find_attacks
from nmfsep.commands.nmfd.learning import choose_lags, excerpt, from_attacks, learn
from nmfsep.commands.nmfd.model import BEFORE, Model, engine, fit_activations
from nmfsep.commands.nmfd.options import SPECTRA_PER_EXAMPLE, NmfdOptions
from nmfsep.commands.nmfd.resolution import given_lags
from nmfsep.core.nmf import reconstruct
from nmfsep.dsp.resampling import resampled
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.progress import Progress
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_REST_TEMPLATES = 2  # for what the given ones cannot explain
_REST_LAGS = 12  # short, so that they serve for many sounds
_OVER_SUBTRACTION = 2  # keeps the given sounds' own variety out of the rest's templates
_PRIOR = 0.3  # with --adapt: lower lets a template move further from what was given


def templates_from_examples(
    examples: Sequence[tuple[str, Levelled]],
    analyser: Analyser,
    options: NmfdOptions,
    progress: Progress,
) -> tuple[tuple[str, ...], Floats]:
    """Each template's stem, and the templates (bands, templates, lags)."""
    stft = analyser.stft
    spectrograms = [
        excerpt(analyser.whole(resampled(example, stft.rate), before=BEFORE))
        for _, example in examples
    ]
    seen = [(V, find_attacks(V, analyser)) for V in spectrograms]
    lags = given_lags(options, stft.step) or max(choose_lags(*each, stft.step) for each in seen)
    learned = []
    for (V, attacks), stage in zip(seen, progress.split(*[1] * len(seen)), strict=True):
        rank = options.components or (SPECTRA_PER_EXAMPLE if lags == 1 else count_sounds(attacks))
        start = from_attacks(V, attacks, rank, lags, options.seed)
        learned.append(learn(V, start, rank, lags, options, stage).templates)
    names = tuple(name for (name, _), W in zip(examples, learned, strict=True) for _ in W[0])
    return names, np.concatenate(learned, axis=1)


def fit_given(
    V: Floats, names: tuple[str, ...], W: Floats, options: NmfdOptions, progress: Progress
) -> Model:
    """The given templates, adapted if that is asked, and more for the other sounds in V.

    Those are learned from what the given ones leave over, so that they cannot take their place.
    """
    _, rank, lags = W.shape
    fit, part = engine(options), excerpt(V, lags).T
    given = fit(part, rank, lags, templates=W, fixed=True, iterations=25)
    left = np.maximum(part - _OVER_SUBTRACTION * reconstruct(W, given.activations), 0)
    short = min(lags, _REST_LAGS)
    rest = fit(left, _REST_TEMPLATES, short, iterations=25, seed=options.seed).templates
    W = np.concatenate([W, np.pad(rest, ((0, 0), (0, 0), (0, lags - short)))], axis=1)
    W /= W.sum(axis=(0, 2), keepdims=True) + np.float32(1e-30)
    if options.adapt:
        H = fit(part, W.shape[1], lags, templates=W, fixed=True, iterations=15).activations
        W = fit(part, W.shape[1], lags, templates=W, activations=H, prior=_PRIOR).templates
    return Model(names + ("rest",) * _REST_TEMPLATES, W, fit_activations(V, W, options, progress))
