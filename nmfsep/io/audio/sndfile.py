"""Decoding with libsndfile, and noticing what it passes over in silence."""

import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from nmfsep.errors import InputError
from nmfsep.io.audio.decoding import BLOCK_VALUES, Decoder, Unsupported
from nmfsep.io.audio.excerpt import cut_short, seconds

_UNKNOWN_LENGTH = 2**62  # libsndfile reports this or more
# libsndfile trims a header's size to the bytes that are there, and says so only in its log.
_TRIMMED = re.compile(r"^\s*(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.M)
_stderr_lock = threading.Lock()


@contextmanager
def decoder(file: IO[bytes], warnings: Sequence[str] = ()) -> Iterator[Decoder]:
    reader = _Reader(file.fileno(), warnings)
    try:
        yield reader
    finally:
        reader.sound.close()


class _Reader(Decoder):
    def __init__(self, descriptor: int, warnings: Sequence[str]) -> None:
        import soundfile

        self._descriptor, self._failure = descriptor, soundfile.LibsndfileError
        try:
            self.sound = _open(descriptor)
        except self._failure as error:
            raise Unsupported("its header is damaged or its coding is unusual") from error
        self.rate, self.channels = self.sound.samplerate, self.sound.channels
        self.dtype = np.dtype(np.int16 if self.sound.subtype == "PCM_16" else np.float32)
        self.warnings = list(warnings)

    def reaches(self, sample: int) -> bool:
        if not sample < self.sound.frames < _UNKNOWN_LENGTH:
            return False
        found = self._seek(sample) and self._read_into(np.empty((1, self.channels), self.dtype))[0]
        self._rewind()
        return bool(found)

    def skip(self, samples: int) -> int:
        exact = self.sound.subtype.startswith(("PCM", "FLOAT", "DOUBLE"))
        if not exact or not 0 < samples < self.sound.frames:
            return 0
        if self._seek(samples):
            return samples
        self._rewind()
        return 0

    def blocks(self, most: int) -> Iterator[np.ndarray]:
        position = self.sound.tell()
        end = position + most
        while position < end:
            size = min(BLOCK_VALUES // self.channels, end - position)
            block = np.empty((size, self.channels), self.dtype)
            count, failed = self._read_into(block)
            if failed and self._has_unread_bytes():
                raise InputError(
                    f"is damaged soon after {seconds(position / self.rate)}. "
                    "Copy it again, or leave that part out with --start and --duration."
                )
            yield block[:count]
            position += count
            if count < size or failed:
                self._check_length(position, failed)
                return

    def _read_into(self, block: np.ndarray) -> tuple[int, bool]:
        """How many samples were read, and whether the decoder then met an error."""
        before = self.sound.tell()
        try:
            with _muted_stderr():
                return self.sound.buffer_read_into(block, self.dtype.name), False
        except self._failure:
            return self.sound.tell() - before, True

    def _seek(self, sample: int) -> bool:
        try:
            with _muted_stderr():
                return self.sound.seek(sample) == sample
        except self._failure:
            return False

    def _rewind(self) -> None:
        """By opening again: a failed seek leaves the FLAC decoder unusable."""
        self.sound.close()
        self.sound = _open(self._descriptor)

    def _has_unread_bytes(self) -> bool:
        return os.lseek(self._descriptor, 0, os.SEEK_CUR) < os.fstat(self._descriptor).st_size

    def _check_length(self, samples: int, failed: bool) -> None:
        promised = self.sound.frames
        if trimmed := _TRIMMED.findall(self.sound.extra_info):
            claimed, present = map(int, trimmed[-1])
            if claimed < 0x7F000000:  # more is a pipe's placeholder
                promised = promised * claimed // max(present, 1)
        if samples < promised < _UNKNOWN_LENGTH:
            self.warnings.append(cut_short(samples / self.rate, promised / self.rate))
        elif failed and samples < promised:
            self.warnings.append(f"the file breaks off at {seconds(samples / self.rate)}.")


def _open(descriptor: int) -> Any:
    import soundfile

    class Sequential(soundfile.SoundFile):
        def seekable(self) -> bool:
            """Or soundfile seeks after every read, which garbles MP3 and fails at a cut."""
            return False

    os.lseek(descriptor, 0, os.SEEK_SET)
    with _muted_stderr():
        return Sequential(os.dup(descriptor))  # a copy: libsndfile closes it if opening fails


@contextmanager
def _muted_stderr() -> Iterator[None]:
    """The MP3 decoder prints its remarks from C, and libsndfile has no switch for that."""
    with _stderr_lock, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        kept = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(kept, 2)
            os.close(kept)
