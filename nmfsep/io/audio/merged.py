"""Several files as the channels of one recording."""

from collections.abc import Mapping

import numpy as np

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.io.audio.pcm import FileSource
from nmfsep.source import Source
from nmfsep.typing import Floats


class MergedSource(Source):
    """All channels of each file, in order. `files` are by the names that messages give them."""

    def __init__(self, files: Mapping[str, FileSource]) -> None:
        (first_name, first), *others = files.items()
        for name, other in others:
            if other.rate != first.rate:
                raise InputError(
                    f"{name} has {other.rate} Hz, but {first_name} has {first.rate}. The files of "
                    "one recording have one rate: check them, or resample this one."
                )
            if other.samples != first.samples:
                raise InputError(
                    f"{name} has {other.samples} samples ({other.duration:.3f} s), but "
                    f"{first_name} has {first.samples} ({first.duration:.3f} s). The lengths must "
                    "agree: if they begin on the same sample, cut them with --duration."
                )
        channels = sum(each.channels for each in files.values())
        if channels > limits.MAX_CHANNELS:
            raise InputError(
                f"the files have {channels} channels in all, and the limit is "
                f"{limits.MAX_CHANNELS}. Leave some out."
            )
        super().__init__(first.rate, channels, first.samples, first.start)
        self._files = list(files.values())
        self.metadata = first.metadata
        self.warnings = tuple(
            f"{name}: {text}" for name, each in files.items() for text in each.warnings
        )

    def _read(self, first: int, last: int) -> Floats:
        return np.hstack([each.read(first, last) for each in self._files])
