"""What each method of `drums` hands back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.dsp.stft import Split, Stft
from nmfsep.records.templates import Overview, Templates
from nmfsep.typing import Floats


@dataclass(frozen=True, eq=False)
class Separation:
    stft: Stft
    # The result, then each snapshot. One gives the drums; for "magnitude", the rest as well.
    splits: Sequence[Split]
    names: tuple[str, ...]
    activations: Floats  # (names, frames)
    overview: Overview
    share: Floats  # (frames, bands) from 0 to 1: the drums' part of the overview
    templates: Templates | None = None  # the shared ones, if the method has any

    @cached_property
    def drum_share(self) -> float:
        """The drums' part of the song's power."""
        V, share = self.overview.values, self.share
        drums = np.einsum("tf,tf,tf,tf->t", V, V, share, share).sum(dtype=float)
        return float(drums / (np.einsum("tf,tf->t", V, V).sum(dtype=float) + 1e-30))
