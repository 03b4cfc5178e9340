"""Inputs of any length, made of the fixtures."""

from pathlib import Path

import numpy as np
import soundfile
import soxr

FIXTURES = Path(__file__).parents[2] / "fixtures"
MICS = FIXTURES / "array/talkers/mics.csv"
_SOURCES = {
    "transcribe": "piano/passage/audio.flac",
    "nmfd": "kit/loop/mix.flac",
    "drums": "drums/song/mix.flac",
    "separate-array": "array/talkers/mix.flac",
    "doa": "array/talkers/mix.flac",
}
COMMANDS = tuple(_SOURCES)


def recording(command: str, seconds: int, folder: Path) -> Path:
    """A 16-bit WAV: 44.1 kHz stereo, or for an array four channels at 16 kHz."""
    audio, rate = soundfile.read(FIXTURES / _SOURCES[command], always_2d=True)
    path = folder / f"{Path(_SOURCES[command]).parent.name}_{seconds}.wav"
    if audio.shape[1] < 4:
        audio, rate = soxr.resample(audio, rate, 44_100) * [1, 0.9], 44_100
    if not path.exists():
        with soundfile.SoundFile(path, "w", rate, audio.shape[1], "PCM_16") as file:
            for first in range(0, seconds * rate, len(audio)):
                file.write(audio[: seconds * rate - first] * (0.9 + 0.1 * np.cos(first)))
    return path


def arguments(command: str, seconds: int, folder: Path) -> list[str | Path]:
    array = ["--mics", str(MICS)] if command in ("separate-array", "doa") else []
    return [command, recording(command, seconds, folder), *array, "-o", folder / "out"]
