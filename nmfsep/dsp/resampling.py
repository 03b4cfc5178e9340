"""A short source at another sample rate, so that an example fits the recording's analysis."""

import numpy as np

from nmfsep.source import ArraySource, Source


def resampled(source: Source, rate: int) -> Source:
    if source.rate == rate:
        return source
    import soxr

    audio = np.ascontiguousarray(source.read(0, source.samples + source.rate // rate))
    return ArraySource(soxr.resample(audio, source.rate, rate), rate)
