"""--track, --raw, --format and --filename, through the command."""

import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from tests.media import Sound, frequencies_of, media, tags_in, tones
from tests.running import ROOT, run_cli, whole_result
from tests.signals import MICS, ROOM

QUICK = ("--method", "hpss", "--no-plot")


def test_the_track_is_named_recorded_and_part_of_what_is_skipped():
    tracks = Sound(tones([400]), "flac"), Sound(tones([900]), "flac", is_default=True)
    Path("a.mkv").write_bytes(media("matroska", *tracks, picture=0.5))
    for options, number, frequency in ([], 2, 900), (["--track", 1], 1, 400):
        ended = run_cli("drums", "a.mkv", *QUICK, "--skip-existing", *options)
        assert ("track 2 was used" in ended.stderr) == (not options)
        record = whole_result("out/a/drums")
        assert record["input"]["track"] == number
        assert record["parameters"]["track"] == (1 if options else None)
        rest = soundfile.read("out/a/drums/rest.wav", always_2d=True)[0]
        assert frequencies_of(rest) == [frequency]


def test_raw_describes_the_inputs_and_not_an_example(clip):
    Path("takes").mkdir()
    Path("takes/a.raw").write_bytes(soundfile.read(clip(), dtype="int16")[0].tobytes())
    assert "--raw" in run_cli("drums", "takes/a.raw").stderr
    said = run_cli("nmfd", "a.wav", "--example", "loop=takes/a.raw").stderr
    assert "is not audio" in said and "--raw" not in said
    for rate in 8000, 16_000:
        options = ["--raw", f"s16le:{rate}:1", "--example", "loop=a.wav", "--skip-existing"]
        assert run_cli("nmfd", "takes", "--no-plot", "--iterations", 2, *options).returncode == 0
        record = whole_result("out/a/nmfd")
        assert (record["input"]["rate"], record["parameters"]["raw"]) == (rate, options[1])


def test_stems_are_renamed_tagged_and_linked_and_the_earlier_ones_go():
    content = media("flac", Sound(tones([400]), "flac"), tags={"title": "One"})
    Path("my song.flac").write_bytes(content)
    run_cli("drums", "my song.flac", *QUICK)
    options = ["--format", "mp3", "--filename", "{name} - {stem}", "--report", "--skip-existing"]
    assert run_cli("drums", "my song.flac", *QUICK, *options).returncode == 0
    folder = Path("out/my song/drums")
    assert whole_result(folder)["parameters"]["filename"] == "{name} - {stem}"
    assert tags_in(folder / "my song - rest.mp3") == {"title": "One (rest)"}
    assert "my%20song%20-%20drums.mp3" in (folder / "report.html").read_text(encoding="utf-8")
    assert not (folder / "drums.wav").exists()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        *((["--filename", t], "not folders") for t in ("../{stem}", "/{stem}", "a\\{stem}")),
        *((["--filename", t], "one name") for t in ("{name}", "", "stem")),
        *((["--filename", t], "knows only") for t in ("{stem:.1}", "{stem}{0}", "{stem.title}")),
        *((["--filename", t], "every drive") for t in (".{stem}", "C:{stem}", "{stem}\n")),
        (["--filename", "{stem}.wav"], "no suffix"),
        (["--format", "mp3", "--bits", 16], "no --bits"),
        (["--raw", "s16le:8000:1", "--track", 1], "does not go with"),
        (["--raw", "pcm"], "s16le:16000:4"),
        (["--track", 0], "from 1"),
    ],
)
def test_wrong_usage(options, said):
    ended = run_cli("drums", "a.wav", *options)
    assert ended.returncode == 2 and said in ended.stderr


@pytest.mark.parametrize(("rate", "channels", "said"), [(96_000, 2, "96000"), (8000, 3, "not 3")])
def test_what_mp3_cannot_hold_is_refused_before_any_work(monkeypatch, rate, channels, said):
    monkeypatch.setattr("nmfsep.commands.drums.command.Drums.analyse", None)
    soundfile.write("a.wav", tones([400] * channels), rate)
    ended = run_cli("drums", "a.wav", "--format", "mp3")
    assert ended.returncode == 2 and said in ended.stderr


def test_an_array_s_stems_are_mono_and_so_fit_mp3():
    options = ["--mics", MICS, "--duration", 1, "--no-plot", "--format", "mp3"]
    assert run_cli("separate-array", ROOM, *options).returncode == 0
    assert soundfile.info("out/mix/separate-array/rest.mp3").channels == 1


def test_wav_and_flac_do_not_wait_for_pyav(clip):
    inputs = [str(Path(clip(name)).resolve()) for name in ("a.wav", "b.flac")]
    arguments = ["drums", *inputs, *QUICK, "--format", "mp3", "-o", str(Path("out").resolve())]
    program = (
        "import sys; from nmfsep.cli.main import run; "
        f"sys.exit(run({arguments!r}) or 'av' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True, capture_output=True)
