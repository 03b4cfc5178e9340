"""Templates learned from a spectrogram: started from its attacks or calls, and also at random."""

import numpy as np

from nmfsep.commands.nmfd.calls import are_calls, find_call_kinds, stacked
from nmfsep.commands.nmfd.counting import MAX_SOUNDS, Attacks, count_sounds, find_attacks
from nmfsep.commands.nmfd.model import Model, engine, fit_activations
from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.commands.nmfd.resolution import given_lags
from nmfsep.core.nmf import Factors, reconstruct
from nmfsep.dsp.masks import soft_masks
from nmfsep.dsp.smoothing import smooth
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.limits import check_memory
from nmfsep.progress import SILENT, Progress
from nmfsep.typing import Floats

_LEAD = 2  # frames of a template that come before its attack
_SHORTEST, _LONGEST = 0.25, 2.0  # seconds, for a length that is not given
_MOST_LAGS = 200  # whatever the hop
_FADED = 0.05  # of an attack's amplitude: where a sound is taken to end
_CLEARLY_BETTER = 0.8  # the share of the loss that a random start must get under to win
_EXCERPT, _PIECES = 2400, 8  # frames to learn from, about 28 s; more take longer and add little
_FADE_IN = 40  # frames
_BLOCK = 256  # frames

Start = dict[str, Floats]  # the templates and the activations, or nothing for a random start


def fit_blind(
    V: Floats,
    foreground: Floats,
    analyser: Analyser,
    options: NmfdOptions,
    learning: Progress,
    following: Progress,
) -> Model:
    """Components of the foreground of V (frames, bands), loudest first."""
    step = analyser.stft.step
    lags = given_lags(options, step)
    part = excerpt(foreground, lags or 1)
    if kinds := _call_kinds(part, step, options, gated=foreground is not V):
        rank, lags = len(kinds), lags or min(max(map(len, kinds)) + _LEAD, _MOST_LAGS)
        start = _from_calls(part, kinds, lags, options)
    else:
        attacks = find_attacks(excerpt(V, lags or 1, foreground), analyser, part)
        rank = options.components or count_sounds(attacks)
        lags = lags or choose_lags(part, attacks, step)
        start = from_attacks(part, attacks, rank, lags, options.seed)
    factors = learn(part, start, rank, lags, options, learning)
    W = factors.templates
    H = (
        factors.activations
        if part is foreground
        else fit_activations(foreground, W, options, following)
    )
    order = np.argsort(-_stem_energies(foreground, W, H), kind="stable")
    return Model(tuple(f"component_{r + 1}" for r in range(rank)), W[:, order], H[order])


def _call_kinds(V: Floats, step: float, options: NmfdOptions, gated: bool) -> list[Floats]:
    """A call for each component, if V is better sorted by its calls than by its attacks."""
    if options.frames == 1 or (options.components and not gated):
        return []
    kinds = find_call_kinds(V, step, min(round(_LONGEST / step), _MOST_LAGS))
    if len(kinds) < (options.components or 1):
        return []
    if are_calls(V, kinds, step, gated):
        return kinds[: options.components or MAX_SOUNDS]
    return []


def _stem_energies(V: Floats, W: Floats, H: Floats) -> Floats:
    """What each component's stem will hold, (rank,)."""
    energies = np.zeros(len(H))
    for first in range(0, len(V), _BLOCK):
        last = min(first + _BLOCK, len(V))
        parts = [reconstruct(W[:, r : r + 1], H[r : r + 1], first, last) for r in range(len(H))]
        energies += np.square(soft_masks(np.stack(parts), 2) * V[first:last].T).sum(axis=(1, 2))
    return energies


def excerpt(V: Floats, lags: int = 1, guide: Floats | None = None) -> Floats:
    """All of V (frames, bands) if it is short; else the loudest piece of each of its eighths.

    `guide`, if given, is measured for loudness in its place.
    """
    length = max(_EXCERPT // _PIECES, 4 * lags)
    if len(V) <= 1.25 * length * _PIECES:
        return V
    pieces: list[Floats] = []
    levels = np.sqrt((V if guide is None else guide).sum(axis=1))
    for part, level in zip(
        np.array_split(V, _PIECES), np.array_split(levels, _PIECES), strict=True
    ):
        loudness = np.cumsum(level, dtype=np.float64)
        first = int(np.argmax(loudness[length:] - loudness[:-length]))
        # Faded in, since a sudden start would pass for a sound of its own.
        fade = np.minimum(np.arange(1, length + 1, dtype=np.float32) / _FADE_IN, 1)[:, None]
        pieces.append(part[first : first + length] * (fade if first or pieces else 1))
    return np.concatenate(pieces)


def choose_lags(V: Floats, attacks: Attacks, step: float) -> int:
    """As long as most sounds last: until they fade, or until the next but one begins."""
    level = np.append(np.linalg.norm(V, axis=1), 0)
    ends = np.append(attacks.frames[2:], [len(V)] * 2)
    lengths = []
    for first, last in zip(attacks.frames, ends, strict=False):
        ahead = level[first : last + 1]
        faded = ahead < _FADED * np.maximum.accumulate(ahead)
        lengths.append(int(faded.argmax()) if faded.any() else len(ahead))
    usual = np.clip(1.1 * np.quantile(lengths, 0.75), _SHORTEST / step, _LONGEST / step)
    return min(_LEAD + round(usual), _MOST_LAGS)


def learn(
    V: Floats,
    start: Start,
    rank: int,
    lags: int,
    options: NmfdOptions,
    progress: Progress = SILENT,
) -> Factors:
    """V is (frames, bands).

    The loss is a poor judge of separation, since it hardly notices a quiet sound that is lost.
    So a given start wins unless a random one fits clearly better.
    """
    fit, restarts = engine(options), options.restarts
    best, least = None, np.inf
    for restart, stage in enumerate(progress.split(*[1] * restarts)):
        informed = start if restart == 0 else {}
        counter = stage.counter(options.iterations)
        factors = fit(V.T, rank, lags, seed=(options.seed, restart), callback=counter, **informed)
        loss = factors.losses[-1] * (_CLEARLY_BETTER if informed and not options.sparsity else 1)
        if best is None or loss < least:
            best, least = factors, loss
    assert best is not None
    return best


def _check_size(V: Floats, rank: int, lags: int) -> None:
    check_memory(4 * rank * lags * (16 * V.shape[1] + 2 * len(V)))


def _from_calls(V: Floats, kinds: list[Floats], lags: int, options: NmfdOptions) -> Start:
    """Each template is a typical call, blurred so that it can grow into the others of its kind."""
    _check_size(V, len(kinds), lags)
    W = stacked([smooth(kind, 1, axis=1) for kind in kinds], lags)
    W += 1e-3 * W.mean()
    fitted = engine(options)(V.T, len(kinds), lags, templates=W, fixed=True, iterations=20)
    return {"templates": W, "activations": fitted.activations}


def from_attacks(V: Floats, attacks: Attacks, rank: int, lags: int, seed: int) -> Start:
    """Each sound is active at its attacks, and is its share of what follows them."""
    _check_size(V, rank, lags)
    if rank > min(2 * MAX_SOUNDS, len(attacks.frames)):
        return {}
    fit, lead = attacks.fit(rank, seed), min(_LEAD, lags // 4)
    amplitudes = np.sqrt(fit.activations / fit.activations.max(axis=0)).T
    H = np.full((rank, len(V)), 1e-3, np.float32)
    for shift, weight in ((-1, 0.3), (1, 0.3), (0, 1)):
        H[:, np.clip(attacks.frames - lead + shift, 0, len(V) - 1)] += weight * amplitudes
    padded = np.pad(V, ((lead, lags), (0, 0)))
    weights = amplitudes**2
    W = np.stack([weights @ padded[attacks.frames + lag] for lag in range(lags)], axis=2)
    # Other sounds tend to follow at fixed distances, and must not become part of this one.
    fading = np.exp(-3 * np.maximum(np.arange(lags) - lead, 0) / lags)
    W = W * fading * attacks.spectra(fit)[..., None] + 1e-4 * W.mean()
    H *= V.sum() / (H.sum(axis=1) @ W.sum(axis=(1, 2)) + 1e-30)
    return {"templates": W.swapaxes(0, 1), "activations": H}
