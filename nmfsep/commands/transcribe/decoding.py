"""From the picker's outputs for one key to its notes."""

from collections.abc import Iterator

import numpy as np

from nmfsep.commands.transcribe.detection import FrameNote
from nmfsep.commands.transcribe.note_picker import LOUDNESS, ONSET, RELEASE, SOUNDING
from nmfsep.dsp.attacks import pick_peaks
from nmfsep.typing import Floats

_MIN_GAP = 2  # frames on either side of an onset that hold no other
_SHORTEST = 2  # frames
_LONGEST = 1500  # frames; bounds the search for a note's end
_SILENCE_WEIGHT = 0.02  # trust in the sounding output, whose frames repeat each other's errors
_CLOSE_FRAMES, _CLOSE_SHARE = 2, 0.15  # ends this near, or within this share of the length, agree


def decode(outputs: Floats, pitch: int, threshold: float) -> Iterator[FrameNote]:
    """`outputs` is (frames, 4). A note ends, at the latest, where the next begins."""
    probability = 0.5 + 0.5 * np.tanh(outputs[:, ONSET].astype(np.float32) / 2)
    if probability.max(initial=0) <= threshold:  # most keys are never played
        return
    frames = pick_peaks(probability, _MIN_GAP, threshold)
    near = np.pad(probability, 1)[frames[:, None] + np.arange(3)]
    onsets = frames + (near[:, 2] - near[:, 0]) / near.sum(axis=1)
    for frame, onset, following in zip(frames, onsets, [*onsets[1:], len(outputs)], strict=False):
        ahead = outputs[frame : min(int(following) + 1, frame + _LONGEST)].astype(np.float32)
        offset = min(frame + _length(ahead), following)
        yield FrameNote(float(onset), float(offset), pitch, 10 * float(outputs[frame, LOUDNESS]))


def _length(ahead: Floats) -> float:
    """In frames: the middle of the most probable group of lengths that agree with each other.

    The release output is the probability that a note ends in a frame if it has lasted until then.
    """
    ends, lasts = -np.logaddexp(0, -ahead[:, RELEASE]), -np.logaddexp(0, ahead[:, RELEASE])
    lasts += _SILENCE_WEIGHT * np.minimum(ahead[:, SOUNDING], 0)
    ends[:_SHORTEST], lasts[:_SHORTEST] = -np.inf, 0
    log_probability = np.append(ends, 0) + np.append(0, np.cumsum(lasts))
    probability = np.exp(log_probability - log_probability.max())

    lengths = np.arange(len(probability))
    reach = np.maximum(_CLOSE_FRAMES, _CLOSE_SHARE * lengths).astype(int)
    first, last = np.maximum(lengths - reach, 0), np.minimum(lengths + reach + 1, len(lengths))
    cumulative = np.append(0, np.cumsum(probability))
    best = np.argmax(cumulative[last] - cumulative[first])
    group = slice(first[best], last[best])
    return float(lengths[group] @ probability[group] / probability[group].sum())
