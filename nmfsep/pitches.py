"""MIDI pitches and their names. Middle C is 60, or C4."""

import re

LOWEST_KEY, HIGHEST_KEY = 21, 108  # of a piano: A0 and C8

_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}


def pitch_name(pitch: int) -> str:
    return f"{_NAMES[pitch % 12]}{pitch // 12 - 1}"


def parse_pitch(text: str) -> int | None:
    """From a number or a name such as F#2 or Bb3; None if it is neither."""
    if re.fullmatch(r"[0-9]{1,3}", text):
        return int(text)
    if not (match := re.fullmatch(r"([A-Ga-g])([#♯b♭]?)([0-9])", text)):
        return None
    letter, accidental, octave = match.groups()
    return _NAMES.index(letter.upper()) + _ACCIDENTALS[accidental] + 12 * (int(octave) + 1)
