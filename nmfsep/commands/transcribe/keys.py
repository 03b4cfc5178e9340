"""NMF with built-in templates for each of the 88 keys, which adapt to the recording."""

from functools import partial
from typing import NamedTuple

import numpy as np

from nmfsep.commands.transcribe.options import TEMPLATE_ITERATIONS
from nmfsep.commands.transcribe.spectra import FINE_CENTRES, Spectra
from nmfsep.core.nmf import plain_updates
from nmfsep.typing import Floats

KEYS = np.arange(21, 109)  # MIDI pitches
SHAPES = 3  # templates for a key: its attack, its bright sustain and its dark sustain

_ADAPTING = 0.4  # the share of the iterations, the last ones, in which the templates move
PRIOR = 5.0  # frames' worth of trust in a built-in template; less adapts further
NOISES = 8  # broad templates, about one to an octave


class KeyTemplates(NamedTuple):
    """Spectra over the fine bands, each adding up to 1."""

    sound: Floats  # (keys, shapes, bands)
    rise: Floats  # (keys, bands): what striking the key adds


class KeyFit(NamedTuple):
    templates: Floats  # (keys·shapes + noises, bands), as adapted, each adding up to 1
    activations: Floats  # (frames, keys·shapes + noises)
    rises: Floats  # (frames, keys)

    @property
    def by_key(self) -> Floats:
        """(frames, keys, shapes)."""
        return self.activations[:, :-NOISES].reshape(-1, len(KEYS), SHAPES)


def fit_keys(
    spectra: Spectra,
    built_in: KeyTemplates,
    *,
    iterations: int = TEMPLATE_ITERATIONS,
    loss: str = "kl",
    sparsity: float = 0.0,
) -> KeyFit:
    """The templates stay fixed at first, so that each key has its own notes before it adapts."""
    update = partial(plain_updates, loss=loss, sparsity=sparsity)  # as the picker was trained
    adapting = int(_ADAPTING * iterations)
    fixed = iterations - adapting
    W, H = update(spectra.fine.T, with_noises(built_in.sound), None, fixed, prior=None)
    W, H = update(spectra.fine.T, W, H, adapting, prior=PRIOR)
    _, rises = update(spectra.rise.T, with_noises(built_in.rise), None, fixed, prior=None)
    sums = W.sum(axis=0)
    return KeyFit((W / sums).T, H.T * sums, rises[: len(KEYS)].T)


def with_noises(templates: Floats) -> Floats:
    """(bands, rank): the keys' templates, then broad humps for hammers, rooms and hiss."""
    octaves = np.log2(FINE_CENTRES)
    middles, width = np.linspace(octaves[0], octaves[-1], NOISES, retstep=True)
    humps = np.exp(-np.square((octaves - middles[:, None]) / width)) + 1e-4
    humps /= humps.sum(axis=1, keepdims=True)
    return np.vstack([templates.reshape(-1, len(octaves)), humps], dtype=np.float32).T
