"""The experiments of Smaragdis (2004), and of O'Grady and Pearlmutter."""

import numpy as np
import pytest
import soxr

import nmfsep
from bench.metrics import matched_snrs, onset_f1, read_onsets, times_of
from tests.signals import LOOP, PIECES, faded, loop_stems, noise_band, placed, sweep

RATE = 8000
SEEDS = pytest.mark.parametrize("seed", range(2))


def separate(tracks, rate=RATE, **options):
    """The result, each track's SNR, and the name of its stem."""
    result = nmfsep.nmfd(sum(tracks), rate, **{"components": len(tracks), **options})
    snrs, order = matched_snrs(tracks, list(result.stems.values()))
    return result, snrs, [list(result.stems)[index] for index in order]


@SEEDS
def test_the_drum_loop_gives_kick_snare_and_hihat(seed):
    stems = [soxr.resample(stem, 44_100, 11_025) for stem in loop_stems()]
    result, snrs, names = separate(stems, 11_025, frames=10, window=256, hop=128, seed=seed)
    assert (snrs > [15, 10, 2]).all()
    truth = read_onsets(LOOP.with_name("onsets.csv"))
    for piece, name in zip(PIECES, names, strict=True):
        assert onset_f1(times_of(truth, piece), times_of(result.onsets, name)) > 0.85


@SEEDS
def test_two_patterns_that_change_over_time(seed):
    """They use the same frequencies, so only their course in time tells them apart."""
    times = [0.2, 1.5, 2.3, 4.1], [0.85, 1.7, 3.2, 4.7]
    patterns = sweep(400, 2400, 0.5, RATE), sweep(2400, 400, 0.5, RATE)
    tracks = [placed(*pair, 5.5, RATE) for pair in zip(patterns, times, strict=True)]
    result, snrs, names = separate(tracks, length=0.65, seed=seed)
    assert snrs.min() > 12
    for own, name in zip(times, names, strict=True):
        assert times_of(result.onsets, name) == pytest.approx(own, abs=0.025)


@SEEDS
def test_plain_nmf_separates_steady_bursts(seed):
    times = [0.2, 1.4, 2.2, 3.4], [0.8, 1.6, 2.9]
    bursts = (faded(noise_band(f, f + 500, 0.5, RATE), RATE) for f in (800, 2700))
    tracks = [placed(*pair, 4.2, RATE) for pair in zip(bursts, times, strict=True)]
    result, snrs, names = separate(tracks, frames=1, seed=seed)
    assert snrs.min() > 25
    for own, name in zip(times, names, strict=True):
        assert times_of(result.onsets, name) == pytest.approx(own, abs=0.04)


@SEEDS
def test_sweeps_need_the_convolutive_model(seed):
    times = [0.2, 2.2, 4.0, 6.4], [1.2, 2.5, 5.2, 6.2]
    sweeps = sweep(500, 1800, 0.8, RATE), sweep(3200, 1300, 0.8, RATE)
    tracks = [placed(*pair, 7.5, RATE) for pair in zip(sweeps, times, strict=True)]
    convolutive, plain = (
        separate(tracks, seed=seed, **o)[1] for o in ({"length": 1}, {"frames": 1})
    )
    assert convolutive.min() > 15
    assert convolutive.min() > plain.max() + 8


def own_share(result, start, end, rate=RATE):
    """How much of the stretch goes to a stem that holds little else."""
    inside = np.zeros(len(result.stems["component_1"]), bool)
    inside[round(start * rate) : round(end * rate)] = True
    whole = sum(result.stems.values())[inside]
    shares = [
        stem[inside]
        @ whole
        / (whole @ whole)
        * (stem[inside] @ stem[inside])
        / (stem @ stem + 1e-9)
        for stem in result.stems.values()
    ]
    return max(shares)


@SEEDS
def test_the_combined_object_gets_a_component_only_with_sparsity(seed):
    valley = np.append(sweep(3000, 800, 0.3, RATE), sweep(800, 3000, 0.3, RATE))
    hill = np.append(sweep(800, 3000, 0.3, RATE), sweep(3000, 800, 0.3, RATE))
    audio = placed(valley, [0.2, 2.2, 4.2, 5.2], 6.2, RATE) + placed(
        hill, [1.2, 3.2, 4.2, 5.2], 6.2, RATE
    )
    options = {"components": 3, "length": 0.8, "seed": seed, "iterations": 100}
    dense, sparse = (nmfsep.nmfd(audio, RATE, sparsity=w, **options) for w in (0, 30))
    assert own_share(sparse, 4.1, 6) > 0.9
    assert own_share(dense, 4.1, 6) < 0.7


@SEEDS
def test_the_g_chord_gets_a_component_only_with_sparsity(seed):
    time = np.arange(int(0.8 * 2000)) / 2000
    audio = 0
    for n, hertz in enumerate([392, 246.94, 196, 146.83, 123.47, 98]):
        string = faded(np.sin(2 * np.pi * hertz * time) * np.exp(-3 * time), 2000)
        audio += placed(string, [0.2 + n, 6.2, 12.2 - n], 13.2, 2000)
    options = {"components": 7, "length": 1, "window": 256, "seed": seed, "iterations": 100}
    dense, sparse = (nmfsep.nmfd(audio, 2000, sparsity=w, **options) for w in (0, 30))
    assert own_share(sparse, 6.1, 7.1, 2000) > 0.9
    assert own_share(dense, 6.1, 7.1, 2000) < 0.7
