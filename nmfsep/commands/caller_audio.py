"""Arrays as callers have them, turned into sources and back."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.records.signals import Stems
from nmfsep.source import ArraySource
from nmfsep.typing import Floats


class CallerAudio(ArraySource):
    """(samples,), (samples, channels) as soundfile reads, or (channels, samples) as librosa loads.

    The longer axis is time. Integers are scaled to ±1, as a file of them would be read.
    """

    def __init__(self, audio: ArrayLike, rate: float) -> None:
        array = np.asarray(audio)
        if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or array.size == 0:
            raise InputError(
                f"audio is {array.dtype} of shape {array.shape}. "
                "Pass real samples, as soundfile.read or librosa.load returns them."
            )
        if not limits.MIN_RATE <= rate <= limits.MAX_RATE or rate != int(rate):
            raise InputError(
                f"rate is {rate}. Pass whole hertz from {limits.MIN_RATE} to {limits.MAX_RATE}."
            )
        self._flat = array.ndim == 1
        self._channels_first = not self._flat and array.shape[0] < array.shape[1]
        super().__init__(_full_scale(array.T if self._channels_first else array), int(rate))
        if self.channels > limits.MAX_CHANNELS or self.duration > limits.MAX_SECONDS:
            raise InputError(
                f"audio has {self.channels} channels and lasts {self.duration:.0f} s. "
                f"Pass at most {limits.MAX_CHANNELS} channels and {limits.MAX_SECONDS} s."
            )

    def collect(self, stems: Stems | None) -> Mapping[str, Floats]:
        """The stems laid out as the audio was; mono stems of an array recording are (samples,)."""
        whole = stems.collect() if stems else {}
        return {name: self._as_given(stem) for name, stem in whole.items()}

    def _as_given(self, stem: Floats) -> Floats:
        if self._flat or stem.shape[1] != self.channels:
            return stem[:, 0]
        return stem.T if self._channels_first else stem


def _full_scale(array: np.ndarray) -> Floats:
    if array.dtype.kind == "f":
        return array
    half = 2.0 ** (8 * array.itemsize - 1)
    return array / half - (array.dtype.kind == "u")
