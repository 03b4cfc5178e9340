"""Fixtures for tests that run the command in an empty folder."""

import pytest
import soundfile
import soxr

from tests.signals import LOOP, load


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def clip(tmp_path):
    """Writes a short drum loop under any name; different `part`s differ."""

    def write(name="a.wav", part=0, seconds=1.2):
        audio = soxr.resample(*load(LOOP), 8000)[100 * part :]
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            tiled = audio.take(range(int(8000 * seconds)), mode="wrap")
            soundfile.write(file, tiled, 8000, format="FLAC" if "flac" in path.suffix else "WAV")
        return name

    return write
