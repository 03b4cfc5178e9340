import os
import resource
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.running import SAMPLES, contents, run_cli, run_process
from tests.signals import LOOP, MICS, PIANO, ROOM, RUNS
from tests.wavs import wav


def refused(ended, status, *words):
    assert ended.returncode == status
    assert ended.stdout == ""
    assert 1 <= len(ended.stderr.splitlines()) <= 2
    assert all(word in ended.stderr for word in words), ended.stderr
    assert "Traceback" not in ended.stderr
    assert contents("out") == {}


@pytest.mark.parametrize("command", RUNS)
@pytest.mark.parametrize(
    ("content", "said"), [(None, "no such file"), (b"", "is empty"), (b"notes", "is not audio")]
)
def test_a_file_that_is_missing_empty_or_not_audio(command, content, said):
    if content is not None:
        Path("take.wav").write_bytes(content)
    refused(run_cli(command, "take.wav", *RUNS[command][1:]), 1, "take.wav", said)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["doa", PIANO, "--mics", MICS], ["audio.flac", "is mono", "raw channels"]),
        (
            ["doa", ROOM, "--mics", "uma-8"],
            ["mix.flac", "4 channels", "7 microphones", "--channels"],
        ),
        (["doa", ROOM, "--mics", "uma8"], ["no such file or preset", "uma-8"]),
        (["doa", ROOM, "--mics", MICS, "--channels", "1,2,3,9"], ["there is no 9"]),
        (["nmfd", LOOP, "--templates", MICS], ["mics.csv", "not a templates file"]),
        (["nmfd", LOOP, "--example", f"a={MICS}"], ["mics.csv", "is not audio"]),
        (["drums", LOOP, "--example", "gone.wav"], ["gone.wav", "no such file"]),
        (["drums", LOOP, "--start", "99"], ["past its end"]),
    ],
)
def test_inputs_that_do_not_fit(arguments, words):
    refused(run_cli(*arguments), 1, *words)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("transcribe --components 5", "--method blind"),
        ("transcribe --bits 16", "Add --stems"),
        ("transcribe --min-pitch C5 --max-pitch 60", "above the highest"),
        ("transcribe --min-pitch H2", "F#2"),
        ("transcribe --tempo nan", "--tempo"),
        ("transcribe --threshold 7", "--threshold"),
        ("nmfd --length 1 --frames 3", "--frames"),
        ("nmfd --kit --components 3", "--components"),
        ("nmfd --adapt", "--templates"),
        ("nmfd --example kick.wav", "NAME=FILE"),
        ("nmfd --example ../up=a.wav", "cannot be the name of a file"),
        ("nmfd --example REST=a.wav", "itself"),
        ("nmfd --components 99999999999", "1 to 512"),
        ("nmfd --length 9 --hop 8", "limit is 1000"),
        (f"nmfd --templates '{SAMPLES}/templates_version_1.npz' --hop 2", "limit is 1000"),
        ("nmfd --hop 5000", "leaves gaps"),
        ("drums --method hpss --shared 3", "does not use --shared"),
        ("drums --method hpss --example a.wav", "does not use --example"),
        ("drums --snapshots 5", "--method nmpcf"),
        ("drums --method nmpcf --snapshots 5,x", "whole numbers"),
        ("drums --format flac --bits 32", "24 bits"),
        ("drums --window 17", "from 256"),
        ("drums --duration -1", "--duration"),
        ("separate-array --azimuths 10,20 --sources 3", "--sources"),
        ("separate-array --method dnmf --components 3", "--components"),
        ("doa --channels 1,2", "4 microphones"),
        ("doa --iterations 5", "--method ntf"),
        ("doa --format flac", "No such option"),
    ],
)
def test_wrong_usage(line, said):
    command, *options = shlex.split(line)
    refused(run_cli(command, *RUNS[command], *options), 2, said)


def test_flac_cannot_hold_nine_channels():
    soundfile.write("wide.wav", np.random.default_rng(0).uniform(-1, 1, (800, 9)), 8000)
    refused(run_cli("drums", "wide.wav", "--format", "flac"), 2, "wide.wav", "8 channels")


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (20,) * 2)


def sparse_wav(seconds):
    Path("long.wav").write_bytes(wav(b"", size=16_000 * seconds))
    os.truncate("long.wav", 44 + 16_000 * seconds)


@pytest.mark.parametrize(
    ("seconds", "line", "said"),
    [
        (7 * 3600, "drums", "more than 6 hours"),
        (660, "drums --method nmpcf", "Use --method convolutive"),
        (1900, "transcribe --method blind", "Use --method templates"),
        (600, "nmfd --hop 1 --window 8192", "GiB"),
        (600, "transcribe --hop 1", "GiB"),
        (600, "drums --hop 1", "GiB"),
    ],
)
def test_limits_hold_under_a_cap_on_memory_and_time(seconds, line, said):
    sparse_wav(seconds)
    refused(run_process(*line.split(), "long.wav", preexec_fn=capped), 1, "long.wav", said)


def test_a_header_that_claims_gigabytes_allocates_nothing():
    content = wav(np.arange(4000, dtype="<i2").tobytes(), size=2**32 - 1)
    ended = run_process("drums", "-", "--no-plot", input=content, preexec_fn=capped)
    assert (ended.returncode, soundfile.info("out/stdin/drums/rest.wav").frames) == (0, 4000)


def test_an_unexpected_exception_is_one_line_that_says_how_to_see_more(monkeypatch):
    monkeypatch.setattr("nmfsep.batch.result._write_files", lambda *_: 1 / 0)
    arguments = "transcribe", PIANO, "--duration", 1
    refused(run_cli(*arguments), 1, "ZeroDivisionError", "NMFSEP_TRACEBACK=1")
    monkeypatch.setenv("NMFSEP_TRACEBACK", "1")
    assert "Traceback" in run_cli(*arguments).stderr


def test_a_recording_without_a_command_is_answered_with_the_commands():
    refused(run_cli(PIANO), 2, "audio.flac", "drums", "transcribe")


def test_doa_without_positions_says_where_they_can_come_from():
    refused(run_cli("doa", ROOM), 2, "--mics", "preset", "CSV")
