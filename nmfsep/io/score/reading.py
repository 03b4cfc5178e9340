"""From a file of either format to parts that have notes and usable names."""

from functools import lru_cache
from pathlib import Path

from nmfsep import limits
from nmfsep.errors import InputError, about
from nmfsep.io.score.midi import read_midi
from nmfsep.io.score.names import named
from nmfsep.io.small import read_small
from nmfsep.records.score import Score

_FORMATS = "Export the score as MIDI or MusicXML."
_BYTE_ORDER_MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


def read_score(path: Path) -> Score:
    """The format is told by the content, whatever the suffix."""
    with about(path):
        return _parse(read_small(path, limits.MAX_SCORE_BYTES, "Check the path after --score."))


@lru_cache(maxsize=1)  # a batch reads one score for all of its recordings
def _parse(data: bytes) -> Score:
    if data.startswith(b"MThd") or (data.startswith(b"RIFF") and data[8:12] == b"RMID"):
        read = read_midi
    elif data.startswith(b"PK") or data[:1024].lstrip(_BYTE_ORDER_MARKS_AND_SPACE)[:1] == b"<":
        from nmfsep.io.score.musicxml import read_musicxml

        read = read_musicxml
    else:
        raise InputError(f"is {'neither MIDI nor MusicXML' if data else 'empty'}. {_FORMATS}")
    if len(data) > limits.MAX_SCORE_BYTES:
        raise InputError(
            f"is larger than {limits.MAX_SCORE_BYTES >> 20} MiB. Export one movement at a time."
        )
    parts = [part for part in read(data) if part.notes]
    if not parts:
        raise InputError("holds no pitched notes. For drums, use nmfsep drums.")
    limits.check_score_size(len(parts), limits.MAX_PARTS, "parts")
    return named(parts)
