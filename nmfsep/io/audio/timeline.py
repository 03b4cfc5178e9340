"""From blocks with time stamps to unbroken audio, so that sound stays under its picture.

Stamps are rounded, and those of phones and screen recorders jitter. Acting on each would put
clicks into sound that is whole, so only a shift that lasts is taken for a hole or an overlap.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from statistics import median_low
from typing import NamedTuple

import numpy as np

from nmfsep.io.audio.decoding import BLOCK_VALUES
from nmfsep.typing import Floats

_MIN_JUMP = 0.01  # seconds: less than a lost packet, and more than any rounding
_MAX_DRIFT = 0.1  # seconds that the stamps may creep away from the count of samples
_LOOK_AHEAD = 50  # blocks, about a second, for which a shift must last
_DRIFT_WEIGHT = 0.05  # of each block in the running mean of the drift


class Stamped(NamedTuple):
    start: int | None  # the sample at which it should begin; None: after the block before
    block: Floats  # (samples, channels)


class Timeline:
    def __init__(self, rate: int, position: int = 0) -> None:
        self.position = position  # the next sample to come
        self.holes: list[range] = []  # samples that were filled with silence
        self._min_jump, self._max_drift = _MIN_JUMP * rate, _MAX_DRIFT * rate
        self._drift = 0.0  # samples by which the stamps have lately been ahead

    def unbroken(self, stamped: Iterable[Stamped], is_midway: bool) -> Iterator[Floats]:
        """A track's first stamp is obeyed. Midway, one may be off, so the next have a say."""
        overlap = 0  # samples still to be dropped
        for index, coming in enumerate(_with_those_ahead(stamped)):
            start, block = coming[0]
            if start is not None:
                if index == 0 and is_midway:
                    start = self._agreed_start(start, coming)
                shift = start - (self.position - overlap)
                if index == 0 or self._is_real(shift, coming):
                    if index and shift > overlap:
                        self.holes.append(range(self.position, start))
                    overlap, self._drift = max(0, self.position - start), 0.0
                    yield from self._silence_until(start, block.shape[1])
                else:
                    self._drift += _DRIFT_WEIGHT * (shift - self._drift)
            block, overlap = block[overlap:], max(0, overlap - len(block))
            self.position += len(block)
            yield block

    def _agreed_start(self, start: int, coming: deque[Stamped]) -> int:
        """The median of what the stamps imply, as far as the next hole."""
        starts = _shifts(start, coming)
        return median_low(each for each in starts if abs(each - start) < self._max_drift)

    def _is_real(self, shift: int, coming: deque[Stamped]) -> bool:
        if abs(shift - self._drift) < self._min_jump and abs(shift) < self._max_drift:
            return False
        shifts = _shifts(shift, coming)
        if min(shifts) >= self._max_drift or max(shifts) <= -self._max_drift:
            return True
        if len(coming) < _LOOK_AHEAD / 4:  # at the end, too few are left to tell it from jitter
            return False
        return max(min(shifts) - self._drift, self._drift - max(shifts)) >= self._min_jump

    def _silence_until(self, end: int, channels: int) -> Iterator[Floats]:
        while self.position < end:
            samples = min(end - self.position, BLOCK_VALUES // channels)
            self.position += samples
            yield np.zeros((samples, channels), np.float32)


def _shifts(first_shift: int, coming: deque[Stamped]) -> list[int]:
    """How far each stamp would be ahead if these blocks were simply joined."""
    position = (coming[0].start or 0) - first_shift
    shifts = []
    for start, block in coming:
        if start is not None:
            shifts.append(start - position)
        position += len(block)
    return shifts


def _with_those_ahead(stamped: Iterable[Stamped]) -> Iterator[deque[Stamped]]:
    """Each in turn at the head of a queue of those that follow it."""
    coming: deque[Stamped] = deque()
    values = 0
    for each in stamped:
        coming.append(each)
        values += each.block.size
        while len(coming) > _LOOK_AHEAD or values > 16 * BLOCK_VALUES:
            yield coming
            values -= coming.popleft().block.size
    while coming:
        yield coming
        coming.popleft()
