"""Mains hum looks like a low note that begins with the recording and never ends."""

import numpy as np

from nmfsep.commands.transcribe.detection import Detection, FrameNote
from nmfsep.dsp.bands import power
from nmfsep.dsp.medians import quantile
from nmfsep.dsp.pitch import midi_to_hz, spectral_peaks
from nmfsep.dsp.stft import Stft, fast_length
from nmfsep.source import Source
from nmfsep.typing import Floats

_HIGHEST_HUM = 47  # the MIDI pitch of 120 Hz
_MIN_RISE = 2.0  # times its pitch's floor; more would take soft notes for hum
_SETTLED = (0.08, 0.2)  # seconds after an onset, when its click has passed
_FLOOR_QUANTILE = 0.1  # a level that is exceeded nine tenths of the time is always there
_LONGEST_NOTE = 12.0  # seconds; a low sound that never changes in more is a motor or a fan
_MAINS = np.array([50, 60, 100, 120])  # Hz
_MAINS_ERROR = 0.007  # of those; the nearest keys are 0.02 away
_MIN_STEADY_SHARE = 0.6  # of the power, in a recording of nothing but hum
_MIN_LOW_PARTIAL = 0.1  # of the strongest steady partial


def without_hum(detection: Detection, source: Source) -> list[FrameNote]:
    """A note is steady if it never rises above the level that its pitch has throughout.

    Steady notes are dropped only if one of them is hum, so a test tone is still a note.
    """
    curves = dict(zip(detection.pitches, detection.activations, strict=True))
    played = {note.pitch for note in detection.notes}
    floors = {pitch: quantile(curves[pitch], _FLOOR_QUANTILE) for pitch in played}
    early, late = (round(seconds / detection.analyser.stft.step) for seconds in _SETTLED)

    def is_steady(note: FrameNote) -> bool:
        after = curves[note.pitch][max(round(note.onset), 0) :][early : late + 1]
        return bool(after.max(initial=0) < _MIN_RISE * floors[note.pitch])

    steady = set(filter(is_steady, detection.notes))
    low = {note.pitch for note in steady if note.pitch <= _HIGHEST_HUM}
    if any(source.duration > _LONGEST_NOTE or _is_mains(source, pitch) for pitch in low):
        return [note for note in detection.notes if note not in steady]
    return detection.notes


def _is_mains(source: Source, pitch: int) -> bool:
    """Whether the strongest lasting partial of that pitch is in tune with 50 or 60 Hz."""
    window = fast_length(min(source.duration, 1) * source.rate)
    stft = Stft(source.rate, window, window // 2, padding=2)
    lasting = np.median(power(stft.analyse(source, 1, max(2, stft.frames(source) - 2))), axis=0)
    frequencies, heights = spectral_peaks(np.sqrt(lasting), stft.frequencies)
    numbers = np.clip(np.rint(frequencies / midi_to_hz(pitch)), 1, 6)
    own = np.abs(np.log2(frequencies / numbers / midi_to_hz(pitch))) < 1 / 12
    if not own.any():
        return False
    fundamental = (frequencies / numbers)[own][heights[own].argmax()]
    return bool(np.abs(fundamental / _MAINS - 1).min() < _MAINS_ERROR)


def is_only_hum(V: Floats, frequencies: Floats) -> bool:
    """Whether most of V (frames, bins) never changes, and some of that is low.

    Blind NMF would spend its components on the flicker between such close partials.
    """
    sample = V[:: 1 + len(V) // 2000]
    steady = np.quantile(sample, _FLOOR_QUANTILE, axis=0)
    is_low = (
        steady[frequencies < midi_to_hz(_HIGHEST_HUM + 1)].max() > _MIN_LOW_PARTIAL * steady.max()
    )
    mean_power = np.square(sample).sum(axis=1).mean()
    return bool(is_low and steady @ steady > _MIN_STEADY_SHARE * mean_power)
