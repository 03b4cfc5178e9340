"""Noise, speech, pairs, heads, height, Ambisonics and the top of the band."""

import csv

import numpy as np
import pytest
import soundfile

import nmfsep
from bench.metrics import azimuth_error, snr
from bench.rooms import ARRAYS, Talker, circle, line
from tests.commands.array.scenes import (
    RATE,
    TIME,
    delayed,
    in_room,
    plane_wave,
    stems,
    talker_and_fan,
    towards,
    voice,
)
from tests.running import run_cli, whole_result
from tests.signals import noise_band, played

DESK = ARRAYS["desk"]


def test_a_louder_fan_does_not_hide_a_talker_and_speech_leaves_it_out():
    mix, images = talker_and_fan(3)
    found = nmfsep.doa(mix, RATE, mics=DESK)
    assert found.azimuths == pytest.approx([110, 220], abs=6)
    assert found.speech[0] > 0.5 > found.speech[1]
    result = nmfsep.separate_array(mix, RATE, mics=DESK, speech=True, iterations=6, components=8)
    assert result.azimuths == pytest.approx([110], abs=6)
    assert snr(images[0], result.stems["source_1"]) > 8
    assert snr(images[1], result.stems["rest"]) > 8


def test_a_fan_never_outranks_a_talker_and_a_quiet_one_is_not_counted():
    only = pytest.approx([110], abs=6)
    assert nmfsep.doa(talker_and_fan(3)[0], RATE, mics=DESK, sources=1).azimuths == only
    assert nmfsep.doa(talker_and_fan(-22)[0], RATE, mics=DESK).azimuths == only


def test_a_tone_is_a_source_and_no_talker():
    mix = plane_wave(np.sin(2 * np.pi * 1000 * TIME), DESK, 50)
    result = nmfsep.doa(mix, RATE, mics=DESK)
    assert (result.azimuths, result.warnings) == (pytest.approx([50], abs=2), ())
    talkers = nmfsep.doa(mix, RATE, mics=DESK, speech=True)
    assert talkers.sources == ()
    assert "none sounds like speech" in talkers.warnings[0]


def test_music_beside_a_talker_is_found_and_is_no_speech():
    notes = [(0.35 * n, 0.35 * n + 0.33, pitch) for n, pitch in enumerate([60, 64, 67, 72] * 2)]
    tune = played(notes, RATE)[: len(TIME)]
    mix, _ = in_room(DESK, Talker(voice(0), 30), Talker(tune, 140))
    result = nmfsep.doa(mix, RATE, mics=DESK)
    assert result.azimuths == pytest.approx([30, 140], abs=5)
    assert result.speech[0] > 0.5 > result.speech[1]


@pytest.mark.parametrize("spacing", [0.02, 0.2, 1.0])
def test_a_pair_counts_and_finds_two_talkers(spacing):
    pair = line(2, spacing)
    mix, _ = in_room(pair, Talker(voice(0), 35, 0, 1.8), Talker(voice(3), 340, 0, 1.8))
    result = nmfsep.doa(mix, RATE, mics=pair)
    assert len(result.sources) == 2
    assert azimuth_error([35, 340], result.azimuths, pair) < 4
    assert len(result.warnings) == 1  # front and back


def test_a_heads_longer_way_round_and_its_shadow_are_allowed_for():
    """Woodworth's delay, which free air would take for 90°, and a far ear that loses treble."""
    angle = np.radians(65)
    ears = delayed(voice(0), [0, 0.09 * (angle + np.sin(angle)) / 343])
    ears[:, 1] = np.convolve(ears[:, 1], [0.2, 0.45, 0.2], "same")
    result = nmfsep.doa(ears, RATE, mics=[[0, 0.09], [0, -0.09]])
    assert result.azimuths == pytest.approx([65], abs=7)


def test_elevations_on_a_solid_array_are_a_last_column(tmp_path):
    mix, _ = in_room(ARRAYS["solid"], Talker(voice(0), 40, -20), Talker(voice(3), 170, 40))
    soundfile.write(tmp_path / "room.wav", mix, RATE)
    np.savetxt(tmp_path / "mics.csv", ARRAYS["solid"], delimiter=",")
    options = "--mics", tmp_path / "mics.csv", "--elevation", "--no-plot", "-o", tmp_path
    assert run_cli("doa", tmp_path / "room.wav", *options).stderr == ""
    folder = tmp_path / "room" / "doa"
    assert whole_result(folder)["result"]["elevations"] == pytest.approx([-20, 40], abs=8)
    for table in ("sources.csv", "track.csv"):
        with (folder / table).open() as file:
            rows = list(csv.DictReader(file))
        assert list(rows[0])[-1] == "elevation"
        assert all(abs(float(r["elevation"]) - {"1": -20, "2": 40}[r["source"]]) < 8 for r in rows)


def test_a_talker_overhead_is_one_source_and_a_flat_array_says_what_it_cannot_tell():
    mix, _ = in_room(DESK, Talker(voice(0), 200, 75), reverberation=0.25)
    result = nmfsep.doa(mix, RATE, mics=DESK, elevation=True)
    assert result.azimuths == pytest.approx([200], abs=8)
    assert result.elevations == pytest.approx([75], abs=4)
    assert ["up and down are alike" in warning for warning in result.warnings] == [True]
    with pytest.raises(nmfsep.OptionError, match="cannot measure height"):
        nmfsep.doa(mix, RATE, mics=ARRAYS["line"], elevation=True)


@pytest.mark.parametrize(("name", "other"), [("ambix", "fuma"), ("fuma", "ambix")])
def test_ambisonics(name, other):
    def encoded(sound, azimuth, elevation):
        x, y, z = towards(azimuth, elevation)
        return np.outer(sound, [1, y, z, x] if name == "ambix" else [0.5**0.5, x, y, z])

    parts = [encoded(voice(0)[::2], 70, 30), encoded(voice(3)[::2], 250, -15)]
    result = nmfsep.separate_array(sum(parts), 8000, mics=name, elevation=True)
    assert result.azimuths == pytest.approx([70, 250], abs=2)
    assert (result.elevations, result.warnings) == (pytest.approx([30, -15], abs=2), ())
    assert all(snr(part[:, 0], stem) > 15 for part, stem in zip(parts, stems(result), strict=True))
    assert f"They fit --mics {name}" in nmfsep.doa(parts[0], 8000, mics=other).warnings[0]


def test_sound_above_8_khz_is_found_and_separated():
    time = np.arange(48_000) / 32_000
    calls = [
        noise_band(9000, 13_000, 1.5, 32_000, n) * (np.sin(time * (23 + 8 * n)) > 0) for n in (0, 1)
    ]
    mix = plane_wave(calls[0], DESK, 60, 32_000) + plane_wave(calls[1], DESK, 190, 32_000)
    mix += np.random.default_rng(0).normal(0, 0.01 * mix.std(), mix.shape)
    result = nmfsep.separate_array(mix, 32_000, mics=DESK, components=4)
    assert result.azimuths == pytest.approx([60, 190], abs=2)
    assert all(snr(*pair) > 10 for pair in zip(calls, stems(result), strict=True))


def test_a_wide_array_is_believed_and_millimetres_given_as_metres_are_not():
    wide = circle(5, 2.5)
    result = nmfsep.doa(plane_wave(voice(0), wide, 125), RATE, mics=wide)
    assert (result.azimuths, result.warnings) == (pytest.approx([125], abs=2), ())
    with pytest.raises(nmfsep.InputError, match="looks like millimetres"):
        nmfsep.doa(plane_wave(voice(0), wide / 1000, 125), RATE, mics=wide)
