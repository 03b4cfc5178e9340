"""Templates and their activations through a whole recording, and the sounds that they make."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nmfsep.commands.kit.result import Sounds
from nmfsep.commands.nmfd.onsets import aligned, find_onsets
from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.commands.nmfd.steady_noise import Background
from nmfsep.core.nmf import Factors, fit_nmfd, reconstruct
from nmfsep.dsp.spans import Span, spans
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.limits import check_memory
from nmfsep.options.common import LOSS_FLOORS
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.records.events import Onset
from nmfsep.records.signals import Series
from nmfsep.records.templates import Overview, Templates
from nmfsep.source import Levelled
from nmfsep.typing import Floats

BEFORE = 4  # frames analysed before the recording, so that a sound at its very start has room

_SPAN, _FADE = 2048, 8  # frames that are fitted at once, and cross-faded at a joint
_FAINTEST = 0.01  # of the strongest onset of all stems: weaker ones are not listed


class Model(NamedTuple):
    names: tuple[str, ...]  # each template's stem
    W: Floats  # (bands, templates, lags)
    H: Floats  # (templates, frames)

    def sounds(
        self,
        source: Levelled,
        analyser: Analyser,
        V: Floats,
        background: Background | None,
        resynthesis: str,
    ) -> Sounds:
        stft, stems = analyser.stft, tuple(dict.fromkeys(self.names))
        if background and "rest" not in stems:
            stems += ("rest",)
        owners = np.array(self.names)
        factors = [(self.W[:, owners == stem], self.H[owners == stem]) for stem in stems]

        def parts(first: int, last: int) -> Floats:
            first, last = first + BEFORE, last + BEFORE
            parts = np.stack([reconstruct(W, H, first, last).T for W, H in factors])
            if background:
                parts[-1] = np.hypot(parts[-1], background.magnitudes(first, last))
            return parts

        activations, delays = zip(*(aligned(W, H, stft) for W, H in factors), strict=True)
        faintest = _FAINTEST * np.max(activations)
        onsets = []
        for stem, activation, delay in zip(stems, activations, delays, strict=True):
            if stem == "rest" or source.silent:
                continue
            for frame, strength in find_onsets(activation, stft):
                time = min(max(float(frame + delay - BEFORE) * stft.step, 0), source.duration)
                if strength * activation.max() > faintest:
                    onsets.append(Onset(source.start + time, stem, float(strength)))

        if background:
            activations[-1][:] += background.levels(len(V))
        names = tuple(name for name in self.names if name != "rest")
        W = self.W[:, owners != "rest"]
        return Sounds(
            stft=stft,
            warnings=("it is silent, and so are its stems.",) if source.silent else (),
            stems=analyser.stems(source, stems, parts, resynthesis),
            activations=Series(stft.times(source), stems, np.array(activations)[:, BEFORE:]),
            onsets=tuple(sorted(onsets)),
            templates=Templates(names, W, analyser.centres, stft.step, stft.seconds),
            overview=Overview(V[BEFORE:], analyser.centres),
        )


def engine(options: NmfdOptions) -> Callable[..., Factors]:
    """`fit_nmfd` with the user's settings."""
    return partial(
        fit_nmfd,
        loss=options.loss,
        floor=LOSS_FLOORS[options.loss],
        sparsity=options.sparsity,
        iterations=options.iterations,
        tolerance=3e-4,
    )


def fit_activations(V: Floats, W: Floats, options: NmfdOptions, progress: Progress) -> Floats:
    """(rank, frames) for fixed templates (bands, rank, lags) in V (frames, bands) of any length."""
    _, rank, lags = W.shape
    check_memory(4 * rank * (len(V) + lags * (16 * len(W) + 4 * min(len(V), _SPAN + 4 * lags))))
    fit, context = engine(options), lags + _FADE

    def fit_span(span: Span) -> Floats:
        own, first = span.frames, max(span.frames.start - context, 0)
        H = fit(V[first : own.stop + context].T, rank, lags, templates=W, fixed=True).activations
        return H[:, own.start - first : own.stop - first] * span.weights(own.start, own.stop)

    H = np.zeros((rank, len(V)), np.float32)
    all_spans = spans(len(V), max(_SPAN, 8 * lags), _FADE)
    fitted = progress.track(thread_map(fit_span, all_spans), len(all_spans))
    for span, activations in zip(all_spans, fitted, strict=True):
        H[:, span.frames] += activations
    return H
