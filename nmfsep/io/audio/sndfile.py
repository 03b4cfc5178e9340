"""Decoding with libsndfile, and noticing what it passes over in silence."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import soundfile

from nmfsep.errors import InputError
from nmfsep.io.audio.decoding import BLOCK_VALUES, Decoder
from nmfsep.io.audio.excerpt import cut_short, seconds
from nmfsep.io.libsndfile import CallbackFile
from nmfsep.source import Metadata

_UNKNOWN_LENGTH = 2**62  # libsndfile reports this or more
# libsndfile trims a header's size to the bytes that are there, and says so only in its log.
_TRIMMED = re.compile(r"^\s*(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.M)


class Unsupported(Exception):
    """libsndfile cannot read the file, but PyAV may."""


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Or soundfile seeks after every read, which fails at a cut."""
        return False


class SndfileDecoder(Decoder):
    metadata = Metadata()

    def __init__(self, file: IO[bytes], samples: int | None = None) -> None:
        """`samples` is the length, where it is known better than libsndfile knows it."""
        self._file, self._callbacks = file, CallbackFile(file)
        with self._opened() as sound:
            self.rate, self.channels = sound.samplerate, sound.channels
            self.dtype = np.dtype(np.int16 if sound.subtype == "PCM_16" else np.float32)
            self._promised, self._log = sound.frames, sound.extra_info
            self._seeks_exactly = sound.subtype.startswith(("PCM", "FLOAT", "DOUBLE"))
        self._samples = samples

    def may_reach(self, sample: int) -> bool:
        return self._seeks_exactly and sample < self._promised < _UNKNOWN_LENGTH

    def blocks(self, first: int, last: int) -> Iterator[tuple[int, np.ndarray]]:
        self.warnings = []
        if self._seeks_exactly and 0 < first < self._promised:
            with self._opened() as sound:
                if self._seek(sound, first):
                    yield from self._blocks(sound, first, last)
                    return
        with self._opened() as sound:  # afresh: a failed seek leaves the FLAC decoder unusable
            yield from self._blocks(sound, 0, last)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        self._file.seek(0)
        try:
            with self._callbacks.calling():
                sound = _Sequential(self._callbacks, "r")
        except soundfile.LibsndfileError as error:
            raise Unsupported from error
        with sound:
            yield sound

    def _seek(self, sound: Any, sample: int) -> bool:
        try:
            with self._callbacks.calling():
                return sound.seek(sample) == sample
        except soundfile.LibsndfileError:
            return False

    def _blocks(self, sound: Any, position: int, last: int) -> Iterator[tuple[int, np.ndarray]]:
        while position < last:
            size = min(BLOCK_VALUES // self.channels, last - position)
            block = np.empty((size, self.channels), self.dtype)
            count, failed = self._read_into(block, sound, position)
            if failed and self._file.tell() < os.fstat(self._file.fileno()).st_size:
                raise InputError(
                    f"is damaged soon after {seconds(position / self.rate)}. "
                    "Copy it again, or leave that part out with --start and --duration."
                )
            if self._samples is not None:
                count = min(count, self._samples - position)
            yield position, block[:count]
            position += count
            if count < size or failed:
                self._check_length(position, failed)
                return

    def _read_into(self, block: np.ndarray, sound: Any, position: int) -> tuple[int, bool]:
        """How many samples were read, and whether the decoder then met an error."""
        with self._callbacks.calling():
            try:
                return sound.buffer_read_into(block, self.dtype.name), False
            except soundfile.LibsndfileError:
                # Codings that cannot seek, such as GSM, cannot tell their position either.
                return (sound.tell() - position if self._seeks_exactly else 0), True

    def _check_length(self, samples: int, failed: bool) -> None:
        promised = self._promised if self._samples is None else self._samples
        if trimmed := _TRIMMED.findall(self._log):
            claimed, present = map(int, trimmed[-1])
            if present + 1 < claimed < 0x7F000000:  # one is a pad byte; more, a pipe's placeholder
                promised = promised * claimed // max(present, 1)
        if samples < promised < _UNKNOWN_LENGTH:
            self.warnings.append(cut_short(samples / self.rate, promised / self.rate))
        elif failed and samples < promised:
            self.warnings.append(f"the file breaks off at {seconds(samples / self.rate)}.")
