"""Which files count as inputs, and the folder that each one's result gets."""

import errno
import os
from pathlib import Path

import pytest

from nmfsep.batch.inputs import find_inputs
from tests.running import run_cli, whole_result

ODD = ["what?", "what*", "what_", "CON", "end.", "Take", "take", "a:b/c|d", "x" * 251]


def places(*typed):
    return {item.shown: str(item.place) for item in find_inputs(typed, Path("out"))}


@pytest.fixture
def odd_files():
    for name in ODD:
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        Path("in", f"{name}.wav").touch()


def test_a_linux_drive_keeps_every_name(odd_files):
    assert places("in") == {f"in/{name}.wav": name for name in ODD}
    assert list(Path().iterdir()) == [Path("in")]


def test_a_drive_like_exfat_gets_names_that_it_holds(odd_files, monkeypatch):
    mkdir = os.mkdir

    def on_exfat(path, *mode):
        path = Path(path)
        if set(path.name) & set('?*:|"<>'):
            raise OSError(errno.EINVAL, "Invalid argument")
        if path.name.lower() in [other.name.lower() for other in path.parent.iterdir()]:
            raise FileExistsError
        mkdir(path.with_name(path.name.rstrip(".")), *mode)

    monkeypatch.setattr(os, "mkdir", on_exfat)
    safe = ["what__3", "what__2", "what_", "CON", "end", "Take", "take_2", "a_b/c_d", "x" * 251]
    assert places("in") == {f"in/{name}.wav": place for name, place in zip(ODD, safe, strict=True)}


def test_a_kept_suffix_meets_no_other_inputs_name():
    assert list(places("a.wav", "a.flac", "a.wav.flac").values()) == ["a.wav", "a.flac", "a.wav_2"]


def test_macos_files_are_no_inputs(clip):
    clip("in/a.wav")
    for name in ("in/._a.wav", "in/.DS_Store"):
        Path(name).write_bytes(b"\0\5\x16\7" + bytes(4092))
    assert places("in") == places("in/.DS_Store", "in/._a.wav", "in/a.wav") == {"in/a.wav": "a"}
    alone = run_cli("drums", "in/._a.wav")
    assert (alone.returncode, "macOS keeps its own notes" in alone.stderr) == (1, True)


@pytest.mark.parametrize(("name", "stem"), [("what?", "what? drums"), (".take", "_take drums")])
def test_a_stem_keeps_any_name_that_the_drive_holds_unless_it_would_be_hidden(clip, name, stem):
    run_cli("drums", clip(f"{name}.wav"), "--no-plot", "--filename", "{name} {stem}")
    assert f"{stem}.wav" in whole_result(f"out/{name}/drums")["files"]
