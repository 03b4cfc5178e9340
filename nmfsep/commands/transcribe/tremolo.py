"""Joining the pieces of a held note that the picker has cut at a wave of its tremolo.

It does so where the waves have a faint click in them, as the seam of a sampler's loop has.
"""

import numpy as np

from nmfsep.commands.transcribe.detection import FrameNote
from nmfsep.dsp.attacks import pick_peaks, running_max
from nmfsep.typing import Floats

_REACH = 36  # frames on either side, which hold two of the slowest waves
_CREST = 7  # frames from a trough within which its crests lie
_MAX_GAP = 5  # frames between the pieces
_DEPTHS = (0.05, 0.28)  # of a wave, as shares of its crests; a note played again falls further
_ALIKE = 0.8  # of its depth, which the neighbouring waves must reach
_MIN_WAVES = 3


def joined_across_tremolo(notes: list[FrameNote], activation: Floats) -> list[FrameNote]:
    """`notes` are one key's, in order, and `activation` (frames,) is that key's."""
    if len(notes) < 2:
        return notes
    crests = np.minimum(running_max(activation, _CREST, 0), running_max(activation, 0, _CREST))
    depths = 1 - (activation + 1e-9) / (crests + 1e-9)
    troughs = pick_peaks(depths, 3, _DEPTHS[0])

    def is_wave(frame: float) -> bool:
        near = troughs[slice(*np.searchsorted(troughs, [frame - _REACH, frame + _REACH]))]
        own = depths[near[abs(near - frame) < _MAX_GAP]].max(initial=0)
        alike = (depths[near] >= _ALIKE * own) & (depths[near] < _DEPTHS[1])
        return bool(0 < own < _DEPTHS[1] and alike.sum() >= _MIN_WAVES)

    joined = notes[:1]
    for note in notes[1:]:
        if note.onset - joined[-1].offset <= _MAX_GAP and is_wave(note.onset):
            joined[-1] = joined[-1]._replace(offset=note.offset)
        else:
            joined.append(note)
    return joined
