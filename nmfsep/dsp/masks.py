"""From the parts of a model to stems that add up to the recording."""

from collections.abc import Iterable, Iterator

import numpy as np

from nmfsep.source import Source
from nmfsep.typing import Complexes, Floats

_TINY = np.float32(1e-30)


def soft_masks(parts: Floats, exponent: float = 1.0) -> Floats:
    """Each part's share of the sum, (parts, ...). Where all are zero they share equally."""
    weights = parts / (parts.max(axis=0) + _TINY)
    if exponent != 1:
        weights **= np.float32(exponent)
    weights += np.float32(1e-12)
    weights /= weights.sum(axis=0)
    return weights


def with_phase(magnitudes: Floats, spectra: Complexes) -> Complexes:
    """The papers' resynthesis: the model's own magnitudes under the recording's phases.

    `magnitudes` is (parts, frames, bins), on the scale of the root of `bands.power(spectra)`;
    each channel keeps its share. Returns (parts, channels, frames, bins).
    """
    level = np.sqrt(np.square(np.abs(spectra), dtype=np.float64).mean(axis=0))
    return (magnitudes[:, None] * (spectra / (level + _TINY))).astype(np.complex64)


def with_rest(blocks: Iterable[Floats], source: Source) -> Iterator[Floats]:
    """Add to blocks of (stems, samples, channels) a last stem: what they leave of the source."""
    position = 0
    for block in blocks:
        whole = source.read(position, position + block.shape[1])
        position += block.shape[1]
        yield np.concatenate([block, (whole - block.sum(axis=0))[None]])
