"""MP3, by LAME in libsndfile, under a header that tells players to drop its delay and padding.

FFmpeg's header makes one length in 25 up to 46 samples too long, and at most constant bit rates
LAME turns the level down by 5%. Its best variable rate, V0, keeps the level.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
import soundfile

from nmfsep.io.audio.tags import id3_tag
from nmfsep.io.encoders.encoding import Encoding, Write
from nmfsep.io.libsndfile import CallbackFile
from nmfsep.typing import Floats

_MAX_LEVEL = 4  # times full scale; far more makes LAME fail


@contextmanager
def writer(file: IO[bytes], encoding: Encoding) -> Iterator[Write]:
    if encoding.tags:  # libsndfile's own would hold only Latin letters
        file.write(id3_tag(encoding.tags))
    callbacks = CallbackFile(file, start=file.tell())

    def write(samples: Floats) -> None:
        with callbacks.calling():
            sound.write(np.clip(samples, -_MAX_LEVEL, _MAX_LEVEL))

    with callbacks.calling():
        sound = soundfile.SoundFile(
            callbacks,
            "w",
            encoding.rate,
            encoding.channels,
            format="MP3",
            compression_level=0.0,
            bitrate_mode="VARIABLE",
        )
    try:
        yield write
    finally:
        with callbacks.calling():
            sound.close()
