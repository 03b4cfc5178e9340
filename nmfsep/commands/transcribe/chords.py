"""Components that hold two notes, of which one also has a component of its own.

{A, A + B} fits exactly as well as {A, B}, so NMF has no reason to prefer the notes.
"""

import itertools
from collections.abc import Callable

import numpy as np

from nmfsep.typing import Floats

_HARMONICS = {0, 12, 19, 24, 28, 31, 34, 36}  # semitones above a pitch
_PART = 0.5  # the least share of a chord's norm that either note has


def part_chords(W: Floats, H: Floats, name: Callable[[Floats], int | None]) -> list[int | None]:
    """Move each such note out of its chord, in place, and return every component's pitch."""
    pitches = [name(spectrum) for spectrum in W.T]
    for chord, note in itertools.permutations(range(len(pitches)), 2):
        if (pitch := pitches[note]) is None:
            continue
        whole, part = W[:, chord], W[:, note]
        if whole @ part < _PART * np.linalg.norm(whole) * np.linalg.norm(part):
            continue
        strong = part > 0.25 * part.max()
        amount = np.quantile(whole[strong] / part[strong], 0.2)
        left = np.maximum(whole - amount * part, 0)
        if min(amount * np.linalg.norm(part), np.linalg.norm(left)) < _PART * np.linalg.norm(whole):
            continue
        # Any note contains its own harmonics, and is no chord for that.
        if (other := name(left)) is not None and abs(other - pitch) not in _HARMONICS:
            W[:, chord], pitches[chord] = left, other
            H[note] += amount * H[chord]
    return pitches
