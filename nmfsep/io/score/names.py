"""What a score's parts are called."""

import re
from contextlib import suppress
from itertools import groupby

from nmfsep.io.score.general_midi import INSTRUMENT_NAMES
from nmfsep.names import safe_names
from nmfsep.records.score import Part, Score

_TAKEN = ("rest", "input", "time")  # nmfsep's own stem, the report's first row, and a column
_LONGEST = 60  # characters
_PIANO = re.compile(r"piano|pno|klavier|clav|cembalo|harpsichord|keyboard|flügel", re.I)
_HAND = re.compile(r"\b(right|left|[rl]\.?h)\b", re.I)
_VOICE = re.compile(r"sopran|\balt|tenor|voice|voca|voix|choir|chor|men\b|viol|cello|flute", re.I)
_KEYBOARDS = range(8)  # General MIDI's pianos, harpsichord and clavinet

# MIDI declares no encoding. Each is tried in turn, and must give text that looks like its script.
_ENCODINGS = (
    ("utf-8-sig", r""),
    ("cp932", r"[\u3041-\u30ff]{2}"),  # Japanese kana
    ("cp1251", r"^[ -~]*[А-я]([а-яё]{2,}|[А-Я]{2,}\b)[ -~А-яё]*$"),
    ("euc-kr", r"^[ -~]*[\uac00-\ud7a3]{2}[ -~\uac00-\ud7a3]*$"),
    ("gb2312", r"[\u4e00-\u9fff]{2}"),
    ("cp932", r"[\u4e00-\u9fff]{2}"),
)


def decode_name(raw: bytes) -> str:
    """A wrong guess gives a strange name, and does no other harm."""
    if raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        return raw.decode("utf-16", "replace")
    for encoding, script in _ENCODINGS:
        with suppress(UnicodeDecodeError):
            if re.search(script, text := raw.decode(encoding)):
                return text
    return raw.decode("cp1252", "replace")


def named(parts: list[Part]) -> Score:
    """Each by its own name, else by its instrument's; all safe as files' names, and distinct."""
    parts = [part._replace(name=_tidied(part.name)) for part in parts]
    parts = [part._replace(is_piano=_is_piano(part, len(parts))) for part in parts]
    names = []
    for _, staves in groupby(parts, key=lambda part: (part.player, part.program)):
        names += _names_of_staves(list(staves))
    names = safe_names(names, taken=_TAKEN)
    return tuple(part._replace(name=name) for part, name in zip(parts, names, strict=True))


def _tidied(name: str) -> str:
    """On one line, without padding or characters that cannot be seen."""
    visible = "".join(character if character.isprintable() else " " for character in name[:1000])
    return " ".join(visible.split())[:_LONGEST]


def _is_piano(part: Part, parts: int) -> bool:
    """The program alone does not tell: files for choirs often give every voice the piano's."""
    if part.program not in _KEYBOARDS:
        return False
    if _PIANO.search(part.name) or _HAND.search(part.name):
        return True
    has_chords = len({note.onset for note in part.notes}) < 0.9 * len(part.notes)
    return not _VOICE.search(part.name) and (has_chords or parts <= 2)


def _names_of_staves(staves: list[Part]) -> list[str]:
    names = [staff.name or INSTRUMENT_NAMES[staff.program] for staff in staves]
    is_piano = staves[0].program in _KEYBOARDS and _PIANO.search(names[0])
    if is_piano and len(staves) == 2 and staves[1].name in ("", staves[0].name):
        upper, lower = (sum(note.pitch for note in s.notes) / len(s.notes) for s in staves)
        hands = ("right", "left") if upper >= lower else ("left", "right")
        return [f"{names[0]} {hand}" for hand in hands]
    return names
