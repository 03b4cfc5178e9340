"""Packets as FFmpeg should have given them, where it is known to go wrong on sound files."""

import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress

import av
from av.container import InputContainer
from av.stream import Stream

_TAG = re.compile(rb"ID3|TAG|APETAGEX|LYRICS")
_FRAME = re.compile(rb"\xff[\xe2\xe3\xf0-\xf5\xf8-\xfd]")
_MAX_PADDING = 512  # zero bytes at the end; more may be an unfinished download


def all_packets(container: InputContainer, streams: Sequence[Stream]) -> Iterator[av.Packet]:
    """If another track appears midway, as in a broadcast, PyAV may fail after the last packet."""
    with suppress(IndexError):
        yield from container.demux(*streams)


def mp3_packets(packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
    """FFmpeg takes for frames the tags between joined files, and a frame that is cut or zeroed."""
    sizes: dict[bytes, int] = {}  # by the two bytes of a header that decide the size
    is_in_tag, states_length, dropped = False, False, 0
    for packet in packets:
        if not packet.size:
            yield packet
            continue
        head = bytes(memoryview(packet)[:8])
        is_frame = bool(_FRAME.match(head))
        is_in_tag = not is_frame and (is_in_tag or bool(_TAG.match(head)))
        if not sizes:
            states_length = packet.has_sidedata("skip_samples")  # then a shortfall will show
        is_zeros = not is_frame and not any(memoryview(packet))
        is_padding = is_zeros and (states_length or packet.size < _MAX_PADDING)
        if is_in_tag or is_padding:
            dropped += packet.duration or 0
            continue
        if not head[0] or (is_frame and packet.size < sizes.setdefault(head[1:3], packet.size)):
            packet.is_corrupt = True
        if dropped and packet.pts is not None:
            packet.pts -= dropped
        yield packet


def vorbis_packets(packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
    """Where all sound lies in one Ogg page, as in a short sample, FFmpeg cuts off the end of it.

    It counts the first packet as sound, although that only prepares the decoder.
    """
    first = next(packets)
    yield first
    for packet in packets:
        if first.pts == 0 and packet.pos == first.pos and packet.has_sidedata("skip_samples"):
            skip = packet.get_sidedata("skip_samples")
            at_start, at_end = struct.unpack_from("<II", skip)
            skip.update(struct.pack("<II2x", at_start, max(0, at_end - (first.duration or 0))))
            packet.set_sidedata(skip)
        yield packet
