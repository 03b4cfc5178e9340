"""Warnings that name the option to try: the audio is not what was assumed, or gave no notes."""

import math
from collections.abc import Sequence

import numpy as np

from nmfsep.commands.transcribe.detection import Detection
from nmfsep.commands.transcribe.options import INSTRUMENTS, TranscribeOptions
from nmfsep.pitches import pitch_name
from nmfsep.records.events import Note
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_MAX_FRAMES = 15_000  # five minutes tell what is playing
_MIN_SECONDS = 2.5  # less does not
_LAG = 0.08  # seconds over which a change of level is taken
_HOLDING = 0.93  # of a level, after that lag; a piano's loud notes mostly fall further
_MIN_HELD_SHARE = 0.55  # of loud frames; pianos have about 0.25, and winds and voices 0.7
_MAX_ABRUPTNESS = 0.62  # slow piano chords hold their level too, but rise far faster than they fall
_PARTIALS = np.array([0, 12, 19, 24, 28, 31])  # semitones that one note activates
_MIN_FUNDAMENTAL = 0.25  # of a frame's strongest activation, or any chord is one very low note
_MIN_LINE_SHARE = 0.88  # of what is loud; one line has about 0.99, and a quartet 0.7
_MIN_OUTSIDE_SHARE = 0.08  # of the notes; fewer beyond an instrument's range are just errors
_FAINT_ONSET = 0.12  # a threshold below this finds notes in noise
_SHORTEST_RECORDING = 0.15  # seconds


def advise(
    source: Levelled,
    options: TranscribeOptions,
    detection: Detection,
    played: Sequence[Note],
    kept: Sequence[Note],
) -> tuple[str, ...]:
    """`played` is the notes before the range and the least duration leave `kept`."""
    if not kept:
        return (f"no notes were found: {_why_no_notes(source, options, detection, played)}",)
    mismatch = _mismatch(source, options, detection, played)
    return (mismatch,) if mismatch else ()


def _why_no_notes(
    source: Levelled, options: TranscribeOptions, detection: Detection, played: Sequence[Note]
) -> str:
    if source.silent:
        return "the recording is silent. Check the file, and any --start and --duration."
    if in_range := [note.offset - note.onset for note in played if note.pitch in options.pitches]:
        return f"the longest lasts {max(in_range):.3f} s. Lower --min-duration."
    if played:
        remedy = "Widen --min-pitch and --max-pitch."
        if _has_own_range(options):
            remedy = "Try --instrument any."
        searched = f"{pitch_name(options.min_pitch)} to {pitch_name(options.max_pitch)}"
        return f"those played ({_compass(played)}) lie outside {searched}. {remedy}"
    if source.duration < _SHORTEST_RECORDING:
        return f"{source.duration:.3f} s is too short to tell a pitch. Give it 0.2 s or more."
    if detection.notes:
        return "it holds only a steady hum. Check that this is the right recording."
    if options.method == "blind":
        return "no component is a note that starts. If it holds music, leave out --method blind."
    if detection.best_onset > _FAINT_ONSET:
        remedy = f"--threshold {math.floor(90 * detection.best_onset) / 100:g}"
        if options.instrument in ("piano", "guitar") and _is_sustained(detection):
            remedy = f"--instrument any, or {remedy}"
        return f"nothing is clearly a note. If it holds music, try {remedy}."
    if options.instrument != "any":
        return (
            f"it may hold only noise, hum or drums. If it holds music that is no "
            f"{options.instrument}, try --instrument any; for drums, nmfsep nmfd --kit."
        )
    return "it holds only noise, hum or sounds without a pitch. For drums, try nmfsep nmfd --kit."


def _mismatch(
    source: Levelled, options: TranscribeOptions, detection: Detection, played: Sequence[Note]
) -> str | None:
    if options.method == "blind":
        return None
    if source.duration >= _MIN_SECONDS:
        if options.instrument == "voice" and _is_polyphonic(detection):
            return (
                "several notes sound at once, and --instrument voice follows only one. "
                "Try --instrument any, or piano or guitar."
            )
        if options.instrument in ("piano", "guitar") and _is_sustained(detection):
            remedy = "--instrument voice for singing, or --instrument any for winds and strings"
            if _is_polyphonic(detection):
                remedy = "--instrument any"
            return f"these notes do not fade as a {options.instrument}'s do. Try {remedy}."
    outside = [note for note in played if note.pitch not in options.pitches]
    if _has_own_range(options) and len(outside) > max(2, _MIN_OUTSIDE_SHARE * len(played)):
        return (
            f"{len(outside)} notes ({_compass(outside)}) lie outside a {options.instrument}'s "
            "range, and were left out. Try --instrument any, or piano."
        )
    return None


def _has_own_range(options: TranscribeOptions) -> bool:
    instrument = INSTRUMENTS[options.instrument]
    return (options.min_pitch, options.max_pitch) == (instrument.lowest, instrument.highest)


def _compass(notes: Sequence[Note]) -> str:
    pitches = [note.pitch for note in notes]
    return " to ".join(map(pitch_name, sorted({min(pitches), max(pitches)})))


def _is_sustained(detection: Detection) -> bool:
    """Whether loud notes mostly hold their level once they have begun."""
    activations = _middle(detection.activations)
    lag = max(1, round(_LAG / detection.analyser.stft.step))
    padded = np.pad(activations, ((1, 1), (0, 0)))
    levels = padded[:-2] + activations + padded[2:]  # a vibrato visits the neighbouring keys
    before, now, after = levels[:, : -2 * lag], levels[:, lag:-lag], levels[:, 2 * lag :]
    within_note = (before > 0.7 * now) & (after > 0.4 * now) & (after < 1.4 * now)
    weights = np.square(activations[:, lag:-lag] ** 2) * within_note
    is_held = weights[after > _HOLDING * now].sum() > _MIN_HELD_SHARE * weights.sum()
    change = now - before
    cubes = change * change**2  # NumPy is slow to cube negative numbers
    return bool(is_held and cubes.sum() < _MAX_ABRUPTNESS * np.abs(cubes).sum())


def _is_polyphonic(detection: Detection) -> bool:
    """Whether much of what is loud lies off the partials of any one note."""
    activations = _middle(detection.activations)
    rows = np.arange(len(activations))
    intervals = rows - rows[:, None]  # (note, pitch)
    is_partial = np.isin(intervals, _PARTIALS[:, None] + np.arange(-1, 2)) | (
        intervals > _PARTIALS[-1]
    )
    loudness = activations**3
    is_note = activations > _MIN_FUNDAMENTAL * activations.max(axis=0)
    explained = (is_partial.astype(np.float32) @ loudness * is_note).max(axis=0)
    return bool(explained.sum() < _MIN_LINE_SHARE * loudness.sum())


def _middle(activations: Floats) -> Floats:
    first = max(0, (activations.shape[1] - _MAX_FRAMES) // 2)
    return activations[:, first : first + _MAX_FRAMES]
