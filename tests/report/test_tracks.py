"""The audio that a report stores, read back without a browser."""

import numpy as np
import pytest
import soundfile
import soxr

from tests.report.pages import error_db, noises, read_audio, write_page
from tests.running import run_cli, whole_result
from tests.signals import LOOP, ROOM, RUNS, load


@pytest.mark.parametrize("peak", [1e-12, 0.3, 1e6])
@pytest.mark.parametrize("samples", [1, 80_000, 80_001])
def test_every_sample_is_kept_to_16_bits_at_any_level(tmp_path, samples, peak):
    stems = noises(2, samples, 2, peak)
    write_page(tmp_path, stems, 8000)
    audio, _ = read_audio(tmp_path)
    expected = np.array([stems.sum(axis=0), *stems])
    assert abs(audio - expected).max() <= 0.51 * abs(expected).max() / 32_767


def test_stems_louder_than_the_input_are_not_clipped(tmp_path):
    loud, faint = noises(2, 8000, 1, 1) * np.float32([3, 0.1])[:, None, None]
    write_page(tmp_path, np.array([loud, faint - loud]), 8000)
    assert error_db(read_audio(tmp_path)[0][1], loud) < -90


@pytest.mark.parametrize(("rate", "played_at"), [(3000, 8000), (88_200, 48_000)])
def test_other_rates_are_converted_without_delay_or_seams(tmp_path, rate, played_at):
    stems = noises(1, round(10.2 * rate), 1, 0.3)
    write_page(tmp_path, stems, rate)
    audio, found_rate = read_audio(tmp_path)
    expected = soxr.resample(stems[0], rate, played_at)
    copy, copy_rate = soundfile.read(tmp_path / "input.wav", always_2d=True)
    assert found_rate == copy_rate == played_at
    assert abs(np.array([*audio, copy]) - expected).max() < 1e-4


def test_surround_keeps_its_left_right_and_centre(tmp_path):
    stems = np.zeros((3, 100, 6), np.float32)
    for channel in range(3):
        stems[channel, :, channel] = 0.5
    write_page(tmp_path, stems, 8000)
    left, right, centre = read_audio(tmp_path)[0][1:, 50]
    assert left[1] == right[0] == 0
    assert centre == pytest.approx([left[0] / 2**0.5, right[1] / 2**0.5], rel=1e-3)
    assert centre[0] > 0.05


def test_silence_takes_no_room(tmp_path):
    write_page(tmp_path, np.zeros((3, 8000, 2), np.float32), 8000)
    assert (tmp_path / "report-audio/0001.js").stat().st_size < 100
    assert not read_audio(tmp_path)[0].any()


def test_an_arrays_input_is_its_reference_microphone(tmp_path):
    run_cli("separate-array", *RUNS["separate-array"], "--duration=2", "--no-plot", "--report",
            "-o", tmp_path)  # fmt: skip
    audio, rate = read_audio(tmp_path / "mix/separate-array")
    assert error_db(audio[0, :, 0], load(ROOM)[0][: 2 * rate, 0]) < -70


def test_renamed_mp3_stems_still_add_up_on_the_page(tmp_path):
    naming = ["--format=mp3", "--filename={name} - {stem}"]
    run_cli("drums", LOOP, "--duration=1", "--no-plot", "--report", *naming, "-o", tmp_path)
    (recording, drums, rest), rate = read_audio(tmp_path / "mix/drums")
    assert error_db(recording, load(LOOP)[0][:rate].reshape(rate, -1)) < -70
    assert error_db(drums + rest, recording) < -70
    assert 'href="mix%20-%20drums.mp3"' in (tmp_path / "mix/drums/report.html").read_text("utf-8")


def test_the_audio_is_part_of_the_result_whatever_the_stems_format(tmp_path):
    arguments = ["nmfd", LOOP, "--duration=1", "--no-plot", "--format=flac", "-o", tmp_path]
    folder = tmp_path / "mix/nmfd"
    run_cli(*arguments, "--report")
    assert {"report.html", "input.wav", "report-audio/0001.js"} < set(whole_result(folder)["files"])
    stem, _ = soundfile.read(folder / "component_1.flac", always_2d=True)
    assert abs(read_audio(folder)[0][1] - stem).max() < 1e-4
    run_cli(*arguments)
    assert not (folder / "report-audio").exists()
