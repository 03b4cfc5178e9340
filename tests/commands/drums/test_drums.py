"""`drums`: the default, Kim and others' NMPCF, and the baseline."""

from functools import cache

import librosa
import numpy as np
import pytest
import soxr

import nmfsep
from bench.metrics import level, read_onsets, snr
from bench.quality.kit import piece_f1s
from nmfsep.commands.drums.filterbank import TONAL_BANDS, Filterbank
from nmfsep.commands.drums.partials import partial_shares
from nmfsep.source import ArraySource
from tests.signals import LOOP, PIANO, SONG, load, played

RATE = 44_100


def song():
    """The mix and its drums, (samples, 2)."""
    return load(SONG)[0], load(SONG.with_stem("drums"))[0]


def drums_of(audio, rate=RATE, **options):
    return nmfsep.drums(audio, rate, **options).stems["drums"]


@cache
def plain():
    return drums_of(song()[0])


def test_the_default_is_far_ahead_of_the_baseline():
    mix, drums = song()
    assert snr(drums, plain()) > 9
    assert snr(drums, plain()) > snr(drums, drums_of(mix, method="hpss")) + 3


def test_the_baseline_is_librosas():
    mono = song()[0][: 3 * RATE, 0]
    ours, theirs = (
        drums_of(mono - mono.mean(), method="hpss", window=2048),
        librosa.effects.percussive(mono - mono.mean()),
    )
    assert snr(theirs[RATE // 2 : -RATE // 2], ours[RATE // 2 : -RATE // 2]) > 50


@pytest.mark.parametrize("rate", [32_000, 96_000])
def test_sample_rates_score_alike(rate):
    mix, drums = (soxr.resample(track, RATE, rate) for track in song())
    assert snr(drums, drums_of(mix, rate)) == pytest.approx(snr(song()[1], plain()), abs=0.5)


def test_each_sound_stays_where_it_was_in_any_number_of_channels():
    mix, drums = (track.mean(axis=1, keepdims=True)[: 5 * RATE] for track in song())
    places = np.array([1, 0.5, 0, -0.7])
    found = drums_of(drums * places + (mix - drums) * places[::-1])
    assert snr(drums * places, found) > snr(drums[:, 0], drums_of(mix[:, 0])) + 2
    assert found.T @ drums[:, 0] / np.sum(drums**2) == pytest.approx(places, abs=0.15)


def test_music_without_drums_gives_a_nearly_silent_stem_and_says_so():
    result = nmfsep.drums(*load(PIANO))
    assert level(result.stems["drums"], load(PIANO)[0]) < -20
    assert "little or no drums" in result.warnings[0]


def test_drums_alone_come_through_nearly_whole():
    assert snr(load(LOOP)[0], drums_of(load(LOOP)[0])) > 18


def test_drums_that_enter_late_and_then_change_are_found_without_a_seam():
    mix, drums = (soxr.resample(track.mean(axis=1), RATE, 22_050) for track in song())
    other = np.resize(soxr.resample(load(LOOP)[0], RATE, 22_050 * 1.2), len(drums))
    truth = np.stack([0 * drums, drums, drums, other * drums.std() / other.std()])
    found = drums_of((truth + (mix - drums)).ravel(), 22_050).reshape(truth.shape)
    assert level(found[0], mix) < -18
    alone = snr(drums, drums_of(mix, 22_050))
    entering, *later = map(snr, truth[1:], found[1:])
    assert entering > alone - 3.5  # its first passage has few hits to learn from
    assert min(later) > alone - 2  # these share a passage, and so its templates


def test_a_song_three_times_over_scores_as_it_does_once():
    mix, drums = (soxr.resample(track[:, 0], RATE, 16_000) for track in song())
    once, thrice = (snr(np.tile(drums, n), drums_of(np.tile(mix, n), 16_000)) for n in (1, 3))
    assert thrice > once - 1


@pytest.mark.parametrize(("method", "gain"), [("convolutive", 0.1), ("nmpcf", 1)])
def test_an_example_from_outside_the_scored_stretch_helps(method, gain):
    mix, drums = (track.mean(axis=1) for track in song())
    end = int(4.5 * RATE)
    without, given = (
        drums_of(mix[:end], method=method, example=e, segment=1.1) for e in (None, drums[end:])
    )
    assert snr(drums[:end], given) > snr(drums[:end], without) + gain


@pytest.mark.parametrize("seed", range(2))
def test_blind_nmpcf_shares_what_repeats(seed):
    """The paper's premise: the drums are in every segment, and each has notes of its own."""
    drums = np.tile(soxr.resample(load(LOOP)[0], RATE, 16_000)[3200:][:76_800], 3)
    notes = [(0.6 * n, 0.6 * n + 0.6, 60 + 7 * (n // 4) % 23 + 3 * (n % 2)) for n in range(24)]
    tune = played(notes, 16_000)[: len(drums)]
    mix = drums + tune * drums.std() / tune.std()
    options = {"segment": 2.4, "shared": 4, "individual": 3, "iterations": 40, "seed": seed}
    assert snr(drums, drums_of(mix, 16_000, method="nmpcf", **options)) > snr(drums, mix / 2) + 2


def test_a_snapshot_is_the_result_of_stopping_there():
    mix = song()[0][: 2 * RATE, 0]
    result = nmfsep.drums(mix, RATE, method="nmpcf", snapshots=[5, 20])
    assert (result.parameters["shared"], result.parameters["iterations"]) == (30, 15)
    assert (result.parameters["window"], result.parameters["hop"]) == (2048, 256)
    for name, iterations in (("drums_5", 5), ("drums", 15), ("drums_20", 20)):
        assert snr(drums_of(mix, method="nmpcf", iterations=iterations), result.stems[name]) > 90


def test_a_song_goes_to_a_kit_whose_stems_add_up_to_the_drums():
    loop = load(LOOP)[0]
    band = (song()[0] - song()[1]).mean(axis=1)[: len(loop)]
    result = nmfsep.drums(loop + band * loop.std() / band.std(), RATE, kit=True)
    assert min(piece_f1s(read_onsets(LOOP.with_name("onsets.csv")), result.onsets).values()) > 0.8
    pieces = sum(result.stems[name] for name in ("kick", "snare", "hihat", "other"))
    assert snr(result.stems["drums"], pieces) > 90


def test_a_note_lies_in_partials_and_noise_does_not():
    bank, time = Filterbank.choose(44_100), np.arange(44_100) / 44_100
    note = sum(np.sin(2 * np.pi * 330 * number * time) for number in range(1, 12))
    shares = []
    for audio in (note, np.random.default_rng(0).normal(size=len(time))):
        passage = bank.analyse(ArraySource(audio, 44_100), 10, 70)
        share = partial_shares(passage.tonal, bank.tonal_bands, 1e-12)[1]
        shares.append(np.average(share, weights=passage.magnitudes[:, :TONAL_BANDS] ** 2))
    assert shares[0] > 0.9
    assert shares[1] < 0.3
