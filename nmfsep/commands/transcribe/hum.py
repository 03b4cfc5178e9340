"""Mains hum looks like a low note that begins with the recording and never ends."""

import numpy as np

from nmfsep.commands.transcribe.findings import Findings, Found
from nmfsep.dsp.pitch import hertz
from nmfsep.typing import Floats

_HIGHEST = 47  # the MIDI pitch of 120 Hz
_STANDS_OUT = 2.0  # times its pitch's floor
_SETTLED = (0.08, 0.2)  # seconds after an onset


def without_hum(findings: Findings) -> list[Found]:
    """If a low note never rises above what its pitch has throughout, no such note is kept.

    Without a low one they all are, so that a steady test tone is still a note.
    """
    curves = dict(zip(findings.pitches, findings.activations, strict=True))
    floors = {pitch: np.quantile(curves[pitch], 0.1) for pitch in {n.pitch for n in findings.found}}
    early, late = (round(seconds / findings.analyser.stft.step) for seconds in _SETTLED)

    def is_steady(note: Found) -> bool:
        after = curves[note.pitch][max(round(note.onset), 0) :][early : late + 1]
        return bool(after.max(initial=0) < _STANDS_OUT * floors[note.pitch])

    steady = set(filter(is_steady, findings.found))
    if all(note.pitch > _HIGHEST for note in steady):
        return findings.found
    return [note for note in findings.found if note not in steady]


def is_only_hum(V: Floats, frequencies: Floats) -> bool:
    """Whether most of V (frames, bins) never changes, and some of that is low.

    Blind NMF would spend its components on the flicker between such close partials.
    """
    sample = V[:: 1 + len(V) // 2000]
    steady = np.quantile(sample, 0.1, axis=0)
    is_low = steady[frequencies < hertz(_HIGHEST + 1)].max() > 0.1 * steady.max()
    return bool(is_low and steady @ steady > 0.6 * np.square(sample).sum(axis=1).mean())
