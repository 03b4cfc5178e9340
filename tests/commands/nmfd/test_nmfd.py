"""`nmfd` without help, by example, and from stored templates."""

from functools import cache

import numpy as np
import pytest
import soxr

import nmfsep
from bench.metrics import level, matched_snrs, read_onsets, snr, times_of
from bench.quality.kit import piece_f1s
from nmfsep.commands.nmfd.onsets import aligned, find_onsets
from nmfsep.dsp.stft import Stft
from tests.signals import LOOP, PIECES, load, loop_stems, voices

RATE = 44_100
TRUTH = read_onsets(LOOP.with_name("onsets.csv"))


def single_hits():
    """Each piece's first hit, up to its second."""
    spans = (np.round(times_of(TRUTH, piece)[:2] * RATE).astype(int) for piece in PIECES)
    return {
        p: stem[slice(*span)] for p, stem, span in zip(PIECES, loop_stems(), spans, strict=True)
    }


def named_snrs(stems, truths=None):
    return np.array([snr(t, stems[p]) for p, t in zip(PIECES, truths or loop_stems(), strict=True)])


@cache
def by_example():
    return nmfsep.nmfd(*load(LOOP), examples=single_hits())


def test_the_default_run_counts_three_sounds_and_does_not_depend_on_luck():
    means = []
    for seed in range(10):
        stems = list(nmfsep.nmfd(*load(LOOP), seed=seed).stems.values())
        assert len(stems) == 3
        assert np.std(stems, axis=1).tolist() == sorted(np.std(stems, axis=1), reverse=True)
        means.append(matched_snrs(loop_stems(), stems)[0].mean())
    assert min(means) > max(max(means) - 2, 12)


@pytest.mark.parametrize("count", [1, 2])
def test_fewer_sounds_are_counted(count):
    assert len(nmfsep.nmfd(sum(loop_stems()[:count]), RATE).stems) == count


@pytest.mark.parametrize("lag", [0, 3, 11])
def test_an_onset_is_where_the_sound_begins_wherever_it_sits_in_its_template(lag):
    stft, W, H = Stft(8000, 320, 80), np.zeros((4, 1, 20)), np.zeros((1, 100))
    W[:, 0, lag : lag + 7] = [0.5, 1, 0.6, 0.3, 0.1, 0.05, 0.02]  # a click at the second frame
    H[0, [30 - lag - 1, 70 - lag - 1]] = 1, 0.5
    activity, delay = aligned(W, H, stft)
    frames, strengths = np.transpose(find_onsets(activity, stft))
    assert frames + delay == pytest.approx([30, 70], abs=1)
    assert strengths == pytest.approx([1, 0.5])


def test_single_hits_as_examples():
    assert (named_snrs(by_example().stems) > [18, 12, 7]).all()
    assert level(by_example().stems["rest"], load(LOOP)[0]) < -20
    assert min(piece_f1s(TRUTH, by_example().onsets).values()) > 0.85


def test_solos_as_examples():
    solos = {piece: stem[: 3 * RATE] for piece, stem in zip(PIECES, loop_stems(), strict=True)}
    assert (named_snrs(nmfsep.nmfd(*load(LOOP), examples=solos).stems) > [18, 12, 7]).all()


def test_a_sound_without_an_example_goes_to_the_rest():
    examples = {name: hit for name, hit in single_hits().items() if name != "hihat"}
    stems = nmfsep.nmfd(*load(LOOP), examples=examples).stems
    assert (named_snrs({**stems, "hihat": stems["rest"]}) > [15, 8, 4]).all()


def test_supervised_nmf_parts_two_voices():
    one, other = voices()[2][:96_000], voices()[3][:96_000]
    examples = {"man": one[:64_000], "woman": other[:64_000]}
    stems = nmfsep.nmfd(
        (one + other)[64_000:], 16_000, frames=1, window=1024, examples=examples
    ).stems
    assert snr(one[64_000:], stems["man"]) + snr(other[64_000:], stems["woman"]) > 2 * 4.5


@pytest.mark.parametrize("rate", [22_050, 48_000])
def test_templates_serve_at_another_rate_and_keep_their_names(rate):
    truths = [soxr.resample(np.roll(s, 9000 * n), RATE, rate) for n, s in enumerate(loop_stems())]
    stems = nmfsep.nmfd(sum(truths), rate, templates=by_example().templates).stems
    assert list(stems) == [*PIECES, "rest"]
    assert (named_snrs(stems, truths) > [15, 10, 5]).all()


def test_templates_stay_fixed_unless_they_may_adapt():
    given = by_example().templates
    lower = [soxr.resample(stem, RATE, 1.15 * RATE) for stem in loop_stems()]
    fixed, adapted = (
        nmfsep.nmfd(sum(lower), RATE, templates=given, adapt=a) for a in (False, True)
    )
    assert np.corrcoef(fixed.templates.values.ravel(), given.values.ravel())[0, 1] > 0.9999
    assert named_snrs(adapted.stems, lower).mean() > named_snrs(fixed.stems, lower).mean() + 0.5


@pytest.mark.parametrize("options", [{}, {"kit": True}])
def test_a_long_recording_is_as_good_as_a_clip_in_every_stretch(options):
    truths = [np.tile(soxr.resample(stem, RATE, 22_050), 9) for stem in loop_stems()]
    stems = list(nmfsep.nmfd(sum(truths), 22_050, **options).stems.values())
    pieces = zip(np.split(np.array(truths), 9, 1), np.split(np.array(stems), 9, 1), strict=True)
    means = [matched_snrs(*piece)[0].mean() for piece in pieces]
    assert min(means) > max(max(means) - 1.5, 12)
