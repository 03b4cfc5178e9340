"""What every command promises, through the command."""

import csv
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pretty_midi
import pytest
import soundfile

import nmfsep
from bench.metrics import snr
from tests.running import contents, run_cli, run_process, whole_result
from tests.signals import LOOP, MICS, PIANO, RUNS, SONG, load

ARRAY_TABLES = {"sources.csv", "track.csv", "directions.csv"}
KIT = {"kick.wav", "snare.wav", "hihat.wav", "other.wav", "hits.mid", "onsets.csv", "templates.npz"}
FILES = {
    "transcribe": {"notes.csv", "notes.mid"},
    "nmfd": {"onsets.csv", "templates.npz", *(f"component_{n}.wav" for n in (1, 2, 3))},
    "drums": {"drums.wav", "rest.wav"},
    "separate-array": {"source_1.wav", "source_2.wav", "rest.wav", *ARRAY_TABLES},
    "doa": ARRAY_TABLES,
}
HEADERS = {
    "notes.csv": "onset,offset,pitch,name,velocity\n",
    "onsets.csv": "time,label,strength\n",
    "sources.csv": "source,azimuth,spread,share\n",
    "track.csv": "time,source,azimuth,level\n",
    "directions.csv": "time,0,5,10,",
    "activations.csv": "time,",
}
WITH_STEMS = [
    ("transcribe", "--stems"),
    ("transcribe", "--stems", "--method", "blind", "--components", 6),
    ("nmfd",),
    ("nmfd", "--kit"),
    ("nmfd", "--example", f"loop={LOOP}", "--components", 1, "--frames", 4),
    *(("drums", "--method", method) for method in ("convolutive", "nmpcf", "hpss")),
    *(("separate-array", "--method", m, "--iterations", 5) for m in ("refined", "ntf", "dnmf")),
]


def result_of(command, *options, out="out"):
    ended = run_cli(command, *RUNS[command], *options, "-o", out)
    assert ended.returncode == 0, ended.stderr
    return Path(out, RUNS[command][0].stem, command)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("command", RUNS)
def test_files_their_place_their_columns_and_the_same_bytes_again(command):
    folder = result_of(command, "--duration", 5)
    record = whole_result(folder)
    expected = FILES[command] | {"plot.png"} | ({"activations.csv"} if command != "doa" else set())
    assert set(record["files"]) == expected == contents(folder).keys() - {"run.json"}
    assert (record["format_version"], record["nmfsep_version"]) == (1, nmfsep.__version__)
    assert record["parameters"]["window"] > record["parameters"]["hop"] > 0
    for name in expected & HEADERS.keys():
        assert (folder / name).read_text().startswith(HEADERS[name])
    assert contents(result_of(command, "--duration", 5, out="new")) == contents(folder)


@pytest.mark.parametrize("run", WITH_STEMS, ids=lambda run: " ".join(map(str, run[:4]))[:40])
def test_the_stems_of_an_excerpt_add_up_to_it_and_times_count_from_the_files_start(run):
    folder = result_of(*run, "--start", 1.5, "--duration", 2, "--no-plot")
    audio, rate = load(RUNS[run[0]][0])
    excerpt = audio[int(1.5 * rate) : int(3.5 * rate)]
    excerpt = excerpt[:, 0] if run[0] == "separate-array" else excerpt
    stems = [soundfile.read(path)[0] for path in folder.glob("*.wav")]
    forms = {(i.samplerate, i.subtype) for i in map(soundfile.info, folder.glob("*.wav"))}
    assert forms == {(rate, "FLOAT")}
    assert {stem.shape for stem in stems} == {excerpt.shape}
    assert snr(excerpt, sum(stems)) > 90
    for path in set(folder.glob("*.csv")) - {folder / "sources.csv"}:
        times = [float(next(iter(row.values()))) for row in rows(path)]
        assert 1.5 <= min(times) < max(times) < 3.55


@pytest.mark.parametrize("run", WITH_STEMS, ids=lambda run: " ".join(map(str, run[:4]))[:40])
def test_magnitude_resynthesis_is_near_the_input_and_at_its_level(run):
    folder = result_of(*run, "--duration", 2, "--resynthesis", "magnitude", "--no-plot")
    audio, rate = load(RUNS[run[0]][0])
    excerpt = audio[: 2 * rate, 0] if run[0] == "separate-array" else audio[: 2 * rate]
    assert snr(excerpt, sum(soundfile.read(path)[0] for path in folder.glob("*.wav"))) > 4


@pytest.mark.parametrize(("format", "bits"), [("wav", 16), ("flac", 24)])
def test_integer_stems_add_up_within_rounding(format, bits):
    folder = result_of("drums", "--format", format, "--bits", bits, "--duration", 1, "--no-plot")
    total = sum(soundfile.read(folder / f"{name}.{format}")[0] for name in ("drums", "rest"))
    assert abs(total - load(SONG)[0][:44_100]).max() <= 1.1 * 2 ** (1 - bits)


@pytest.mark.parametrize("command", RUNS)
def test_python_gives_what_the_command_does_for_either_channel_axis_and_any_gain(command, capfd):
    stems = {"stems": True} if command == "transcribe" else {}
    folder = result_of(command, "--duration", 3, "--no-plot", *["--stems"] * len(stems))
    before = contents(".")
    audio, rate = load(RUNS[command][0])
    function = getattr(nmfsep, command.replace("-", "_"))
    options = {"mics": MICS} if len(RUNS[command]) > 1 else stems
    same = function(audio[: 3 * rate], rate, **options)
    other = function(0.01 * audio[: 3 * rate].T, rate, **options)
    for name, stem in getattr(same, "stems", {}).items():
        assert np.array_equal(stem, soundfile.read(folder / f"{name}.wav", dtype="float32")[0])
        assert abs(100 * other.stems[name].T - stem).max() < 0.02 * abs(audio).max()
    if command == "doa":
        assert same.azimuths == tuple(float(row["azimuth"]) for row in rows(folder / "sources.csv"))
        assert other.azimuths == pytest.approx(same.azimuths, abs=0.11)
    assert (capfd.readouterr(), contents(".")) == (("", ""), before)
    with pytest.raises(AttributeError):
        same.warnings = ()


def test_the_midi_file_holds_the_tables_notes():
    folder = result_of("transcribe", "--tempo", 71.5, "--instrument", "guitar", "--no-plot")
    (guitar,) = pretty_midi.PrettyMIDI(str(folder / "notes.mid")).instruments
    found = sorted((note.pitch, note.start, note.end, note.velocity) for note in guitar.notes)
    table = rows(folder / "notes.csv")
    listed = sorted([float(r[k]) for k in ("pitch", "onset", "offset", "velocity")] for r in table)
    np.testing.assert_allclose(found, listed, atol=0.002, rtol=0)
    assert "Guitar" in pretty_midi.program_to_instrument_name(guitar.program)
    assert all(row["name"] == pretty_midi.note_number_to_name(int(row["pitch"])) for row in table)
    assert all(a[0] != b[0] or a[2] <= b[1] for a, b in itertools.pairwise(listed))


def test_a_song_goes_to_general_midi_drums():
    folder = result_of("drums", "--kit", "--duration", 4)
    assert set(whole_result(folder)["files"]) > KIT
    (kit,) = pretty_midi.PrettyMIDI(str(folder / "hits.mid")).instruments
    kicks = [float(row["time"]) for row in rows(folder / "onsets.csv") if row["label"] == "kick"]
    assert kit.is_drum
    assert [note.start for note in kit.notes if note.pitch == 36] == pytest.approx(kicks, abs=0.002)
    assert kicks[0] == pytest.approx(0.2, abs=0.02)
    assert len({note.velocity for note in kit.notes}) > 3


def test_standard_input_json_and_quiet():
    piped = run_process("transcribe", "-", "--json", "--no-plot", input=PIANO.read_bytes())
    assert (piped.returncode, piped.stderr) == (0, "")
    line = json.loads(piped.stdout)
    assert (line["status"], line["folder"]) == ("done", "out/stdin/transcribe")
    assert run_cli("transcribe", PIANO, "-q", "--no-plot") == (0, "", "")
    assert line["result"]["notes"] == len(rows(Path("out/audio/transcribe/notes.csv")))


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], *([c, "--help"] for c in RUNS)])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "nmfsep", *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "click" in ended.stderr
    assert not {"numpy", "tqdm", "scipy", "matplotlib"} & set(ended.stderr.split())
    assert ("Examples:" in ended.stdout) == ("--help" in arguments)


@pytest.mark.parametrize("command", RUNS)
def test_default_methods_import_neither_scipy_nor_librosa(command):
    line = [sys.executable, "-X", "importtime", "-m", "nmfsep", command, *RUNS[command]]
    ended = subprocess.run([*line, "--duration=1", "--no-plot"], capture_output=True, check=True)
    assert {b"numpy", b"scipy", b"librosa", b"numba"} & set(ended.stderr.split()) == {b"numpy"}


def test_shell_completion(monkeypatch):
    monkeypatch.setenv("_NMFSEP_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", "nmfsep drums --method n")
    monkeypatch.setenv("COMP_CWORD", "3")
    assert run_process().stdout == "plain,nmpcf\n"
