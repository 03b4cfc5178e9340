"""Decoding with PyAV: MP3, Ogg, M4A, video, and whatever else libsndfile does not read."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import IO

import av
import numpy as np

from nmfsep.errors import InputError
from nmfsep.io.audio import container, ogg
from nmfsep.io.audio.conversion import Converter
from nmfsep.io.audio.decoding import Decoder
from nmfsep.io.audio.excerpt import TRACK_ADVICE, not_audio, seconds
from nmfsep.io.audio.timeline import Timeline
from nmfsep.io.audio.track import Track
from nmfsep.source import Metadata

_MIN_SKIP = 30  # seconds; less is decoded in no time, which is exact in every format
_COPY_BYTES = 1 << 20


def is_readable(head: bytes) -> bool:
    """Whether a stream that begins so is in a format that we read."""
    with container.captured_log(), tempfile.TemporaryFile() as file:
        file.write(head)
        file.flush()
        try:
            with container.open_container(file):
                return True
        except (av.FFmpegError, OSError):
            return False


class PyAvDecoder(Decoder):
    dtype = np.dtype(np.float32)

    def __init__(self, file: IO[bytes], kind: str | None, number: int | None) -> None:
        """`kind` is what the file's first bytes announce, and `number` the track, from 1."""
        self._file, self._kind, self._number = file, kind, number
        self._links = ogg.links(file) if kind == "ogg" else []
        with self._opened(0) as track:
            self._converter = Converter(track.first_frame)
            self._can_skip = track.can_skip and len(self._links) < 2
            self._claimed_seconds = (track.container.duration or 0) / av.time_base
            tracks = [each.index for each in track.container.streams.audio]
            used, name = 1 + tracks.index(track.stream.index), container.name_of(track.stream)
            tags = container.tags_of(track.container, track.stream)
        self.rate, self.channels = self._converter.rate, self._converter.channels
        self.metadata = Metadata(tags, self._converter.channel_mask, used)
        self._choice = None
        if len(tracks) > 1 and not number:
            which = f"track {used} ({name})" if name else f"track {used}"
            self._choice = f"it has {len(tracks)} sound tracks, and {which} was used.{TRACK_ADVICE}"

    def may_reach(self, sample: int) -> bool:
        return self._can_skip and sample < self._claimed_seconds * self.rate

    def blocks(self, first: int, last: int) -> Iterator[tuple[int, np.ndarray]]:
        self.warnings = [self._choice] if self._choice else []
        skip = first if self._can_skip and first > _MIN_SKIP * self.rate else 0
        position = 0
        for link in range(max(1, len(self._links))):
            try:
                with self._opened(link) as track:
                    for start, block in self._blocks_of(track, position, skip, last):
                        yield start, block
                        position = start + len(block)
            except InputError:
                if not link:
                    raise
                self._warn(f"a part at {seconds(position / self.rate)} is damaged, and left out.")
            if position >= last:
                return

    def _blocks_of(
        self, track: Track, offset: int, skip: int, last: int
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Of a track that begins at sample `offset`, from its sample `skip` or a little before."""
        stamped = self._converter.stamped(track.frames(skip / self.rate))
        head = next(stamped, None)
        if head is None or (skip and head.start is None):
            raise InputError("is damaged where the excerpt begins. Give another --start.")
        timeline = Timeline(self.rate, min(skip, max(0, head.start or 0)))
        for block in timeline.unbroken(chain([head], stamped), is_midway=skip > 0):
            yield offset + timeline.position - len(block), block
            if offset + timeline.position >= last:
                break
        self._review(track, timeline.holes, offset, is_at_end=offset + timeline.position < last)

    def _review(self, track: Track, holes: list[range], offset: int, is_at_end: bool) -> None:
        """Warn of what was wrong with a track that begins at sample `offset`."""
        damage, start = track.damage, offset / self.rate
        damage.check_is_audio()
        if holes and damage.explains_holes and damage.first_at is None:
            self._warn(_missing(holes[0], offset, self.rate))
        self._warn(damage.warning(start - track.origin))
        self._warn(self._converter.change(start))
        if is_at_end:
            claimed = track.claimed_end()
            self._warn(damage.final_warning(start + track.end, claimed and start + claimed))
            self.padding = round(track.padding() * self.rate)

    def _warn(self, warning: str | None) -> None:
        """Of a chain's many links, a few are enough."""
        if warning and len(self.warnings) < 4:
            self.warnings.append(warning)

    @contextmanager
    def _opened(self, link: int) -> Iterator[Track]:
        """The file, or that link of an Ogg chain."""
        with ExitStack() as stack:
            file = self._file
            if len(self._links) > 1:
                file = stack.enter_context(tempfile.TemporaryFile())
                _copy(self._file, self._links[link], file)
            log = stack.enter_context(container.captured_log())
            is_cut = self._kind == "ogg" and ogg.is_cut_short(file)
            try:
                opened = stack.enter_context(container.open_container(file))
                track = Track(opened, self._number, log)
                track.damage.is_cut |= is_cut
                yield track
            except av.FFmpegError as error:
                if self._kind in (None, "bare"):
                    raise not_audio() from error
                raise InputError(
                    f"is damaged, or in a form that cannot be read ({_cause(error, log)}). "
                    "Copy or export it again."
                ) from error


def _missing(hole: range, offset: int, rate: int) -> str:
    return (
        f"{seconds(len(hole) / rate)} are missing near {seconds((offset + hole.start) / rate)}, "
        "as when a file is damaged. Silence stands in for them."
    )


def _copy(file: IO[bytes], part: range, target: IO[bytes]) -> None:
    for position in part[::_COPY_BYTES]:
        file.seek(position)
        target.write(file.read(min(_COPY_BYTES, part.stop - position)))
    target.flush()


def _cause(error: av.FFmpegError, log: container.Log) -> str:
    text = log[-1][2] if log else error.strerror
    return "".join(filter(str.isprintable, text or ""))[:100].rstrip(". ")
