"""The report in headless Chromium, opened from disk after its folder has been moved."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.running import run_cli
from tests.signals import RUNS

NAME = "<img src=x onerror=alert(1)> #1?"
ONLY_HEARD = """names => String(names) === String([...document.querySelectorAll("audio")]
    .filter(audio => !audio.muted)
    .map(audio => audio.closest("li").dataset.name))"""
PLAYING_IN_STEP = """() => {
    const times = [...document.querySelectorAll("audio")].map(audio => audio.currentTime);
    return times[0] > 0.6 && Math.max(...times) - Math.min(...times) < 0.015;
}"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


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
def test_it_plays_solos_and_seeks(browser, tmp_path, command, track):
    recording, *options = RUNS[command]
    copy = shutil.copy(recording, tmp_path / f"{NAME}.flac")
    assert (
        run_cli(command, copy, *options, "--duration", 5, "--report", "-o", tmp_path).returncode
        == 0
    )
    folder = (tmp_path / NAME / command).rename(tmp_path / "moved")
    copy.unlink()

    page, complaints = browser.new_page(viewport={"width": 390, "height": 800}), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: complaints.append(str(what)))
    page.on(
        "request",
        lambda r: r.url.startswith((folder.as_uri(), "data:")) or complaints.append(r.url),
    )
    page.goto((folder / "report.html").as_uri())
    assert page.inner_text("h1") == f"{NAME}.flac"
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator(".talker").count() == 2 * ("--mics" in options)

    page.keyboard.press("Space")
    page.wait_for_function(PLAYING_IN_STEP)
    # On a busy machine the clip may have ended by now, and Space would start it again.
    page.evaluate("document.querySelector('#play[aria-label=Pause]')?.click()")
    page.get_by_label(f"Solo {track}").click()
    assert page.evaluate(ONLY_HEARD, [] if track == "notes" else [track])
    assert page.locator(".track:not(.silent)").get_attribute("data-name") == track

    picture = page.locator(".picture .timeline")
    picture.click(position={"x": 0.8 * picture.bounding_box()["width"], "y": 20})
    assert page.evaluate("document.querySelector('audio').currentTime") == pytest.approx(4, abs=0.1)
    assert float(picture.evaluate("e => e.style.getPropertyValue('--at')")) == pytest.approx(
        0.8, abs=0.02
    )
    assert complaints == []
    page.close()
