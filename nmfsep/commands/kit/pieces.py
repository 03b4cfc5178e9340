"""A kit's pieces, and the bands and frames that their templates and the picker were made for."""

from typing import NamedTuple

from nmfsep.dsp.bands import log_centres
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.dsp.stft import Stft

WINDOW = 2048 / 44_100  # seconds; a frame is a quarter of it
CENTRES = log_centres(1 / WINDOW, 16_000, 10, 1 / WINDOW)  # hertz
LEAD = 2  # frames of a template that come before its hit
LAGS = 64  # frames in a template
ATTACK_LAGS = 12  # the first 140 ms, which say most about the piece and how hard it was struck

STEMS = ("kick", "snare", "hihat", "other")


class Piece(NamedTuple):
    name: str
    stem: str
    key: int  # General MIDI


PIECES = (
    Piece("kick", "kick", 36),
    Piece("snare", "snare", 38),
    Piece("closed hi-hat", "hihat", 42),
    Piece("open hi-hat", "hihat", 46),
    Piece("tom", "other", 45),
    Piece("ride", "other", 51),
    Piece("crash", "other", 49),
    Piece("percussion", "other", 56),
)


def kit_analyser(rate: int) -> Analyser:
    """Bands that the rate cannot hold come out as zero."""
    return Analyser(Stft.choose(rate, WINDOW, 4), CENTRES)
