"""A kit's hits as the rows of onsets.csv and as General MIDI notes."""

import numpy as np

from nmfsep.commands.kit.corrections import pitches
from nmfsep.commands.kit.deconvolution import KitModel
from nmfsep.commands.kit.hits import Hits
from nmfsep.commands.kit.pieces import HIGH_TOM_KEY, KICK, PIECES, SNARE, TOM, stem_indices
from nmfsep.records.events import Note, Onset
from nmfsep.typing import Bools, Floats, Ints

_NOTE_SECONDS = 0.1
_TOM_INTERVAL = 1.2  # the least ratio between two toms' pitches; one tom's varies nearly as much
_HIGH_TOM = 140  # hertz, for a kit with one tom
_FAINTEST, _REACH = 0.01, 170  # of the loudest hit of the same drum within this many frames, 2 s


def audible_hits(hits: Hits, model: KitModel) -> Hits:
    """Without the flickers in a drum's tail, to which the deconvolution gives next to nothing.

    Hi-hats and cymbals all stay: one that is struck with a drum can get as little.
    """
    frames, amplitudes = hits.frames, _amplitudes(hits, model)
    kept = np.ones(len(frames), bool)
    for drum in (KICK, SNARE, TOM):
        own = np.flatnonzero(hits.pieces == drum)
        firsts, lasts = np.searchsorted(frames[own], frames[own] + [[-_REACH], [_REACH]])
        loudest = [amplitudes[own[a:b]].max() for a, b in zip(firsts, lasts, strict=True)]
        kept[own] = amplitudes[own] >= _FAINTEST * np.array(loudest)
    return Hits(hits.positions[kept], hits.pieces[kept])


def onsets_and_notes(
    V: Floats, hits: Hits, times: Floats, model: KitModel
) -> tuple[tuple[Onset, ...], tuple[Note, ...]]:
    """Pieces of one stem that are struck together make a note each, but one onset."""
    owners = stem_indices(model.stems)[hits.pieces]
    keys = np.array([piece.key for piece in PIECES])[hits.pieces]
    toms = np.flatnonzero(hits.pieces == TOM)
    if "tom" in model.stems and len(toms):
        keys[toms[_are_high(pitches(V, hits.frames[toms]))]] = HIGH_TOM_KEY

    strongest: dict[tuple[float, str], float] = {}
    notes = []
    strengths = _strengths(_amplitudes(hits, model), owners).tolist()
    for time, owner, key, strength in zip(times.tolist(), owners, keys, strengths, strict=True):
        onset = time, model.stems[owner]
        strongest[onset] = max(strength, strongest.get(onset, 0))
        notes.append(Note(time, time + _NOTE_SECONDS, int(key), max(1, round(127 * strength**0.5))))
    return tuple(Onset(*onset, strength) for onset, strength in strongest.items()), tuple(notes)


def _are_high(hertz: Floats) -> Bools:
    low, high = np.quantile(hertz, [0.1, 0.9], method="nearest")
    if high > _TOM_INTERVAL * low:
        return hertz > np.sqrt(low * high)
    return np.full(len(hertz), np.median(hertz) > _HIGH_TOM)


def _amplitudes(hits: Hits, model: KitModel) -> Floats:
    near = np.clip(hits.frames[:, None] + np.arange(-1, 2), 0, model.activations.shape[1] - 1)
    return model.activations[hits.pieces[:, None], near].sum(axis=1)


def _strengths(amplitudes: Floats, owners: Ints) -> Floats:
    """Each hit's amplitude as a share of the greatest of its stem."""
    loudest = np.full(len(PIECES), 1e-30)
    np.maximum.at(loudest, owners, amplitudes)
    return amplitudes / loudest[owners]
