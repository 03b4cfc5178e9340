"""Audio in short blocks as it arrives, with nothing kept."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.io.audio.excerpt import check_not_empty
from nmfsep.io.audio.pcm import to_floats
from nmfsep.io.audio.raw import Layout
from nmfsep.io.audio.recording import open_audio
from nmfsep.io.audio.stream import read_wav_header, standard_input
from nmfsep.typing import Floats


class LiveAudio(NamedTuple):
    rate: int
    channels: int
    read: Callable[[int], Floats]  # waits for that many samples; gives fewer only at the end

    def blocks(self, seconds: float) -> Iterator[Floats]:
        """Whole blocks of (samples, channels), which end at multiples of `seconds`."""
        for count in itertools.count():
            samples = round((count + 1) * seconds * self.rate) - round(count * seconds * self.rate)
            if len(block := self.read(samples)) < samples:
                return
            yield block


@contextmanager
def open_live(path: Path | None, raw: Layout | None, track: int | None) -> Iterator[LiveAudio]:
    """Standard input or a named pipe, as WAV or `raw`; or a file of any format."""
    with ExitStack() as stack:
        if path is None:
            yield _from_pipe(standard_input(), raw)
        elif path.is_fifo():
            yield _from_pipe(stack.enter_context(path.open("rb")), raw)
        else:
            source, position = stack.enter_context(open_audio(path, raw=raw, track=track)), 0

            def read(samples: int) -> Floats:
                nonlocal position
                first, position = position, min(position + samples, source.samples)
                return source.read(first, position)

            yield LiveAudio(source.rate, source.channels, read)


def _from_pipe(pipe: IO[bytes], raw: Layout | None) -> LiveAudio:
    layout = raw or _wav_layout(pipe)

    def read(samples: int) -> Floats:
        data = pipe.read(samples * layout.stride)
        audio = to_floats(data[: len(data) - len(data) % layout.stride], layout)
        # One damaged sample should not end a run of days.
        return np.where(abs(audio) < limits.MAX_PEAK, audio, np.float32(0))

    return LiveAudio(layout.rate, layout.channels, read)


def _wav_layout(pipe: IO[bytes]) -> Layout:
    head, layout = read_wav_header(pipe)
    check_not_empty(head)
    if not layout:
        raise InputError(
            "is no uncompressed WAV, which is what can be read as it arrives. Pipe WAV in, or "
            "describe headerless samples with --raw, as in s16le:16000:6."
        )
    return layout
