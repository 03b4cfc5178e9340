"""`nmfd` on calls over a steady or slowly changing background."""

from functools import cache

import numpy as np
import pytest

import nmfsep
from bench.calls import BACKGROUNDS, RATE, background
from bench.metrics import matched_snrs, snr, times_of
from tests.signals import LOOP, load, placed, sweep

SECONDS = 8
RISING, FALLING = [0.3, 1.5, 3.1, 4.4, 6.0, 7.2], [0.9, 2.2, 3.2, 5.1, 6.6]


def calls():
    """They share their bands, and the second has two syllables."""
    falling = np.concatenate(
        [sweep(4500, 3500, 0.1, RATE), np.zeros(600), sweep(3800, 2800, 0.1, RATE)]
    )
    rising = sweep(2500, 4000, 0.25, RATE)
    return np.stack(
        [placed(rising, RISING, SECONDS, RATE), placed(falling, FALLING, SECONDS, RATE)]
    )


@cache
def scene(kind="wind"):
    """The mix, and its background, which is 6 dB louder than the calls."""
    clean = calls().sum(axis=0)
    noise = 2 * clean.std() * background(np.random.default_rng(1), kind, len(clean))
    return clean + noise, noise


def call_snrs(stems):
    return matched_snrs(calls(), [stem for name, stem in stems.items() if name != "rest"])[0]


@pytest.mark.parametrize("kind", BACKGROUNDS)
def test_each_call_gets_a_stem_and_the_background_is_the_rest(kind):
    mix, noise = scene(kind)
    result = nmfsep.nmfd(mix, RATE, restarts=1)
    assert list(result.stems) == ["component_1", "component_2", "rest"]
    assert call_snrs(result.stems).min() > 12
    assert snr(noise, result.stems["rest"]) > 15
    assert snr(mix, sum(result.stems.values())) > 90
    assert times_of(result.onsets, "component_1") == pytest.approx(RISING, abs=0.03)
    assert times_of(result.onsets, "component_2") == pytest.approx(FALLING, abs=0.03)


def test_gliding_calls_without_a_background_are_counted_and_leave_no_rest():
    stems = nmfsep.nmfd(calls().sum(axis=0), RATE, restarts=1).stems
    assert list(stems) == ["component_1", "component_2"]
    assert call_snrs(stems).min() > 20


def test_components_give_that_many_stems_unless_the_background_is_asked_for():
    mix = scene()[0]
    plain = nmfsep.nmfd(mix, RATE, components=2, restarts=1, iterations=5)
    assert len(plain.stems) == 2
    assert snr(mix, sum(plain.stems.values())) > 90
    assert "--background" in plain.warnings[0]
    advised = nmfsep.nmfd(mix, RATE, components=2, restarts=1, background=True)
    assert (len(advised.stems), advised.warnings) == (3, ())
    assert call_snrs(advised.stems).min() > 12


def test_templates_learned_in_wind_serve_in_rain():
    templates = nmfsep.nmfd(scene()[0], RATE, restarts=1).templates
    assert call_snrs(nmfsep.nmfd(scene("rain")[0], RATE, templates=templates).stems).min() > 12


def test_the_background_is_followed_through_a_long_recording_in_which_it_changes():
    mixes, noises = zip(*map(scene, [*BACKGROUNDS, "wind"]), strict=True)
    rest = nmfsep.nmfd(np.concatenate(mixes), RATE, restarts=1, iterations=20).stems["rest"]
    assert min(map(snr, noises, np.split(rest, len(noises)))) > 10


def test_a_rare_call_is_enough():
    call = placed(sweep(3000, 3300, 0.15, RATE), [7.0, 31.0], 45, RATE)
    noise = 0.2 * background(np.random.default_rng(2), "wind", len(call))
    stems = nmfsep.nmfd(call + noise, RATE, restarts=1, iterations=20).stems
    assert list(stems) == ["component_1", "rest"]
    assert snr(call, stems["component_1"]) > 12


@pytest.mark.parametrize("name", ["noise alone", "a loop with faint hiss"])
def test_there_is_no_rest_without_both_a_background_and_sounds(name):
    audio, rate = scene()[1], RATE
    if name != "noise alone":
        loop, rate = load(LOOP)
        audio = loop + 0.003 * loop.std() * np.random.default_rng(0).standard_normal(len(loop))
    assert "rest" not in nmfsep.nmfd(audio, rate, restarts=1, iterations=3).stems


@pytest.mark.parametrize("samples", [1, 300, 5000])
@pytest.mark.parametrize("gain", [0, 1])
def test_a_background_can_be_asked_of_a_short_or_silent_clip(samples, gain):
    clip = gain * scene()[0][:samples]
    stems = nmfsep.nmfd(clip, RATE, background=True, restarts=1, iterations=3).stems
    assert sum(stems.values()) == pytest.approx(clip, abs=1e-5)
