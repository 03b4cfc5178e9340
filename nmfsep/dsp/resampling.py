"""A short source, or a stretch of a long one, at another sample rate."""

import numpy as np

from nmfsep.source import ArraySource, Source


def resampled(source: Source, rate: int) -> Source:
    if source.rate == rate:
        return source
    import soxr

    audio = np.ascontiguousarray(source.read(0, source.samples + source.rate // rate))
    return ArraySource(soxr.resample(audio, source.rate, rate), rate)


def decimated(source: Source, first: int, last: int, factor: int) -> Source:
    """Samples first to last − 1, true up to nine tenths of the lower rate's Nyquist frequency."""
    audio = source.read(first, last)
    if factor > 1:
        import soxr

        audio = soxr.resample(audio, factor, 1)
    return ArraySource(audio, source.rate // factor)
