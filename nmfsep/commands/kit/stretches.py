"""NMFD with each piece active only where it was struck, fitted afresh to every stretch.

The built-in templates are only the start: they adapt to the kit, and so follow one that changes.
"""

from dataclasses import dataclass

import numpy as np

from nmfsep.commands.kit.grid import LAGS, LEAD, PIECES, STEMS
from nmfsep.commands.kit.strokes import Strokes
from nmfsep.core.nmf import fit_nmfd, reconstruct
from nmfsep.dsp.spans import Span, spans
from nmfsep.networks.shipped import learned
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.typing import Floats, Ints

WASH = len(PIECES)  # the piece that is never struck: cymbals' long tails, and the noise floor
STEM_OF = np.array([*(STEMS.index(piece.stem) for piece in PIECES), STEMS.index("other")])

_LONGEST = 2000  # frames, about 23 s
_FADE = 16  # frames on either side of a joint
_PRIOR = 0.3
_VARIED = ("snare", "tom")  # these get a darker and a brighter template
_ATTACK_LAGS = 12


@dataclass(frozen=True, eq=False)
class Stretch:
    span: Span
    origin: int  # the frame of its first activation, some way before the span
    pieces: Ints  # (templates,)
    templates: Floats  # (bands, templates, lags), each with an attack that sums to 1
    activations: Floats  # (templates, frames)

    def parts(self, first: int, last: int) -> Floats:
        """Each stem's share of the model, (stems, frames, bands)."""
        parts = np.zeros((len(STEMS), last - first, len(self.templates)), np.float32)
        for stem in np.unique(STEM_OF[self.pieces]):
            own = STEM_OF[self.pieces] == stem
            frames = first - self.origin, last - self.origin
            parts[stem] = reconstruct(self.templates[:, own], self.activations[own], *frames).T
        return parts


def fit_stretches(
    V: Floats, strokes: Strokes, iterations: int, progress: Progress
) -> list[Stretch]:
    """V is (frames, bands), without the bands that its sample rate cannot hold."""

    def fit(span: Span) -> Stretch:
        origin, end = max(span.first - 2 * LAGS, 0), min(span.last + LAGS, len(V))
        inside = slice(*np.searchsorted(strokes.places, [origin, end]))
        local = Strokes(strokes.places[inside] - origin, strokes.pieces[inside])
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
        attack = fitted.templates[..., :_ATTACK_LAGS].sum(axis=(0, 2))[:, None] + np.float32(1e-30)
        return Stretch(span, origin, pieces, fitted.templates / attack, fitted.activations * attack)

    all_spans = spans(len(V), _LONGEST, _FADE)
    return list(progress.track(thread_map(fit, all_spans), len(all_spans)))


def _start(V: Floats, strokes: Strokes) -> tuple[Ints, Floats, Floats]:
    """Each template's piece, the templates and their activations, at about V's level."""
    built_in = learned("kit")["templates"][: V.shape[1]]
    tilt = np.exp(np.linspace(-0.6, 0.6, len(built_in)))[:, None]
    components = [(WASH, *_wash(built_in, len(V)))]
    for piece in np.unique(strokes.pieces):
        pulses = _pulses(strokes.places[strokes.pieces == piece] - LEAD, len(V))
        tones = (tilt, 1 / tilt) if PIECES[piece].name in _VARIED else (1,)
        components += [(piece, built_in[:, piece] * tone, pulses) for tone in tones]
    pieces, templates, activations = zip(*components, strict=True)
    W = np.stack([template / template.sum() for template in templates], axis=1)
    H = np.array(activations)
    return np.array(pieces), W, H * (V.sum() / H.sum())


def _pulses(places: Floats, frames: int) -> Floats:
    """Three frames at each place, which lets the fit put a hit between two of them."""
    near = np.rint(places).astype(int)[:, None] + [-1, 0, 1]
    weights = np.exp(-np.square(near - places[:, None]))
    return np.bincount(np.clip(near, 0, frames - 1).ravel(), weights.ravel(), frames).astype(float)


def _wash(built_in: Floats, frames: int) -> tuple[Floats, Floats]:
    """Overlapping swells of a cymbal's tail: they can follow a slow decay, but not a hit."""
    cymbals = [piece.name in ("ride", "crash") for piece in PIECES]
    swell = built_in[:, cymbals, -8:].mean(axis=(1, 2))[:, None] * np.hanning(LAGS + 2)[1:-1]
    return swell, np.where(np.arange(frames) % (LAGS // 2) == 0, 0.03, 0)
