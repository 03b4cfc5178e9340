"""Joining the pieces of a held note that the picker has cut at each wave of its tremolo.

It does so where the waves have a faint click in them, as the seam of a sampler's loop has.
"""

from itertools import groupby, pairwise

from nmfsep.commands.transcribe.detection import FrameNote
from nmfsep.typing import Floats

_LONGEST_WAVE = 18  # frames, 0.36 s
_MAX_GAP = 5  # frames between the pieces
_SHALLOW = 0.72  # of the activation after an onset: a note played again falls further before it
_MIN_WAVES = 2


def joined_across_tremolo(notes: list[FrameNote], activation: Floats) -> list[FrameNote]:
    """`notes` are one key's, in order, and `activation` (frames,) is that key's."""

    def is_wave(pair: tuple[FrameNote, FrameNote]) -> bool:
        before, note = pair
        frame = round(note.onset)
        trough = activation[max(frame - 4, 0) : frame + 2].min()
        crest = activation[frame - 1 : frame + 8].max()
        return note.onset - before.offset <= _MAX_GAP and bool(trough > _SHALLOW * crest)

    joined = notes[:1]
    for are_waves, pairs in groupby(pairwise(notes), is_wave):
        run = [note for _, note in pairs]
        quick = sum(note.offset - note.onset <= _LONGEST_WAVE for note in run)
        if are_waves and quick >= _MIN_WAVES:
            joined[-1] = joined[-1]._replace(offset=run[-1].offset)
        else:
            joined += run
    return joined
