"""Reports opened from disk in real browsers, judged by what reaches the speakers."""

import shutil

import numpy as np
import pytest

from nmfsep.records.events import Note
from tests.report import browsers
from tests.report.pages import error_db, noises, write_page
from tests.running import run_cli
from tests.signals import RUNS

RATE = 11_025  # no sound card's rate, and no multiple of a browser's block of 128
SEAM = 10  # seconds; the first chunk ends here
LISTEN = RATE // 3
FADED_IN = slice(RATE // 100, None)
STEMS = noises(3, 14 * RATE, 2, 0.3)
NAME = "<img src=x onerror=alert(1)> #1%"

only_chromium = pytest.mark.parametrize("browser", ["chromium"], indirect=True)


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request, tmp_path_factory):
    with getattr(browsers, request.param)(tmp_path_factory.mktemp("browser")) as started:
        yield started


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return write_page(tmp_path_factory.mktemp("page"), STEMS, RATE)


@pytest.fixture(autouse=True)
def no_script_fails(browser):
    yield
    assert browser.run("return window.spy?.errors ?? []") == []


def error_at(browser, time, expected):
    """In dB, between the speakers and `expected`, when Play is pressed at `time`."""
    sound = browser.listen(time, LISTEN)
    return error_db(sound[FADED_IN], expected[round(time * RATE) :][:LISTEN][FADED_IN])


def test_the_stems_cancel_the_input_to_the_sample_across_a_seam(browser, page):
    browser.open(page)
    assert browser.heard() == ["s1", "s2", "s3"]
    stems = browser.listen(SEAM - 0.1234, LISTEN)
    browser.press("0")
    assert browser.heard() == ["input"]
    assert error_db(stems, browser.listen(SEAM - 0.1234, LISTEN)) < -80
    assert error_at(browser, SEAM - 0.0567, STEMS.sum(axis=0)) < -80


def test_mute_and_solo(browser, page):
    browser.open(page)
    browser.toggle("Mute s2")
    assert error_at(browser, 1, STEMS[0] + STEMS[2]) < -80
    browser.toggle("Solo s2")
    assert error_at(browser, 12.4, STEMS[1]) < -80


def test_a_solo_while_playing_keeps_the_clock(browser, page):
    browser.open(page)
    browser.hold()
    browser.seek(2)
    browser.toggle("Play")
    browser.record(LISTEN)
    browser.toggle("Solo s3")
    browser.wait_for("spy.starts.length")
    first = 2 * RATE + browser.run("return spy.starts[0] - spy.firstStart")
    sound = browser.record(LISTEN)
    assert first > 2 * RATE + LISTEN
    assert error_db(sound[FADED_IN], STEMS[2, first:][:LISTEN][FADED_IN]) < -80


def test_time_advances_to_the_end_and_play_starts_again(browser, page):
    browser.open(page)
    browser.seek(13.5)
    browser.press(" ")
    browser.wait_for("document.getElementById('clock').innerText == '0:14.0 / 0:14.0'")
    browser.wait_for("document.querySelector('[aria-label=Play]') != null")
    browser.hold()
    browser.press(" ")
    assert error_db(browser.record(LISTEN)[FADED_IN], STEMS.sum(0)[:LISTEN][FADED_IN]) < -80
    browser.run("spy.release()")
    browser.wait_for("document.getElementById('seek').valueAsNumber > 0.5")


@only_chromium
def test_after_a_slow_disk_it_goes_on_where_the_sound_ran_out(browser, page):
    browser.open(page)
    browser.hold()
    browser.seek(SEAM - 3.2)
    browser.toggle("Play")
    browser.wait_for("spy.starts.length")
    browser.run("spy.withholdChunk(); spy.release()")
    browser.wait_for(f"document.getElementById('seek').valueAsNumber == {SEAM}")
    browser.hold()
    browser.run("spy.deliver()")
    expected = STEMS.sum(axis=0)[SEAM * RATE :][:LISTEN]
    assert error_db(browser.record(LISTEN)[FADED_IN], expected[FADED_IN]) < -80


def test_after_a_late_start_it_is_soon_back_on_the_clock(browser, page):
    browser.open(page)
    browser.run("spy.lateness = 0.02")
    sound, expected = browser.listen(0, LISTEN), STEMS.sum(axis=0)[:LISTEN]
    settled = RATE // 4
    assert error_db(sound[:settled], expected[:settled]) > 0
    assert error_db(sound[settled:], expected[settled:]) < -80


def test_sixty_stems_add_up_and_chunks_are_loaded_as_they_are_needed(browser, tmp_path):
    stems = noises(60, 7 * RATE, 1, 0.02)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nmfsep.report.chunks._MOST_SECONDS", 3)
        browser.open(write_page(tmp_path, stems, RATE))
    (tmp_path / "report-audio/0003.js").unlink()
    # Each stem is rounded on its own.
    assert error_at(browser, 2.4, stems.sum(axis=0).repeat(2, axis=1)) < -70
    browser.run("spy.release()")
    browser.toggle("Play")
    browser.wait_for("!document.getElementById('trouble').hidden")
    assert "report-audio/0003.js is missing or damaged" in browser.text("#trouble")
    assert not browser.is_playing()


def test_audio_above_full_scale_is_turned_down(browser, tmp_path):
    stems = noises(2, RATE, 2, 4)
    browser.open(write_page(tmp_path, stems, RATE))
    assert error_at(browser, 0, stems.sum(axis=0) / abs(stems.sum(axis=0)).max()) < -80


def test_a_note_sounds_on_the_recordings_clock(browser, tmp_path):
    note = Note(onset=1.1, offset=1.5, pitch=69, velocity=100)
    browser.open(write_page(tmp_path, noises(1, 2 * RATE, 1, 0.5), RATE, [note]))
    browser.toggle("Solo notes")
    sound = browser.listen(1, LISTEN)[:, 0]
    assert np.flatnonzero(abs(sound) > 1e-4)[0] / RATE == pytest.approx(0.1, abs=0.001)
    assert abs(np.fft.rfft(sound, RATE)).argmax() == pytest.approx(440, abs=2)


@pytest.mark.parametrize("kept_bytes", [None, 1000])
def test_missing_audio_is_told_at_once_and_plays_once_it_is_back(browser, tmp_path, kept_bytes):
    page = write_page(tmp_path, STEMS[:, :RATE], RATE)
    chunk = tmp_path / "report-audio/0001.js"
    whole = chunk.read_bytes()
    chunk.unlink()
    if kept_bytes:
        chunk.write_bytes(whole[:kept_bytes])
    browser.open(page)
    browser.wait_for("!document.getElementById('trouble').hidden")
    assert "report-audio/0001.js is missing or damaged" in browser.text("#trouble")
    browser.run("spy.errors = []")  # the script's syntax error
    if not kept_bytes:
        chunk.write_bytes(whole)
        assert error_at(browser, 0, STEMS.sum(axis=0)) < -80
        assert browser.run("return document.getElementById('trouble').hidden")


@only_chromium
@pytest.mark.parametrize(
    ("command", "track"),
    [
        ("transcribe", "notes"),
        ("nmfd", "component_1"),
        ("drums", "drums"),
        ("separate-array", "source_1"),
        ("doa", "input"),
    ],
)
def test_each_commands_page_after_a_move(browser, tmp_path, command, track):
    recording, *options = RUNS[command]
    copy = shutil.copy(recording, tmp_path / f"{NAME}.flac")
    ended = run_cli(command, copy, *options, "--duration", 5, "--report", "-o", tmp_path)
    assert ended.returncode == 0
    (folder,) = tmp_path.glob(f"*/{command}")
    folder = folder.rename(tmp_path / "moved #1 100%")
    copy.unlink()

    page = browser.page
    page.set_viewport_size({"width": 390, "height": 800})
    browser.open(folder / "report.html")
    assert browser.text("h1") == f"{NAME}.flac"
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator(".talker").count() == 2 * ("--mics" in options)

    browser.toggle(f"Solo {track}")
    assert browser.heard() == [track]
    picture = page.locator(".picture .timeline")
    picture.click(position={"x": 0.4 * picture.bounding_box()["width"], "y": 20})
    assert browser.time() == pytest.approx(2, abs=0.1)
    playhead = float(picture.evaluate("e => e.style.getPropertyValue('--at')"))
    assert playhead == pytest.approx(0.4, abs=0.02)
    browser.toggle(f"Solo {track}")
    browser.press("0")
    assert abs(browser.listen(2, 8000)).max() > 1e-3
    assert browser.complaints == []
