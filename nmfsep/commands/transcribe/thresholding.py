"""Notes read straight off activations: each begins at a sharp rise, and ends when it has faded."""

from collections.abc import Sequence

import numpy as np

from nmfsep.commands.transcribe.detection import FrameNote
from nmfsep.dsp.attacks import interpolate_peaks, pick_peaks
from nmfsep.typing import Floats

_RISE = 0.025  # seconds on either side of a frame over which its rise is taken
_MIN_GAP = 0.07  # seconds between two notes of one pitch
_MIN_GROWTH = 0.3  # the least share of a note's level that is new, or it is a held note wavering
_FADED = 0.15  # of a note's peak, where it ends; lower makes notes longer


def threshold_notes(
    activations: Floats, pitches: Sequence[int], step: float, threshold: float
) -> list[FrameNote]:
    """`activations` is (pitches, frames); `threshold` is a share of their greatest rise."""
    reach, apart = (max(1, round(seconds / step)) for seconds in (_RISE, _MIN_GAP))
    padded = np.pad(activations, ((0, 0), (reach, reach)))
    rises = padded[:, 2 * reach :] - padded[:, : -2 * reach]
    least = threshold * rises.max(initial=0)
    notes = []
    for pitch, curve, rise in zip(pitches, padded[:, 2 * reach :], rises, strict=True):
        frames = pick_peaks(rise, apart, np.maximum(least, _MIN_GROWTH * curve))
        # Another note's click lights up every component, but only for a moment.
        later = np.append(curve, np.zeros(apart))[frames + apart]
        frames = frames[later > 2 * _FADED * curve[frames]]
        onsets = interpolate_peaks(rise, frames)
        ends = zip([*frames[1:], len(curve)], [*onsets[1:], np.inf], strict=True)
        for frame, onset, (end, following) in zip(frames, onsets, ends, strict=False):
            levels = curve[frame:end]
            peak = levels[: 3 * reach].max()
            length = np.argmax(np.append(levels, 0) < _FADED * peak)
            offset = min(frame + reach + length, following)
            notes.append(FrameNote(float(onset), float(offset), pitch, 20 * float(np.log10(peak))))
    return notes
