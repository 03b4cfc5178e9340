"""Recordings and names that are valid, but unusual."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import nmfsep
from bench.metrics import snr
from tests.running import run_cli, run_process, whole_result
from tests.signals import LOOP, MICS, ROOM, RUNS, load

METHODS = [
    "transcribe --stems",
    "transcribe --stems --method blind --iterations 9",
    "nmfd --iterations 5",
    "nmfd --kit",
    f"nmfd --example a={LOOP} --iterations 3 --adapt --components 1",
    "drums --kit",
    f"drums --example {LOOP}",
    "drums --method nmpcf --iterations 3",
    "drums --method hpss",
    f"separate-array --mics {MICS} --iterations 2",
    f"separate-array --mics {MICS} --iterations 2 --method ntf-dense --sources 2",
]


def odd(kind):
    audio, rate = load(ROOM)[0][16_000:26_000].copy(), 16_000
    if kind.endswith("Hz"):
        rate = int(kind[:-2])
        return soxr.resample(audio[:5000], 16_000, rate), rate
    if kind == "gap":
        return np.vstack([0 * audio, audio, 0 * audio]), rate
    changed = {
        "silence": 0 * audio,
        "constant": 0 * audio + 0.3,
        "one sample": audio[:1],
        "under a window": audio[:100],
        "click": audio * (np.arange(len(audio)) // 4 == 1250)[:, None],
        "faint": 1e-20 * audio,
        "loud": 1e6 * audio,
    }
    return changed[kind], rate


@pytest.mark.parametrize(
    "line", METHODS, ids=lambda line: " ".join(w for w in line.split() if "/" not in w)
)
def test_odd_audio_gives_stems_that_add_up(line):
    kinds = "silence,constant,one sample,under a window,click,gap,faint,loud,1000Hz,8000Hz,192000Hz"
    for kind in kinds.split(","):
        audio, rate = odd(kind)
        soundfile.write(f"{kind}.wav", audio, rate, "FLOAT")
        plot = [] if kind == "one sample" else ["--no-plot"]
        ended = run_cli(*line.split(), f"{kind}.wav", *plot)
        assert ended.returncode == 0, ended.stderr
        folder = Path("out", kind, line.split()[0])
        names = ["drums.wav", "rest.wav"] if folder.name == "drums" else folder.glob("*.wav")
        total = sum(soundfile.read(folder / Path(name).name, always_2d=True)[0] for name in names)
        assert abs(total - audio[:, : total.shape[1]]).max() <= 1e-5 * abs(audio).max(), kind
        assert not any("nan" in path.read_text() for path in folder.glob("*.csv")), kind


@pytest.mark.parametrize("command", ["transcribe", "nmfd", "drums"])
def test_channels_that_cancel_are_silent_or_sit_on_dc_change_nothing(command):
    audio, rate = load(RUNS[command][0])
    mono = soxr.resample(audio[: 2 * rate].reshape(2 * rate, -1)[:, 0], rate, 16_000)
    options = {"stems": True} if command == "transcribe" else {}
    name, plain = next(iter(getattr(nmfsep, command)(mono, 16_000, **options).stems.items()))
    for gains in ([1, -1], [0, 1], np.linspace(-1, 1, 64)):
        found = getattr(nmfsep, command)(np.outer(mono, gains) + 0.2, 16_000, **options).stems
        assert snr(np.outer(plain, gains), found[name]) > 18


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_any_name_under_any_locale(clip, locale):
    names = ["-x.wav", "a b.c.d.wav", "鼓 $\\frac$.wav", os.fsdecode(b"caf\xe9.wav")]
    environment = {**os.environ, "LC_ALL": locale, "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    ended = run_process("nmfd", "--report", "--", *map(clip, names), env=environment)
    assert (ended.returncode, ended.stderr) == (0, "")
    for name in names:
        assert "plot.png" in whole_result(Path("out", name[:-4], "nmfd"))["files"]


def test_a_stems_name_stays_text(clip):
    assert run_cli("nmfd", clip(), "--example", "@SUM($a_^$)=a.wav").returncode == 0
    assert Path("out/a/nmfd/activations.csv").read_text().startswith("time,'@SUM($a_^$),rest")
    assert ",'@SUM($a_^$)," in Path("out/a/nmfd/onsets.csv").read_text()
    assert "@SUM($a_^$).wav" in whole_result("out/a/nmfd")["files"]
