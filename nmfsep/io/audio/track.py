"""One sound track of one file, decoded by PyAV: its frames and their times."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import av
from av.container import InputContainer

from nmfsep.errors import InputError
from nmfsep.io.audio import container, packets
from nmfsep.io.audio.container import BARE, BROADCASTS, STAMPED, Log
from nmfsep.io.audio.damage import Damage
from nmfsep.io.audio.excerpt import not_audio
from nmfsep.io.audio.packets import Timed

# Their checksums can be trusted. Those of some MP3 encoders are wrong in sound files.
_CHECKED_CODECS = ("flac", "ac3", "eac3", "wavpack", "tta")
# iTunes notes, in hexadecimal: 0, the samples before the sound, those after, and its own.
_ITUNES_LENGTH = re.compile(r"(?: \w{8}){3} ([0-9A-F]{16})")
_MAX_LEAD = 60  # seconds; a track that starts earlier is of another programme, with its own clock
_MAX_PADDING = 4096  # samples after the end that an AAC encoder may have added
_MAX_LOST_AT_START = 500  # packets


class Decoded(NamedTuple):
    time: float | None  # seconds from the start of the file; None: after the frame before
    frame: av.AudioFrame | None  # None stands for a packet that could not be decoded
    seconds: float


class Track:
    def __init__(self, opened: InputContainer, number: int | None, log: Log) -> None:
        self.container, self.format = opened, container.format_of(opened)
        self.stream = container.choose_track(opened, number)
        codec = self.stream.codec_context
        codec.thread_count = 1  # so that its messages come from this thread
        if codec.name in _CHECKED_CODECS:
            codec.options = {"err_detect": "crccheck"}
        self._length_is_a_guess = any("Estimating duration" in text for *_, text in log)
        self.damage = Damage(self.format, (opened.format.name, codec.name), log)
        self._now = 0.0  # the file's clock after the latest frame
        self._last_frame_excess = 0.0  # seconds by which it outlasts its packet

        decoded = self._decode(packets.timed_packets(opened, self.stream))
        first = next(decoded, None)
        if first is None or first.frame is None:
            if self.format in BARE:
                raise not_audio()
            raise InputError("holds no sound that can be decoded. Copy or export it again.")
        self.first_frame = first.frame
        self.origin = self._time_zero(first.time or 0.0)
        self._decoded: Iterator[Decoded] = chain([first], decoded)
        # Whether a packet's time says exactly how much sound lies before it. Bare AAC may decode
        # to twice the samples that it announces.
        is_exact_aac = self.format == "aac" and abs(self._last_frame_excess) < 1e-6
        self.can_skip = self.format in (*STAMPED, "mp3", "mxf") or is_exact_aac

    def _time_zero(self, first_sound: float) -> float:
        """When the picture or any sound begins, on the file's clock: a player shows 0:00 then."""
        others = [*packets.pictures(self.container), *self.container.streams.audio]
        starts = [
            float(each.start_time * each.time_base)
            for each in others
            if each.time_base and each.start_time is not None
            if each.index != self.stream.index or self.damage.first_at is not None
        ]
        if self.format in BROADCASTS:
            return min([first_sound, *(each for each in starts if each > first_sound - _MAX_LEAD)])
        return max(0.0, min(first_sound, *starts)) if starts else first_sound

    def frames(self, start: float = 0.0) -> Iterator[Decoded]:
        """From a little before `start` seconds, or from the beginning. Call it once."""
        decoded = self._decoded
        if self.origin + start > self._now + packets.PRE_ROLL:
            self.stream.codec_context.flush_buffers()
            later = packets.packets_from(self.container, self.stream, self.origin + start)
            decoded = self._decode(later, settled=self.origin + start)
        for index, (time, frame, length) in enumerate(decoded):
            if time is None or (index and self.format not in STAMPED):
                yield Decoded(None, frame, length)
            else:
                yield Decoded(time - self.origin, frame, length)

    def _decode(self, timed: Iterator[Timed], settled: float | None = None) -> Iterator[Decoded]:
        """Times are on the file's clock. Damage before `settled` is outside the excerpt."""
        tick = float(self.stream.time_base or 0)
        has_begun, lost_seconds = False, 0.0
        for packet, time, offset in self._until_unreadable(timed):
            frames = self._frames_of(packet)
            self.damage.note_packet(is_decoded=frames is not None)
            packet_seconds = (packet.duration or 0) * tick
            if frames is None:
                lost_seconds += packet_seconds
                if not has_begun and self.damage.bad_packets > _MAX_LOST_AT_START:
                    return
            if not frames:
                continue
            is_joined_late = not has_begun and self.format in (*BARE, *BROADCASTS)
            is_before_excerpt = settled is not None and (time or 0) < settled
            self.damage.note_sound(self._now, matters=not (is_joined_late or is_before_excerpt))
            if lost_seconds and has_begun:
                yield Decoded(None, None, lost_seconds)
            has_begun, lost_seconds = True, 0.0
            for index, frame in enumerate(frames):
                start = None if frame.pts is None or index else frame.pts * tick + offset
                length = frame.samples / frame.sample_rate
                self._now = (self._now if start is None else start) + length
                self._last_frame_excess = length - (packet_seconds or length)
                yield Decoded(start, frame, length)

    def _until_unreadable(self, timed: Iterator[Timed]) -> Iterator[Timed]:
        try:
            yield from timed
        except av.FFmpegError:
            self.damage.is_cut = True

    def _frames_of(self, packet: av.Packet) -> list[av.AudioFrame] | None:
        """None if it cannot be decoded."""
        if packet.is_corrupt and self.damage.trusts_corrupt_flag:
            return None
        try:
            frames = self.stream.decode(packet)
        except av.FFmpegError:
            return None
        if frames and self.format == "mp3":  # its decoder gives each frame the rate of the last
            frames[0].sample_rate = self.stream.codec_context.sample_rate
        return frames

    @property
    def end(self) -> float:
        """Seconds from time 0 to the end of the latest frame."""
        return self._now - self.origin

    def claimed_end(self) -> float | None:
        """That of the track or else of the file, if the header says."""
        stream = self.stream
        if self._length_is_a_guess or self.format in (*BROADCASTS, "ogg"):
            return None
        if stream.duration and stream.time_base:
            end = (stream.start_time or 0) + stream.duration
            return float(end * stream.time_base) - self.origin
        return self.container.duration / av.time_base if self.container.duration else None

    def padding(self) -> float:
        """Once all is decoded, the last seconds that MP4 says are no part of the sound."""
        if self.format != "mov":
            return 0.0
        rate = self.first_frame.sample_rate
        excesses = []  # the most exact first
        if noted := _ITUNES_LENGTH.match(self.container.metadata.get("iTunSMPB", "")):
            excesses.append(self.end - int(noted[1], 16) / rate)
        excesses.append(self._last_frame_excess)
        excesses.append(self.end - (self.claimed_end() or self.end))
        return next((each for each in excesses if 0.5 < each * rate < _MAX_PADDING), 0.0)
