"""The command lines that are timed, and inputs of any length for them, made of the fixtures."""

import math
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile
import soxr

FIXTURES = Path(__file__).parents[2] / "fixtures"
MICS = FIXTURES / "array/talkers/mics.csv"

_PIANO, _LOOP = "piano/passage/audio.flac", "kit/loop/mix.flac"
_SONG, _ROOM, _TRIO = "drums/song/mix.flac", "array/talkers/mix.flac", "parts/trio/mix.flac"


class Case(NamedTuple):
    """MICS and SCORE in `line` stand for the fixture's geometry and score."""

    line: str
    fixture: str
    usual_seconds: int


COMMANDS = {
    "transcribe": Case("transcribe", _PIANO, 30),
    "nmfd": Case("nmfd", _LOOP, 30),
    "drums": Case("drums", _SONG, 120),
    "separate-array": Case("separate-array --mics MICS", _ROOM, 5),
    "doa": Case("doa --mics MICS", _ROOM, 5),
}
OPTIONS = (
    Case("transcribe --instrument voice", _TRIO, 30),
    Case("transcribe --score SCORE --stems", _TRIO, 30),
    Case("transcribe --hands --pedal --stems", _PIANO, 30),
    Case("transcribe --beats", _PIANO, 30),
    Case("nmfd --full-kit --beats", _LOOP, 30),
    Case("drums --full-kit", _SONG, 120),
    Case("drums --beats", _SONG, 120),
    Case("separate-array", _ROOM, 5),
    Case("separate-array --mics MICS --elevation --speech", _ROOM, 5),
)


def recording(case: Case, seconds: int, folder: Path) -> Path:
    """A 16-bit WAV: 44.1 kHz stereo, or for an array four channels at 16 kHz."""
    audio, rate = soundfile.read(FIXTURES / case.fixture, always_2d=True)
    path = folder / f"{Path(case.fixture).parent.name}_{seconds}.wav"
    if audio.shape[1] < 4:
        audio, rate = soxr.resample(audio, rate, 44_100) * [1, 0.9], 44_100
    if not path.exists():
        with soundfile.SoundFile(path, "w", rate, audio.shape[1], "PCM_16") as file:
            for first in range(0, seconds * rate, len(audio)):
                file.write(audio[: seconds * rate - first] * (0.9 + 0.1 * np.cos(first)))
    return path


def _score(case: Case, seconds: int, folder: Path) -> Path:
    """The fixture's score, repeated as often as its recording is."""
    fixture = FIXTURES / case.fixture
    score = mido.MidiFile(fixture.with_name("score.mid"))
    lengths = [sum(message.time for message in track) for track in score.tracks]  # ticks
    for track, length in zip(score.tracks, lengths, strict=True):
        track.append(mido.MetaMessage("marker", time=max(lengths) - length))
        track *= math.ceil(seconds / soundfile.info(fixture).duration)
    path = folder / f"score_{seconds}.mid"
    score.save(path)
    return path


def arguments(case: Case, seconds: int, folder: Path) -> list[str | Path]:
    files = {"MICS": MICS}
    if "SCORE" in case.line:
        files["SCORE"] = _score(case, seconds, folder)
    words = [files.get(word, word) for word in case.line.split()]
    return [*words, recording(case, seconds, folder), "-o", folder / "out"]
