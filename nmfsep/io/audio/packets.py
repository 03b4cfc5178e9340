"""A track's packets, with their times on one clock that never starts again."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import av
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Discard, Disposition, Stream

from nmfsep.io.audio import repairs
from nmfsep.io.audio.container import BROADCASTS, format_of

_INDEXED = ("mov", "matroska")
_MAX_HOLE = 10.0  # seconds; a longer jump needs the picture or the header to bear it out
_MAX_OVERLAP = 0.5  # seconds; a longer jump back is a new start
PRE_ROLL = 2.0  # seconds that a decoder is given to settle after a skip


class Timed(NamedTuple):
    packet: av.Packet
    time: float | None  # seconds
    offset: float  # seconds that were added to its stamp


class _PictureClock:
    """The stamps through which the picture has run since it last jumped."""

    def __init__(self) -> None:
        self._since = self._now = -math.inf

    def advance(self, stamp: float) -> None:
        if abs(stamp - self._now) > _MAX_HOLE:
            self._since = stamp
        self._now = stamp

    def ran(self, start: float, end: float) -> bool:
        lead = _MAX_HOLE / 2  # by which either may be stored ahead of the other
        return self._since < start + lead and self._now > end - lead


def pictures(container: InputContainer) -> list[Stream]:
    """The video tracks, less cover art."""
    return [
        each for each in container.streams.video if Disposition.attached_pic not in each.disposition
    ]


def timed_packets(container: InputContainer, track: AudioStream) -> Iterator[Timed]:
    """The last is empty, and flushes the decoder."""
    is_broadcast = format_of(container) in BROADCASTS
    claimed_end = math.inf
    if container.duration:
        claimed_end = (max(container.start_time or 0, 0) + container.duration) / av.time_base
    picture, tick = _PictureClock(), float(track.time_base or 0)
    offset, expected = 0.0, None
    for packet in _demuxed(container, track, picture):
        time = None
        if packet.pts is not None:
            stamp = packet.pts * tick
            jump = 0.0 if expected is None else stamp + offset - expected
            is_borne_out = picture.ran(stamp - jump, stamp) if is_broadcast else stamp < claimed_end
            if jump < -_MAX_OVERLAP or (jump > _MAX_HOLE and not is_borne_out):
                offset -= jump
            time = expected = stamp + offset
        if expected is not None:
            expected += (packet.duration or 0) * tick
        yield Timed(packet, time, offset)


def _demuxed(
    container: InputContainer, track: AudioStream, picture: _PictureClock
) -> Iterator[av.Packet]:
    format = format_of(container)
    wanted = [track, *pictures(container)[:1]] if format in BROADCASTS else [track]
    if format in _INDEXED:  # elsewhere, a cut in another track may be the only sign of one
        for stream in container.streams:
            if stream.index != track.index:
                stream.discard = Discard.all
    packets = repairs.all_packets(container, wanted)
    if format == "mp3":
        packets = repairs.mp3_packets(packets)
    if (format, track.codec_context.name) == ("ogg", "vorbis"):
        packets = repairs.vorbis_packets(packets)
    for packet in packets:
        if len(wanted) == 1 or packet.stream.index == track.index:
            yield packet
        elif packet.dts is not None:
            picture.advance(float(packet.dts * packet.time_base))


def packets_from(container: InputContainer, track: AudioStream, time: float) -> Iterator[Timed]:
    """From a little before `time`, or before the end if that comes first. None is decoded.

    Without an index, only reading all packets before it finds a time exactly.
    """
    if format_of(container) in _INDEXED and track.time_base:
        try:
            container.seek(int((time - PRE_ROLL) / track.time_base), stream=track)
        except av.FFmpegError:
            container.seek(0)
    packets = timed_packets(container, track)
    recent: deque[Timed] = deque()
    for each in packets:
        recent.append(each)
        if each.time is not None:
            if each.time >= time:
                break
            while len(recent) > 3 and (recent[1].time or 0) < each.time - PRE_ROLL:
                recent.popleft()
    return chain(recent, packets)
