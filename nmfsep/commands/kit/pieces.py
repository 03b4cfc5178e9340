"""A kit's pieces, and the bands and frames that their templates and the picker were made for."""

from typing import NamedTuple

import numpy as np

from nmfsep.dsp.bands import log_centres
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.dsp.stft import Stft
from nmfsep.typing import Ints

WINDOW = 2048 / 44_100  # seconds; a frame is a quarter of it
CENTRES = log_centres(1 / WINDOW, 16_000, 10, 1 / WINDOW)  # hertz
LEAD = 2  # frames of a template that come before its hit
LAGS = 64  # frames in a template
ATTACK_LAGS = 12  # the first 140 ms, which say most about the piece and how hard it was struck

STEMS = ("kick", "snare", "hihat", "other")
FULL_STEMS = ("kick", "snare", "hihat", "tom", "cymbal", "other")


class Piece(NamedTuple):
    name: str
    stem: str  # of FULL_STEMS; a plain kit has "other" for those that it lacks
    key: int  # General MIDI


PIECES = (
    Piece("kick", "kick", 36),
    Piece("snare", "snare", 38),
    Piece("closed hi-hat", "hihat", 42),
    Piece("open hi-hat", "hihat", 46),
    Piece("tom", "tom", 45),
    Piece("ride", "cymbal", 51),
    Piece("crash", "cymbal", 49),
    Piece("percussion", "other", 56),
)
KICK, SNARE, CLOSED_HAT, OPEN_HAT, TOM, RIDE, CRASH, PERCUSSION = range(len(PIECES))
HATS, CYMBALS = [CLOSED_HAT, OPEN_HAT], [RIDE, CRASH]
# Pieces that one limb plays, or that are easily taken for each other, pool their probabilities.
FAMILIES = ([KICK], [SNARE], HATS, [TOM], CYMBALS, [PERCUSSION])
HIGH_TOM_KEY = 50


def stem_indices(stems: tuple[str, ...]) -> Ints:
    """(pieces,): each one's place in `stems`."""
    return np.array([stems.index(p.stem if p.stem in stems else "other") for p in PIECES])


def kit_analyser(rate: int) -> Analyser:
    """Bands that the rate cannot hold come out as zero."""
    return Analyser(Stft.choose(rate, WINDOW, 4), CENTRES)
