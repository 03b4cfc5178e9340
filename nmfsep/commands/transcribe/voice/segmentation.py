"""From a pitch contour to notes. training/voice defines the network that finds their ends."""

import numpy as np

from nmfsep.commands.transcribe.detection import FrameNote
from nmfsep.commands.transcribe.spectra import COMPRESSION
from nmfsep.commands.transcribe.voice.contour import SEMITONES, Contour
from nmfsep.dsp.attacks import interpolate_peaks, pick_peaks, running_max
from nmfsep.networks.shipped import load_arrays, run_network
from nmfsep.typing import Floats

_LEVEL_REACH = 300  # frames on either side, whose loudest is the reference for a frame's level
_QUIETEST = 0.1  # of the recording's loudest frame, compressed: 33 dB. Less amplifies pauses
_LEVEL_FLOOR = 0.004  # of the reference
_AVERAGES = (2, 4, 9, 18)  # frames; the last two are about one and two cycles of a vibrato
_MIN_GAP = 3  # frames on either side of an onset that hold no other
_SHORTEST = 3  # frames
_LOWEST = SEMITONES[0] + 1.5  # hum and rumble gather in the templates below this pitch
_MIN_HARMONICITY = 0.1  # the share of a note that its pitch explains; hiss comes close to this
_SILENCE = -6.0  # summed log odds of sounding, below which no later sound belongs to the note
_SCOOP = 4.0  # frames at a note's start that say little about its pitch
_VIBRATO = 1.2  # semitones from a note's median within which its frames are averaged
_KEY_MEMORY = 200  # frames; shorter follows a drifting key sooner, and stray notes too
_KEY_PRIOR = 2.0  # notes' worth of trust in A440, and then in the recording's mean tuning


def frame_features(contour: Contour) -> Floats:
    """(frames, features): levels and movements of pitch, which are alike in any key or tuning."""
    reference = running_max(contour.total, _LEVEL_REACH, _LEVEL_REACH)
    reference = np.maximum(reference, _QUIETEST * contour.total.max() + 1e-20)
    magnitudes = np.column_stack([contour.voiced, contour.total, contour.timbre])
    levels = np.log1p(magnitudes / (_LEVEL_FLOOR * reference[:, None]))
    changes = np.diff(levels, axis=0, prepend=0)
    harmonicity = contour.voiced / (contour.total + _LEVEL_FLOOR * reference)

    weights = np.square(harmonicity * contour.voiced / reference) + 1e-9
    steps = [np.diff(contour.pitch, prepend=contour.pitch[0])]
    for frames in _AVERAGES:
        window = np.ones(frames)
        means = np.convolve(weights * contour.pitch, window) / np.convolve(weights, window)
        means = np.append(means[0], means)  # means[t] is of the frames before t
        steps.append(means[frames:] - means[:-frames])
    movements = np.column_stack(steps)
    columns = [levels / 2 - 1, 2 * changes, 3 * harmonicity - 1, (contour.pitch - 60) / 24]
    columns += [np.tanh(movements), np.tanh(movements / 4), np.tanh(np.abs(movements))]
    return np.column_stack(columns).astype(np.float32)


def segment(contour: Contour) -> tuple[Floats, Floats]:
    """For each frame, the probability that a note starts and the log odds that one sounds."""
    onset, sounding = run_network(load_arrays("segmenter"), features=frame_features(contour)).T
    return 0.5 + 0.5 * np.tanh(onset / 2), sounding


def decode(
    onset_probability: Floats, sounding: Floats, contour: Contour, threshold: float
) -> tuple[list[FrameNote], float]:
    """The notes, none overlapping another, and their mean tuning in cents above A440."""
    starts = pick_peaks(onset_probability, _MIN_GAP, threshold)
    onsets = np.append(interpolate_peaks(onset_probability, starts), len(sounding))
    ends, sung, decibels = [], [], []
    for start, onset, following in zip(starts, onsets, onsets[1:], strict=False):
        length = _length(sounding[start : int(following) + 1])
        frames = slice(start, start + length)
        if length < _SHORTEST:
            continue
        centre = _centre(contour.pitch[frames], contour.voiced[frames])
        is_pitched = contour.voiced[frames].sum() > _MIN_HARMONICITY * contour.total[frames].sum()
        if is_pitched and centre > _LOWEST:
            ends.append((float(onset), float(min(start + length, following))))
            sung.append(centre)
            decibels.append(
                20 / COMPRESSION * float(np.log10(contour.voiced[frames].max() + 1e-20))
            )
    pitches, tuning = _nearest_semitones(np.array(sung), np.array([onset for onset, _ in ends]))
    pitches = np.clip(pitches, SEMITONES[0], SEMITONES[-1]).tolist()
    notes = zip(ends, pitches, decibels, strict=True)
    return [FrameNote(*times, pitch, level) for times, pitch, level in notes], tuning


def _length(sounding: Floats) -> int:
    held = np.cumsum(np.append(0, sounding))
    over = np.logical_or.accumulate(held - np.maximum.accumulate(held) < _SILENCE)
    return int(held[~over].argmax())


def _centre(pitch: Floats, level: Floats) -> float:
    """The median passes over scoops and slips. The mean around it is the middle of a vibrato."""
    weights = (level + 1e-20) * np.minimum(np.arange(1, len(pitch) + 1) / _SCOOP, 1)
    order = np.argsort(pitch)
    median = pitch[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]
    near = np.abs(pitch - median) < _VIBRATO
    return float(np.average(pitch[near], weights=weights[near]))


def _nearest_semitones(sung: Floats, onsets: Floats) -> tuple[list[int], float]:
    """Each note is rounded in the tuning of those around it, since unaccompanied singers drift."""
    deviations = np.exp(2j * np.pi * sung)
    mean = float(np.angle(deviations.sum() + min(_KEY_PRIOR, len(sung) / 4))) / (2 * np.pi)
    deviations *= np.exp(-2j * np.pi * mean)
    pitches = []
    for pitch, onset in zip(sung, onsets, strict=True):
        around = np.exp(-np.abs(onsets - onset) / _KEY_MEMORY) @ deviations + _KEY_PRIOR
        pitches.append(round(pitch - mean - float(np.angle(around)) / (2 * np.pi)))
    return pitches, round(100 * mean, 1)
