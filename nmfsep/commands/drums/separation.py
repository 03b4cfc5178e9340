"""What each method of `drums` hands back."""

from collections.abc import Sequence
from dataclasses import dataclass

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
    share: Floats  # (frames, bands) of the overview
    templates: Templates | None = None
