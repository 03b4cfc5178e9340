"""Headless Chromium and Firefox behind one small interface, with no use of the network."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from tests.running import wait_until

PATIENCE = 180  # seconds, for a very busy machine
SPY = Path(__file__).with_name("spy.js").read_text(encoding="utf-8")
FIREFOX_PREFERENCES = {
    "network.dns.disabled": True,
    "toolkit.telemetry.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "media.cubeb.force_mock_context": True,  # without a sound card its audio clock stands still
    "dom.ipc.processPrelaunch.enabled": False,
    "gfx.webrender.all": False,
}


class Browser:
    """`run` takes a function's body, and waits for a promise that it returns."""

    def open(self, path):
        self.go(path.as_uri())
        self.run(SPY)

    def wait_for(self, expression):
        return wait_until(lambda: self.run(f"return spy.after(30, () => {expression})"), PATIENCE)

    def text(self, selector):
        return self.run(f"return document.querySelector({selector!r}).innerText")

    def is_playing(self):
        return self.run("return document.getElementById('play').ariaLabel") == "Pause"

    def time(self):
        return self.run("return document.getElementById('seek').valueAsNumber")

    def seek(self, time):
        self.run(f"spy.seek({time})")

    def heard(self):
        rows = "[...document.querySelectorAll('.track:not(.silent)')]"
        return self.run(f"return {rows}.map(row => row.dataset.name)")

    def toggle(self, label):
        self.click(f"[aria-label='{label}']")

    def listen(self, time, samples):
        """What the speakers get when Play is pressed at `time`, as (samples, 2)."""
        self.hold()
        self.seek(time)
        self.toggle("Play")
        sound = self.record(samples)
        self.run("document.querySelector('[aria-label=Pause]')?.click()")
        return sound

    def hold(self):
        """Stop the audio clock until `record`, so that a slow machine cannot be late."""
        self.run("return spy.hold()")

    def record(self, samples):
        """From the first sound that was scheduled since `hold`. Holds again after it."""
        self.wait_for("spy.starts.length")
        return np.array(self.run(f"return spy.record({samples})")).T


class Chromium(Browser):
    def __init__(self, page):
        self.page, self.complaints = page, []
        page.set_default_timeout(1000 * PATIENCE)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: self.complaints.append(str(what)))
        page.on("request", self._note_request)

    def _note_request(self, request):
        if not request.url.startswith((self.folder, "data:")):
            self.complaints.append(request.url)

    def go(self, address):
        self.folder = address.rpartition("/")[0]
        self.complaints.clear()
        self.page.goto(address)

    def run(self, body):
        return self.page.evaluate(f"() => {{{body}}}")

    def click(self, selector):
        self.page.click(selector)

    def press(self, key):
        self.page.keyboard.press(key)


class Firefox(Browser):
    def __init__(self, client):
        self.client = client
        client.timeout.script = client.timeout.page_load = PATIENCE

    def go(self, address):
        self.client.navigate(address)

    def run(self, body):
        return self.client.execute_script(body, sandbox=None)

    def click(self, selector):
        self.client.find_element("css selector", selector).click()

    def press(self, key):
        self.client.actions.sequence("key", "keyboard").send_keys(key).perform()


def _program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(
        f"{names[0]} is not installed"
    )


@contextmanager
def chromium(_folder):
    """Playwright starts it with background networking off, but it would still look up hosts."""
    program = _program("chromium", "chromium-browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program,
            args=["--host-resolver-rules=MAP * ~NOTFOUND"],
            timeout=1000 * PATIENCE,
        )
        yield Chromium(browser.new_page())


@contextmanager
def firefox(folder):
    program = _program("firefox-esr", "firefox")
    from marionette_driver.marionette import Marionette

    with mock.patch.dict(os.environ, MOZ_CRASHREPORTER_DISABLE="1"):
        client = Marionette(
            bin=program,
            app="fxdesktop",
            port=0,
            headless=True,
            prefs=FIREFOX_PREFERENCES,
            workspace=str(folder),
            gecko_log=str(folder / "gecko.log"),
            startup_timeout=PATIENCE,
        )
    try:
        client.start_session()
        with client.using_context("chrome"):  # else it starts a helper that sends crash pings
            client.execute_script("Services.crashmanager._disableGleanPing = true")
        yield Firefox(client)
    finally:
        client.cleanup()
        # That leaves a new, empty profile, whose removal would fail as Python shuts down.
        client.instance.profile.restore = False
        client.instance = None
