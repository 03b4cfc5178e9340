"""Components that hold two notes, of which one also has a component of its own.

{A, A + B} fits exactly as well as {A, B}, so NMF has no reason to prefer the notes.
"""

import itertools
from collections.abc import Callable

import numpy as np

from nmfsep.typing import Floats

_HARMONICS = {0, 12, 19, 24, 28, 31, 34, 36}  # semitones above a pitch
_MIN_SHARE = 0.5  # of a chord's norm, for either note; less would split single notes
_STRONG_PARTIAL = 0.25  # of a note's peak: weaker bins say little about its share of a chord
_UNSHARED_QUANTILE = 0.2  # the partials that the other note adds least to measure that share


def split_chords(
    W: Floats, H: Floats, identify: Callable[[Floats], int | None]
) -> list[int | None]:
    """Move each such note out of its chord, in place, and return every component's pitch."""
    pitches = [identify(spectrum) for spectrum in W.T]
    for chord, note in itertools.permutations(range(len(pitches)), 2):
        whole, part, pitch = W[:, chord], W[:, note], pitches[note]
        least = _MIN_SHARE * np.linalg.norm(whole)
        if pitch is None or whole @ part < least * np.linalg.norm(part):
            continue
        strong = part > _STRONG_PARTIAL * part.max()
        amount = np.quantile(whole[strong] / part[strong], _UNSHARED_QUANTILE)
        remainder = np.maximum(whole - amount * part, 0)
        if min(amount * np.linalg.norm(part), np.linalg.norm(remainder)) < least:
            continue
        other = identify(remainder)
        # Any note contains its own harmonics, and is no chord for that.
        if other is not None and abs(other - pitch) not in _HARMONICS:
            W[:, chord], pitches[chord] = remainder, other
            H[note] += amount * H[chord]
    return pitches
