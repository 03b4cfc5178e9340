"""From PyAV's frames to float samples in WAV's channel order, all in the first frame's format.

Broadcasts and joined files change their rate or channels as they go, and a stem cannot.
"""

from collections.abc import Iterable, Iterator

import av
import numpy as np

from nmfsep.io.audio import speakers
from nmfsep.io.audio.excerpt import check_stream, seconds
from nmfsep.io.audio.timeline import Stamped
from nmfsep.io.audio.track import Decoded
from nmfsep.typing import Floats


class Converter:
    def __init__(self, first: av.AudioFrame) -> None:
        self.rate, self.channels = first.sample_rate, first.layout.nb_channels
        check_stream(self.rate, self.channels)
        self._layout = first.layout
        names = [channel.name for channel in first.layout.channels]
        self.channel_mask = speakers.mask_of(names)
        self._order = speakers.wav_order(names)
        self._is_in_order = self._order == sorted(self._order)
        self._change: tuple[float, int, int] | None = None  # seconds, rate, channels

    def stamped(self, decoded: Iterable[Decoded]) -> Iterator[Stamped]:
        resampler, form, now = None, None, 0.0
        self._change = None
        for time, frame, length in decoded:
            start = None if time is None else round(time * self.rate)
            if frame is None:
                yield Stamped(start, np.zeros((round(length * self.rate), self.channels), "f4"))
                continue
            now = now if time is None else time
            if (new_form := (frame.sample_rate, frame.layout, frame.format.name)) != form:
                yield from self._resampled(resampler, None, None)
                resampler, form = self._resampler_for(frame, now), new_form
            now += length
            if resampler:
                yield from self._resampled(resampler, frame, start)
            else:
                yield Stamped(start, self._samples(frame))
        yield from self._resampled(resampler, None, None)

    def change(self, start: float) -> str | None:
        """The warning, if the format changed. The track begins `start` seconds into the file."""
        if not self._change:
            return None
        time, rate, channels = self._change
        return (
            f"at {seconds(start + time)} it changes to {_in_words(rate, channels)}. "
            f"That was converted to the {_in_words(self.rate, self.channels)} it begins with."
        )

    def _resampler_for(self, frame: av.AudioFrame, time: float) -> av.AudioResampler | None:
        form = (frame.sample_rate, frame.layout.nb_channels)
        if form == (self.rate, self.channels):
            if frame.format.name in ("flt", "fltp"):
                return None
            return av.AudioResampler("flt", threads=1)
        check_stream(*form)
        self._change = self._change or (time, *form)
        return av.AudioResampler("flt", self._layout, self.rate, threads=1)

    def _resampled(
        self, resampler: av.AudioResampler | None, frame: av.AudioFrame | None, start: int | None
    ) -> Iterator[Stamped]:
        """Without a frame, what the resampler still holds."""
        if resampler:
            for index, result in enumerate(resampler.resample(frame)):
                yield Stamped(None if index else start, self._samples(result))

    def _samples(self, frame: av.AudioFrame) -> Floats:
        block = np.empty((frame.samples, self.channels), np.float32)
        if frame.format.is_planar:
            for channel, plane in enumerate(frame.planes):
                block[:, channel] = np.frombuffer(memoryview(plane), np.float32, len(block))
        else:
            block.ravel()[:] = np.frombuffer(memoryview(frame.planes[0]), np.float32, block.size)
        return block if self._is_in_order else block.take(self._order, axis=1)


def _in_words(rate: int, channels: int) -> str:
    return f"{rate} Hz " + {1: "mono", 2: "stereo"}.get(channels, f"in {channels} channels")
