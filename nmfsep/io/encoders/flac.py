"""FLAC, by libsndfile. Samples are rounded first, because it floors and clips in silence."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import soundfile

from nmfsep.io.audio.flac import MASK_COMMENT
from nmfsep.io.audio.speakers import USUAL_MASKS
from nmfsep.io.encoders.encoding import Encoding, Write, rounded
from nmfsep.io.libsndfile import CallbackFile
from nmfsep.typing import Floats

_HEAD_BYTES = 1 << 14  # which hold all comments
_COMMENT = "comment="


@contextmanager
def writer(file: IO[bytes], encoding: Encoding) -> Iterator[Write]:
    callbacks, bits = CallbackFile(file), encoding.bits
    mask = _mask_comment(encoding)
    # libsndfile writes only comments that it knows, so one of equal length holds the mask's place.
    placeholder = "\1" * (len(mask) - len(_COMMENT))

    def write(samples: Floats) -> None:
        with callbacks.calling():
            sound.write(rounded(samples, bits) << 32 - bits)

    with callbacks.calling():
        sound = soundfile.SoundFile(
            callbacks, "w", encoding.rate, encoding.channels, f"PCM_{bits}", format="FLAC"
        )
    try:
        for name, text in encoding.tags.items():
            setattr(sound, name, text)
        if mask:
            sound.comment = placeholder
        yield write
    finally:
        with callbacks.calling():
            sound.close()
    if mask:
        file.seek(0)
        file.seek(file.read(_HEAD_BYTES).index((_COMMENT + placeholder).encode()))
        file.write(mask.encode())


def _mask_comment(encoding: Encoding) -> str:
    """Empty where FLAC's own assumption holds. A mask of 0 denies that four channels are quad."""
    mask, channels = encoding.channel_mask, encoding.channels
    if mask == USUAL_MASKS[channels] or (not mask and channels <= 2):
        return ""
    return f"{MASK_COMMENT}=0x{mask:04X}"
