"""A kit's hits as the rows of onsets.csv and as General MIDI notes."""

import numpy as np

from nmfsep.commands.kit.deconvolution import STEM_OF
from nmfsep.commands.kit.hits import Hits
from nmfsep.commands.kit.pieces import PIECES, STEMS
from nmfsep.records.events import Note, Onset
from nmfsep.typing import Floats

_NOTE_SECONDS = 0.1


def onsets_and_notes(
    hits: Hits, times: Floats, activations: Floats
) -> tuple[tuple[Onset, ...], tuple[Note, ...]]:
    """`activations` is (pieces, frames). Pieces of one stem that are struck together make a note
    each, but one onset."""
    strongest: dict[tuple[float, str], float] = {}
    notes = []
    strengths = _strengths(hits, activations).tolist()
    for time, piece, strength in zip(times.tolist(), hits.pieces, strengths, strict=True):
        key = time, PIECES[piece].stem
        strongest[key] = max(strength, strongest.get(key, 0))
        velocity = max(1, round(127 * strength**0.5))
        notes.append(Note(time, time + _NOTE_SECONDS, PIECES[piece].key, velocity))
    return tuple(Onset(*key, strength) for key, strength in strongest.items()), tuple(notes)


def _strengths(hits: Hits, activations: Floats) -> Floats:
    """Each hit's amplitude as a share of the greatest of its stem."""
    near = np.rint(hits.positions).astype(int)[:, None] + [-1, 0, 1]
    near = near.clip(0, activations.shape[1] - 1)
    amplitudes = activations[hits.pieces[:, None], near].sum(axis=1)
    loudest = np.full(len(STEMS), 1e-30)
    np.maximum.at(loudest, STEM_OF[hits.pieces], amplitudes)
    return amplitudes / loudest[STEM_OF[hits.pieces]]
