"""Mains hum looks like a low note that begins with the recording and never ends."""

import numpy as np

from nmfsep.commands.transcribe.detection import Detection, FrameNote
from nmfsep.dsp.pitch import hertz
from nmfsep.typing import Floats

_HIGHEST_HUM = 47  # the MIDI pitch of 120 Hz
_MIN_RISE = 2.0  # times its pitch's floor; more would take soft notes for hum
_SETTLED = (0.08, 0.2)  # seconds after an onset, when its click has passed
_FLOOR_QUANTILE = 0.1  # a level that is exceeded nine tenths of the time is always there
_MIN_STEADY_SHARE = 0.6  # of the power, in a recording of nothing but hum
_MIN_LOW_PARTIAL = 0.1  # of the strongest steady partial


def without_hum(detection: Detection) -> list[FrameNote]:
    """A note is steady if it never rises above the level that its pitch has throughout.

    Steady notes are dropped only if one of them is low, so a test tone is still a note.
    """
    curves = dict(zip(detection.pitches, detection.activations, strict=True))
    played = {note.pitch for note in detection.notes}
    floors = {pitch: np.quantile(curves[pitch], _FLOOR_QUANTILE) for pitch in played}
    early, late = (round(seconds / detection.analyser.stft.step) for seconds in _SETTLED)

    def is_steady(note: FrameNote) -> bool:
        after = curves[note.pitch][max(round(note.onset), 0) :][early : late + 1]
        return bool(after.max(initial=0) < _MIN_RISE * floors[note.pitch])

    steady = set(filter(is_steady, detection.notes))
    if all(note.pitch > _HIGHEST_HUM for note in steady):
        return detection.notes
    return [note for note in detection.notes if note not in steady]


def is_only_hum(V: Floats, frequencies: Floats) -> bool:
    """Whether most of V (frames, bins) never changes, and some of that is low.

    Blind NMF would spend its components on the flicker between such close partials.
    """
    sample = V[:: 1 + len(V) // 2000]
    steady = np.quantile(sample, _FLOOR_QUANTILE, axis=0)
    is_low = steady[frequencies < hertz(_HIGHEST_HUM + 1)].max() > _MIN_LOW_PARTIAL * steady.max()
    mean_power = np.square(sample).sum(axis=1).mean()
    return bool(is_low and steady @ steady > _MIN_STEADY_SHARE * mean_power)
