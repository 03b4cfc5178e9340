"""Stand-ins for the user's own files, which the manual and the help name.

`python stand_ins.py ARGUMENTS` stands in for `arecord ARGUMENTS`.
"""

import argparse
import io
import shutil
import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr

FIXTURES = Path(__file__).parent.parent / "fixtures"
ROOM = "array/talkers/mix.flac"

_COPIES = {"mics.csv": "array/talkers/mics.csv", "piece.mid": "parts/trio/score.mid"}
_BY_FIXTURE = {
    "piano/passage/audio.flac": "piano fugue",
    "piano/guitar/audio.flac": "riff",
    "parts/trio/mix.flac": "take choir",
    "parts/trio/part_flute.flac": "tune",
    "drums/song/mix.flac": "song songs/first songs/second gig",
    "drums/song/drums.flac": "drum-intro",
    "kit/loop/mix.flac": "loop drums birds take2",
    "kit/loop/kick.flac": "kick",
    "kit/loop/snare.flac": "clap",
    ROOM: "room forest meeting stereo mic1 mic2 mic3 take/mic1 take/mic2 take/mic3 take/mic4",
}
_FIXTURE = {name: fixture for fixture, names in _BY_FIXTURE.items() for name in names.split()}
_CHANNELS = {"meeting": [0, 0, 1, 2, 3, 0], "stereo": [0, 1], "mic1": [0], "mic2": [1], "mic3": [2]}
_CHANNELS |= {f"take/mic{channel + 1}": [channel] for channel in range(4)}
_SECONDS = 2.5


def provide(words):
    """Make the files among a command's words that have a stand-in."""
    for word in words:
        path = Path(word.rpartition("=")[2])
        if word == "songs/":
            provide(["songs/first.mp3", "songs/second.mp3"])
        elif word == "take/":
            provide([f"take/mic{number}.wav" for number in range(1, 5)])
        elif path.exists():
            continue
        elif word in _COPIES:
            shutil.copy(FIXTURES / _COPIES[word], path)
        elif path.suffix == ".raw":
            path.write_bytes(_recorded(16000, 4, "RAW"))
        elif path.suffix and path.with_suffix("").as_posix() in _FIXTURE:
            _write(path)


def _write(path):
    name = path.with_suffix("").as_posix()
    audio, rate = soundfile.read(FIXTURES / _FIXTURE[name], dtype="float32", always_2d=True)
    audio = audio[: int(_SECONDS * rate), _CHANNELS.get(name, slice(None))]
    path.parent.mkdir(exist_ok=True)
    if path.suffix in (".mp4", ".m4a"):
        from tests.media import Sound, media

        picture = _SECONDS if path.suffix == ".mp4" else 0
        path.write_bytes(media("mp4", Sound(audio, "aac", rate), picture=picture))
    else:
        soundfile.write(path, audio, rate)


def _recorded(rate, channels, format):
    audio, own_rate = soundfile.read(FIXTURES / ROOM, frames=40_000)
    audio = soxr.resample(audio, own_rate, rate).take(np.arange(channels) - 1, 1, mode="wrap")
    file = io.BytesIO()
    soundfile.write(file, audio, rate, "PCM_16", format=format)
    return file.getvalue()


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("-t", default="wav")
    parser.add_argument("-f", choices=["S16_LE"], required=True)
    parser.add_argument("-r", type=int, default=8000)
    parser.add_argument("-c", type=int, default=1)
    given = parser.parse_known_args()[0]
    sys.stdout.buffer.write(_recorded(given.r, given.c, given.t.upper()))
