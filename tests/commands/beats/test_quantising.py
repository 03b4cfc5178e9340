"""Notes played unevenly on known beats, and the beats' own smoothing."""

import numpy as np
import pytest

from nmfsep.commands.beats.quantising import quantise
from nmfsep.commands.beats.smoothing import smoothed
from nmfsep.records.beats import BeatGrid
from nmfsep.records.events import Note
from nmfsep.records.meter import Meter

TIMES = 1 + np.cumsum(np.linspace(0.55, 0.7, 9))


def quantised(positions, note_value, meter=(4, 4), touch=0.8, held=True):
    grid = BeatGrid(TIMES, np.arange(9) % 4 + 1, Meter(*meter))
    onsets = np.interp(positions, np.arange(9), TIMES)
    onsets += np.random.default_rng(0).uniform(-0.018, 0.018, len(onsets))
    offsets = onsets + touch * np.diff(onsets, append=onsets[-1] + 0.6)
    notes = [Note(*span, 60, 80) for span in zip(onsets, offsets, strict=True)]
    return np.array(quantise(notes, grid, note_value, held))[:, :2].T


def test_triplets_stand_among_sixteenths_and_each_note_lasts_until_the_next():
    written = [0, 0.25, 0.5, 0.75, 1, 4 / 3, 5 / 3, 2, 2.75, 3, *(4 + np.arange(7) / 6), 5.5, 6]
    onsets, offsets = quantised(written, 16)
    assert onsets == pytest.approx(written)
    assert offsets == pytest.approx([*written[1:], 7])


def test_compound_time_has_three_eighths_to_a_beat():
    written = np.array([0, 2, 3, 4, 5, 6, 9]) / 3
    assert quantised(written, 8, (6, 8))[0] == pytest.approx(written)


def test_a_coarse_grid_takes_the_nearest_step():
    assert quantised([0, 0.8, 2.1, 3], 4)[0] == pytest.approx([0, 1, 2, 3])


def test_a_short_note_before_a_long_silence_leaves_a_rest():
    assert quantised([0, 4], 16, touch=0.1)[1][0] == 1


def test_a_click_gets_one_tempo_and_a_change_of_tempo_is_kept():
    jitter = np.random.default_rng(0).uniform(-0.008, 0.008, 100)
    click = 0.4 + 0.5 * np.arange(100)
    assert np.diff(smoothed(click + jitter)) == pytest.approx(0.5, abs=1e-4)
    slowed = click + 0.1 * np.maximum(np.arange(100) - 50, 0) + jitter
    assert smoothed(slowed) == pytest.approx(slowed, abs=0.025)
    assert np.flatnonzero(abs(np.diff(smoothed(slowed), 2)) > 1e-9).tolist() == [49]
