"""`doa --live`."""

import io
import json
import subprocess
import tracemalloc

import numpy as np
import pytest
import soundfile

from bench.rooms import ARRAYS
from nmfsep.commands.array.layout.geometry import geometry_of
from nmfsep.commands.array.locating.live import LiveLocator
from nmfsep.commands.array.options import DoaOptions
from tests.commands.array.scenes import RATE, plane_wave, talker_and_fan, two_talkers, voice
from tests.running import COMMAND, run_cli, run_process
from tests.signals import MICS, ROOM

DESK = ARRAYS["desk"]


def listen(audio, warnings=None):
    """Each tenth of a second, the azimuths by name."""
    options, warn = (
        DoaOptions.resolve(mics=DESK, live=True),
        ([] if warnings is None else warnings).append,
    )
    locator = LiveLocator(RATE, 4, geometry_of(DESK), options, warn)
    for block in audio.astype(np.float32).reshape(-1, RATE // 10, 4):
        yield {each["source"]: each["azimuth"] for each in locator.feed(block)["sources"]}


def by_name(lines):
    names = sorted({name for line in lines for name in line})
    return [np.median([line[name] for line in lines if name in line]) for name in names]


def test_talkers_are_reported_soon_keep_their_names_and_memory_stays_level():
    speech = [voice(0)[8000:24_000], voice(3)[8000:24_000], voice(0)[24_000:40_000]]
    turns = [plane_wave(*each) for each in zip(speech, [DESK] * 3, (40, 200, 40), strict=True)]
    audio = np.vstack([np.pad(turn, ((2 * RATE, 0), (0, 0))) for turn in turns])
    audio += np.random.default_rng(0).normal(0, 1e-4, audio.shape)
    lines, held = [], []
    tracemalloc.start()
    for line in listen(audio):
        lines.append(line)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert by_name(lines) == pytest.approx([40, 200], abs=2)
    for start, name in ((20, "source_1"), (50, "source_2"), (80, "source_1")):
        assert not any(lines[start - 15 : start])
        assert list(lines[start + 3]) == [name]
    assert held[-1] < held[44] + 100_000  # the audio between them is 1.1 MB


def test_a_fan_and_a_talker_beside_it_are_both_followed():
    assert sorted(by_name(list(listen(talker_and_fan(-3)[0])))) == pytest.approx([110, 220], abs=6)


def test_a_dead_microphone_is_named_once_and_left_out():
    audio, warnings = two_talkers()[0] * [1, 1, 0, 1], []
    lines = list(listen(audio, warnings))[15:]
    assert sorted(by_name(lines)) == pytest.approx([40, 150], abs=5)
    assert [warning[:19] for warning in warnings] == ["channel 3 is silent"]


def test_wav_and_raw_pipes_give_the_same_lines_and_no_folder(tmp_path):
    samples, wav = (two_talkers()[0][:24_100] * 32_000).astype("<i2"), io.BytesIO()
    soundfile.write(wav, samples, RATE, format="WAV")
    command = "doa", "-", "--live", "--mics", MICS
    as_wav = run_process(*command, input=wav.getvalue(), cwd=tmp_path)
    as_raw = run_process(*command, "--raw", "s16le:16000:4", input=samples.tobytes()[:-3])
    assert as_wav == as_raw == (0, as_wav.stdout, "")
    lines = [json.loads(line) for line in as_wav.stdout.splitlines()]
    assert [line["time"] for line in lines] == [n / 10 for n in range(1, 16)]
    assert list(lines[-1]["sources"][0]) == ["source", "azimuth", "level"]
    assert not list(tmp_path.iterdir())


def test_each_line_comes_before_more_audio_and_a_reader_may_leave():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    arguments = ["doa", "-", "--live", "--mics", str(MICS), "--raw", "s16le:16000:4"]
    with subprocess.Popen([*COMMAND, *arguments], bufsize=0, **pipes) as process:
        for time in (0.1, 0.2):
            process.stdin.write(bytes(12_800))
            assert json.loads(process.stdout.readline()) == {"time": time, "sources": []}
        process.stdout.close()
        process.stdin.write(bytes(12_800))
        assert (process.wait(60), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize("option", ["--report", "-o elsewhere", "--method ntf", "--merge", "a.wav"])
def test_what_live_would_ignore_is_a_usage_error(option):
    ended = run_cli("doa", ROOM, "--live", "--mics", MICS, *option.split())
    assert (ended.returncode, ended.stdout) == (2, "")
    assert "--live" in ended.stderr
