"""Repeating sounds by non-negative matrix factor deconvolution: blind, by example, or as a kit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nmfsep import limits
from nmfsep.commands.kit.pipeline import split_kit
from nmfsep.commands.kit.result import Sounds
from nmfsep.commands.nmfd.analysis import choose_analyser, excerpt, on_grid
from nmfsep.commands.nmfd.attacks import count_sounds, find_attacks
from nmfsep.commands.nmfd.following import complete, follow
from nmfsep.commands.nmfd.learning import choose_lags, learn
from nmfsep.commands.nmfd.onsets import aligned, find_onsets
from nmfsep.commands.nmfd.options import SPECTRA_PER_EXAMPLE, NmfdOptions
from nmfsep.commands.nmfd.result import NmfdAnalysis
from nmfsep.core.nmf import reconstruct
from nmfsep.dsp.masks import soft_masks
from nmfsep.dsp.resampling import resampled
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.errors import OptionError
from nmfsep.progress import SILENT, Progress
from nmfsep.records.events import Onset
from nmfsep.records.signals import Series
from nmfsep.records.templates import Overview, Templates
from nmfsep.source import Levelled, Source
from nmfsep.typing import Floats

_BEFORE = 4  # frames analysed before the recording, so that a sound at its very start has room
_BLOCK = 256  # frames
_FAINTEST = 0.01  # of the strongest onset of all stems


class _Fitted(NamedTuple):
    names: list[str]  # each template's stem
    W: Floats  # (bands, templates, lags)
    H: Floats  # (templates, frames)


def analyse(
    source: Source,
    options: NmfdOptions,
    examples: Sequence[tuple[str, Levelled]] = (),
    templates: Templates | None = None,
    progress: Progress = SILENT,
) -> NmfdAnalysis:
    if options.kit:
        kit = split_kit(
            source,
            iterations=options.iterations,
            resynthesis=options.resynthesis,
            progress=progress,
        )
        return _as_analysis(kit, options)

    levelled = Levelled(source)
    tops = [each.rate / 2 for each in (source, *(example for _, example in examples))]
    top = min(tops + ([1.02 * templates.frequencies[-1]] if templates else []))
    analyser = choose_analyser(source.rate, options, top, templates.window if templates else None)
    analysing, learning, following = progress.split(source.duration, 120, 3 * source.duration)
    V = analyser.whole(levelled, analysing, before=_BEFORE)
    if examples or templates:
        names, W = _given(examples, templates, analyser, options, learning)
        W = complete(excerpt(V, W.shape[2]), W, options)
        names += ["rest"] * (W.shape[1] - len(names))
        fitted = _Fitted(names, W, follow(V, W, options, following))
    else:
        fitted = _blind(V, analyser, options, learning, following)

    lags = fitted.W.shape[2]
    used = replace(
        options,
        components=len(fitted.names) - fitted.names.count("rest"),
        components_chosen=not (options.components or templates),
        frames=lags,
        length=round(lags * analyser.stft.step, 4),
    )
    return _as_analysis(_as_sounds(levelled, analyser, V, fitted, options.resynthesis), used)


def _as_analysis(sounds: Sounds, options: NmfdOptions) -> NmfdAnalysis:
    return NmfdAnalysis(
        options=replace(options, window=sounds.stft.window, hop=sounds.stft.hop),
        warnings=sounds.warnings,
        stems=sounds.stems,
        activations=sounds.activations,
        sounds=sounds,
    )


def _lags(options: NmfdOptions, step: float) -> int | None:
    lags = max(1, round(options.length / step)) if options.length else options.frames
    if lags and lags > limits.MAX_TEMPLATE_FRAMES:
        raise OptionError(
            f"--length {options.length:g} is {lags} frames, and the limit is "
            f"{limits.MAX_TEMPLATE_FRAMES}. Use a shorter length, or a longer --hop."
        )
    return lags


def _blind(
    V: Floats, analyser: Analyser, options: NmfdOptions, learning: Progress, following: Progress
) -> _Fitted:
    lags = _lags(options, analyser.stft.step)
    part = excerpt(V, lags or 1)
    attacks = find_attacks(part, analyser)
    lags = lags or choose_lags(part, attacks, analyser.stft.step)
    factors = learn(
        part, attacks, options.components or count_sounds(attacks), lags, options, learning
    )
    W = factors.templates
    H = factors.activations if part is V else follow(V, W, options, following)
    order = np.argsort(-_stem_energies(V, W, H), kind="stable")
    return _Fitted([f"component_{r + 1}" for r in range(len(H))], W[:, order], H[order])


def _stem_energies(V: Floats, W: Floats, H: Floats) -> Floats:
    """What each component's stem will hold, (rank,)."""
    energies = np.zeros(len(H))
    for first in range(0, len(V), _BLOCK):
        last = min(first + _BLOCK, len(V))
        parts = [reconstruct(W[:, r : r + 1], H[r : r + 1], first, last) for r in range(len(H))]
        energies += np.square(soft_masks(np.stack(parts), 2) * V[first:last].T).sum(axis=(1, 2))
    return energies


def _given(
    examples: Sequence[tuple[str, Levelled]],
    templates: Templates | None,
    analyser: Analyser,
    options: NmfdOptions,
    progress: Progress,
) -> tuple[list[str], Floats]:
    """Each template's stem, and the templates: those stored, or learned from the examples."""
    if templates:
        return list(templates.names), on_grid(templates, analyser)
    stft = analyser.stft
    spectrograms = [
        excerpt(analyser.whole(resampled(example, stft.rate), before=_BEFORE))
        for _, example in examples
    ]
    seen = [(V, find_attacks(V, analyser)) for V in spectrograms]
    lags = _lags(options, stft.step) or max(choose_lags(*each, stft.step) for each in seen)
    learned = []
    for (V, attacks), stage in zip(seen, progress.split(*[1] * len(seen)), strict=True):
        rank = options.components or (SPECTRA_PER_EXAMPLE if lags == 1 else count_sounds(attacks))
        learned.append(learn(V, attacks, rank, lags, options, stage).templates)
    names = [name for (name, _), W in zip(examples, learned, strict=True) for _ in W[0]]
    return names, np.concatenate(learned, axis=1)


def _as_sounds(
    source: Levelled, analyser: Analyser, V: Floats, fitted: _Fitted, resynthesis: str
) -> Sounds:
    stft, (names, W, H) = analyser.stft, fitted
    stems = tuple(dict.fromkeys(names))
    own = [[name == stem for name in names] for stem in stems]
    pairs = [(W[:, rows], H[rows]) for rows in own]

    def parts(first: int, last: int) -> Floats:
        return np.stack([reconstruct(*pair, first + _BEFORE, last + _BEFORE).T for pair in pairs])

    activities, delays = zip(*(aligned(*pair, stft) for pair in pairs), strict=True)
    loudest = max(activity.max() for activity in activities)
    onsets = [
        Onset(source.start + min(max(time, 0), source.duration), stem, float(strength))
        for stem, activity, delay in zip(stems, activities, delays, strict=True)
        for frame, strength in find_onsets(activity, stft)
        for time in [float(frame + delay - _BEFORE) * stft.step]
        if stem != "rest" and not source.silent and strength * activity.max() > _FAINTEST * loudest
    ]
    named = [name != "rest" for name in names]
    return Sounds(
        stft=stft,
        warnings=("it is silent, and so are its stems.",) * source.silent,
        stems=analyser.stems(source, stems, parts, resynthesis),
        activations=Series(stft.times(source), stems, np.array(activities)[:, _BEFORE:]),
        onsets=tuple(sorted(onsets)),
        templates=Templates(
            tuple(names[: sum(named)]), W[:, named], analyser.centres, stft.step, stft.seconds
        ),
        overview=Overview(V[_BEFORE:], analyser.centres),
    )
