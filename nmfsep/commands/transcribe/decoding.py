"""From the picker's outputs for one key to its notes."""

from collections.abc import Iterator

import numpy as np

from nmfsep.commands.transcribe.detection import FrameNote
from nmfsep.commands.transcribe.note_picker import LOUDNESS, ONSET, RELEASE, SOUNDING
from nmfsep.dsp.attacks import peaks
from nmfsep.typing import Floats

_MIN_GAP = 2  # frames on either side of an onset that hold no other
_SHORTEST = 2  # frames
_LONGEST = 1500  # frames; bounds the search for a note's end
_RELEASE_WEIGHT = 3.0  # trust in the release output, against one frame of the sounding output
_SILENCE = -12.0  # summed log odds of sounding, below which no later sound belongs to the note


def decode(outputs: Floats, pitch: int, threshold: float) -> Iterator[FrameNote]:
    """`outputs` is (frames, 4). A note ends, at the latest, where the next begins."""
    probability = 0.5 + 0.5 * np.tanh(outputs[:, ONSET] / 2)
    frames = peaks(probability, _MIN_GAP, threshold)
    near = np.pad(probability, 1)[frames[:, None] + np.arange(3)]
    onsets = frames + (near[:, 2] - near[:, 0]) / near.sum(axis=1)
    for frame, onset, following in zip(frames, onsets, [*onsets[1:], len(outputs)], strict=False):
        ahead = outputs[frame : min(int(following) + 1, frame + _LONGEST)]
        offset = min(frame + _length(ahead), following)
        yield FrameNote(float(onset), float(offset), pitch, 10 * float(outputs[frame, LOUDNESS]))


def _length(ahead: Floats) -> int:
    """The most likely end: the key sounds in every frame before it, and is released there."""
    held = np.cumsum(ahead[:, SOUNDING]) - ahead[:, SOUNDING]
    score = held + _RELEASE_WEIGHT * ahead[:, RELEASE]
    over = np.logical_or.accumulate(held - np.maximum.accumulate(held) < _SILENCE)
    score[over] = score[:_SHORTEST] = -np.inf
    return max(int(score.argmax()), _SHORTEST)
