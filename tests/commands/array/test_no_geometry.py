"""`separate-array` without `--mics`, and `--merge`."""

import numpy as np
import pytest
import soundfile

import nmfsep
from bench.metrics import level, snr
from bench.rooms import ARRAYS, Room
from tests.commands.array.scenes import RATE, delayed, stems, two_talkers, voice
from tests.running import run_cli, whole_result
from tests.signals import MICS, ROOM, load

QUICK = {"iterations": 6, "components": 8}


def test_stems_come_loudest_first_and_add_up():
    mix, images = two_talkers()
    result = nmfsep.separate_array(mix, RATE, **QUICK)
    assert list(result.stems) == ["source_1", "source_2", "rest"]
    assert all(snr(*pair) > 7 for pair in zip(images[::-1], stems(result), strict=True))
    assert snr(mix[:, 0], sum(result.stems.values())) > 90
    assert (result.sources, result.warnings) == ((), ())


def test_delays_and_gains_are_measured_and_a_source_keeps_its_stem_over_spans():
    """One is panned, and the other delayed and inverted. Each is silent for a whole span."""
    first, second, gap = voice(0)[::2], 0.2 * voice(3)[::2], np.zeros(6 * 8000)
    sounds = [np.concatenate([first, gap, gap, gap, 0 * first, first])]
    sounds.append(np.concatenate([0 * first, gap, second, gap, gap, second]))
    mix = np.outer(sounds[0], [1, 0.3]) + delayed(sounds[1], [0, 0.002], 8000) * [1, -1]
    mix += np.random.default_rng(0).normal(0, 1e-4, mix.shape)
    result = nmfsep.separate_array(mix, 8000, **QUICK)
    np.testing.assert_allclose(result.delays, [[0, 0], [0, 0.002]], atol=1e-5)
    np.testing.assert_allclose(result.gains, [[1, 0.3], [1, -1]], rtol=0.1)
    assert all(snr(*pair) > 15 for pair in zip(sounds, stems(result), strict=True))


@pytest.mark.parametrize("gain", [0, 1])
def test_silence_and_diffuse_noise_give_only_the_rest(gain):
    noise = gain * Room(ARRAYS["pair"]).diffuse_noise(2 * RATE)
    result = nmfsep.separate_array(noise, RATE)
    assert level(result.stems.pop("rest") - noise[:, 0], [1.0]) < -200
    assert (result.stems, result.warnings[0][:19]) == ({}, "no source was found")


@pytest.mark.parametrize("option", ["--azimuths 30", "--elevation", "--method ntf"])
def test_what_needs_a_geometry_says_so(option):
    ended = run_cli("separate-array", ROOM, *option.split())
    assert ended.returncode == 2
    assert "Add --mics" in ended.stderr


@pytest.fixture
def tracks(tmp_path):
    """One file for each microphone. By plain sorting, mic10 would come first."""
    (tmp_path / "take").mkdir()
    paths = [tmp_path / "take" / f"mic{number}.wav" for number in (7, 8, 9, 10)]
    for path, channel in zip(paths, load(ROOM)[0].T, strict=True):
        soundfile.write(path, channel[: 2 * RATE], RATE, "FLOAT")
    return paths


def test_merged_files_give_the_result_of_one(tracks, tmp_path):
    options = "--mics", MICS, "--no-plot", "-o", tmp_path / "out"
    run_cli("doa", ROOM, "--duration", 2, *options)
    run_cli("doa", *tracks, "--merge", *options)
    run_cli("doa", tracks[0].parent, "--merge", *options)
    whole, *merged = (whole_result(tmp_path / "out" / n / "doa") for n in ("mix", "mic7", "take"))
    assert all(each["checksums"] == whole["checksums"] for each in merged)
    assert merged[1]["input"]["merged"] == list(map(str, tracks))

    again = "doa", *tracks, "--merge", "--skip-existing", *options
    assert " kept " in run_cli(*again).stdout
    soundfile.write(tracks[-1], 0.5 * load(ROOM)[0][: 2 * RATE, 3], RATE)
    assert " kept " not in run_cli(*again).stdout


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [(32_000, 8000, "has 8000 Hz, but"), (31_999, RATE, "has 31999 samples")],
)
def test_merge_refuses_another_rate_or_length(tracks, tmp_path, samples, rate, cause):
    soundfile.write(tracks[2], np.ones(samples) / 2, rate)
    ended = run_cli("separate-array", *tracks, "--merge", "-o", tmp_path / "out")
    assert ended.returncode == 1
    assert f"{tracks[2]} {cause}" in ended.stderr
    assert not (tmp_path / "out").exists()


def test_merge_needs_several_different_files(tracks):
    assert "two or more" in run_cli("separate-array", tracks[0], "--merge").stderr
    assert "twice" in run_cli("separate-array", *tracks, tracks[0], "--merge").stderr
