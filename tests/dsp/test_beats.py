"""The tracker's dynamic programming, on likelihoods whose best path is known."""

import numpy as np
import pytest

from nmfsep.dsp.beats import number_beats, track_beats

PERIODS = np.geomspace(0.25, 2, 25)


def tracked(times, odds):
    return track_beats(times, odds, PERIODS, np.zeros((len(times), len(PERIODS))), 20)


def test_beats_follow_a_player_who_slows_down():
    eighths = 0.3 + np.cumsum(np.linspace(0.2, 0.35, 61))
    pulse = tracked(eighths, np.resize([4.0, -4.0], 61))
    assert pulse.times == pytest.approx(eighths[::2])
    assert pulse.onsets.tolist() == list(range(0, 61, 2))


def test_beats_go_on_through_a_rest_and_past_a_syncopation():
    beats = 1 + 0.5 * np.arange(30)
    times = np.sort(np.append(np.delete(beats, [10, 11, 20]), beats[20] - 0.25))
    pulse = tracked(times, np.full(len(times), 3.0))
    assert pulse.times == pytest.approx(beats)
    assert np.flatnonzero(pulse.onsets < 0).tolist() == [10, 11, 20]


def test_bars_start_after_an_upbeat_and_recover_from_a_lost_beat():
    numbers = np.array([3, *[1, 2, 3] * 6, 1, 2, *[1, 2, 3] * 6])
    found, score = number_beats(np.where(numbers == 1, 2.0, -2.0), 3, short_bar_cost=5)
    assert found.tolist() == numbers.tolist()
    assert score == 13 * 2 - 5
