"""Held and sung tones, with their pitch and level given for every sample."""

import numpy as np

RATE = 16_000
REED = 1 / np.arange(1, 13)
WHISTLE = np.ones(1)
HUMMING = np.array([1, 0.2, 0.05, 0.02])
VOWEL = np.array([0.4, 0.8, 1, 0.5, 0.3, 0.1, 0.05, 0.1, 0.15, 0.05])


def times(seconds):
    return np.arange(round(seconds * RATE)) / RATE


def tone(pitch, partials=REED):
    """`pitch` is a MIDI number for each sample."""
    frequency = 440 * 2 ** ((pitch - 69) / 12)
    phase = 2 * np.pi * np.cumsum(frequency) / RATE
    return sum(
        size * np.sin(number * phase)
        for number, size in enumerate(partials, 1)
        if number * frequency.max() < RATE / 2
    )


def line(notes, partials=REED, bend=0.0, seconds=None):
    """(onset, offset, pitch) in turn. `bend` is in semitones, or a function of the time."""
    time = times(seconds or notes[-1][1] + 0.3)
    pitch, level = np.full(len(time), float(notes[0][2])), np.zeros(len(time))
    for onset, offset, key in notes:
        pitch[time >= onset] = key
        level = np.maximum(
            level, np.clip(np.minimum(time - onset, offset - time) / 0.02 + 0.5, 0, 1)
        )
    return level * tone(pitch + (bend(time) if callable(bend) else bend), partials)


def vibrato(semitones, rate=5.5):
    return lambda time: semitones * np.sin(2 * np.pi * rate * time)


def melody(pitches, length=0.7, gap=0.1):
    starts = 0.3 + (length + gap) * np.arange(len(pitches))
    return [(start, start + length, pitch) for start, pitch in zip(starts, pitches, strict=True)]


def pitches(result):
    return [note.pitch for note in result.notes]
