"""NMFD with each piece active only where it was struck, fitted afresh to every passage.

The built-in templates are only the start: they adapt to the kit, and so follow one that changes.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from nmfsep.commands.kit.hits import Hits
from nmfsep.commands.kit.pieces import (
    ATTACK_LAGS,
    CYMBALS,
    LAGS,
    LEAD,
    PERCUSSION,
    PIECES,
    RIDE,
    SNARE,
    TOM,
    stem_indices,
)
from nmfsep.core.nmf import fit_nmfd, reconstruct
from nmfsep.dsp.spans import Span, blend, spans
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.networks.shipped import load_arrays
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.records.templates import Templates
from nmfsep.typing import Floats, Ints

WASH = len(PIECES)  # the piece that is never struck: cymbals' long tails, and the noise floor


_LONGEST = 2000  # frames, about 23 s: longer passages follow a changing kit less closely
_FADE = 16  # frames on either side of a joint
_PRIOR = 0.3  # lower lets a template follow the kit, but also take in what is played with it
_VARIED = (SNARE, TOM)  # these get a darker and a brighter template


@dataclass(frozen=True, eq=False)
class _Passage:
    span: Span
    origin: int  # the frame of its first activation, some way before the span
    pieces: Ints  # (templates,)
    templates: Floats  # (bands, templates, lags), each with an attack that sums to 1
    activations: Floats  # (templates, frames)

    def parts(self, stems: tuple[str, ...], first: int, last: int) -> Floats:
        """Each stem's share of the model, (stems, frames, bands)."""
        owners = stem_indices(stems)
        wash = owners[RIDE if np.isin(CYMBALS, self.pieces).any() else PERCUSSION]
        owners = np.append(owners, wash)[self.pieces]
        parts = np.zeros((len(stems), last - first, len(self.templates)), np.float32)
        for stem in np.unique(owners):
            W, H = self.templates[:, owners == stem], self.activations[owners == stem]
            parts[stem] = reconstruct(W, H, first - self.origin, last - self.origin).T
        return parts


@dataclass(frozen=True, eq=False)
class KitModel:
    stems: tuple[str, ...]
    passages: list[_Passage]
    floor: np.float32  # added to the last stem, which so gets what no piece accounts for

    def parts(self, first: int, last: int) -> Floats:
        """Each stem's share of the model, (stems, frames, bands)."""
        models = [(each.span, partial(each.parts, self.stems)) for each in self.passages]
        parts = blend(models, first, last)
        parts[-1] += self.floor
        return parts

    @cached_property
    def activations(self) -> Floats:
        """(pieces, frames), moved to where the hits are."""
        activations = np.zeros((WASH + 1, self.passages[-1].span.last + LEAD), np.float32)
        for passage in self.passages:
            first, last = passage.span[:2]
            own = passage.activations[:, first - passage.origin : last - passage.origin]
            np.add.at(activations[:, first + LEAD : last + LEAD], passage.pieces, own)
        return activations[:WASH, :-LEAD]

    def stem_activations(self) -> Floats:
        """(stems, frames)."""
        owners = stem_indices(self.stems)
        return np.array([self.activations[owners == n].sum(axis=0) for n in range(len(self.stems))])

    def mean_templates(self, analyser: Analyser) -> Templates:
        """One for each piece that was played, from all passages by how much it sounds in each."""
        sums: dict[int, Floats] = {}
        for passage in self.passages:
            for index, piece in enumerate(passage.pieces.tolist()):
                weight = passage.activations[index].sum() + np.float32(1e-20)
                sums[piece] = sums.get(piece, 0) + weight * passage.templates[:, index]
        pieces = sorted(sums.keys() - {WASH}) or [WASH]
        values = np.stack([sums[piece] / (sums[piece].max() or 1) for piece in pieces], axis=1)
        owners = np.append(stem_indices(self.stems), -1)
        names = tuple(self.stems[owners[piece]] for piece in pieces)
        return Templates(names, values, analyser.centres, analyser.stft.step, analyser.stft.seconds)


def deconvolve(
    V: Floats, hits: Hits, stems: tuple[str, ...], iterations: int, progress: Progress
) -> KitModel:
    """V is (frames, bands), without the bands that its sample rate cannot hold."""

    def fit(span: Span) -> _Passage:
        origin, end = max(span.first - 2 * LAGS, 0), min(span.last + LAGS, len(V))
        inside = slice(*np.searchsorted(hits.positions, [origin, end]))
        local = Hits(hits.positions[inside] - origin, hits.pieces[inside])
        pieces, W, H = _start(V[origin:end], local)
        fitted = fit_nmfd(
            V[origin:end].T,
            *W.shape[1:],
            templates=W,
            activations=H,
            prior=_PRIOR,
            iterations=iterations,
            tolerance=0,
        )
        attack = fitted.templates[..., :ATTACK_LAGS].sum(axis=(0, 2))[:, None] + np.float32(1e-30)
        return _Passage(
            span, origin, pieces, fitted.templates / attack, fitted.activations * attack
        )

    all_spans = spans(len(V), _LONGEST, _FADE)
    passages = list(progress.track(thread_map(fit, all_spans), len(all_spans)))
    return KitModel(stems, passages, np.float32(1e-7 * V.max() + 1e-20))


def _start(V: Floats, hits: Hits) -> tuple[Ints, Floats, Floats]:
    """Each template's piece, the templates and their activations, at about V's level."""
    built_in = load_arrays("kit_templates")["templates"][: V.shape[1]]
    tilt = np.exp(np.linspace(-0.6, 0.6, len(built_in)))[:, None]
    components = [(WASH, *_wash(built_in, len(V)))]
    for piece in np.unique(hits.pieces):
        pulses = _pulses(hits.positions[hits.pieces == piece] - LEAD, len(V))
        tones = (tilt, 1 / tilt) if piece in _VARIED else (1,)
        components += [(piece, built_in[:, piece] * tone, pulses) for tone in tones]
    pieces, templates, activations = zip(*components, strict=True)
    W = np.stack([template / template.sum() for template in templates], axis=1)
    H = np.array(activations)
    return np.array(pieces), W, H * (V.sum() / H.sum())


def _pulses(positions: Floats, frames: int) -> Floats:
    """Three frames at each position, which lets the fit put a hit between two of them."""
    near = np.rint(positions).astype(int)[:, None] + [-1, 0, 1]
    weights = np.exp(-np.square(near - positions[:, None]))
    return np.bincount(np.clip(near, 0, frames - 1).ravel(), weights.ravel(), frames).astype(float)


def _wash(built_in: Floats, frames: int) -> tuple[Floats, Floats]:
    """Overlapping swells of a cymbal's tail: they can follow a slow decay, but not a hit."""
    swell = built_in[:, CYMBALS, -8:].mean(axis=(1, 2))[:, None] * np.hanning(LAGS + 2)[1:-1]
    return swell, np.where(np.arange(frames) % (LAGS // 2) == 0, 0.03, 0)
