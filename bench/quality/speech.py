"""How often `doa` tells speech from other sound, on sounds that its weights never met.

Each other sound is put in a simulated room, beside a real talker and as loud.
"""

from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
import soxr

import nmfsep
from bench.quality.cases import array_cases
from bench.quality.table import Score
from bench.rooms import ARRAYS, Room, Talker
from nmfsep.commands.array.locating.speech import IS_SPEECH
from nmfsep.dsp.directions import angle_between
from nmfsep.records.events import Note
from nmfsep.typing import Floats
from training.soundfonts import Part, render

_RATE, _SECONDS = 16_000, 5
_TALKER, _OTHER = 40, 150  # azimuths
_RECORDINGS = {
    "music": ("piano/*/audio.flac", "songs/*/mix.flac", "drums/*/drums.flac"),
    "birds": ("field/*birds/source_*.flac",),
}
_MOST = 6  # of each pattern
# General MIDI's sampled effects: a bird; the sea, a telephone, a helicopter, applause and shots.
_EFFECTS = {"birds": (123,), "machines and noises": (122, 124, 125, 126, 127)}


def _clip(path: Path) -> Floats:
    audio, rate = soundfile.read(path, always_2d=True)
    middle = max(0, len(audio) - _SECONDS * rate) // 2
    excerpt = audio[middle : middle + _SECONDS * rate].mean(axis=1)
    return np.resize(soxr.resample(excerpt, rate, _RATE), _SECONDS * _RATE)


def _other_sounds(corpus: Path) -> Iterator[tuple[str, str, Floats]]:
    for kind, patterns in _RECORDINGS.items():
        for pattern in patterns:
            paths = sorted(corpus.glob(pattern))
            for path in paths[:: max(1, len(paths) // _MOST)][:_MOST]:
                yield kind, f"{path.parent.name}/{path.stem}", _clip(path)
    for kind, programs in _EFFECTS.items():
        for program in programs:
            for pitch in (55, 65):
                notes = [Note(start, start + 1.5, pitch, 100) for start in (0, 1.7, 3.4)]
                sound = render("timgm", [Part(program, notes)], _SECONDS, _RATE).mean(axis=1)
                yield kind, f"program {program}, key {pitch}", sound


def speech_scores(corpus: Path) -> Iterator[Score]:
    room = Room(ARRAYS["desk"], 0.3)
    images = [case.images[0] for case in array_cases(corpus / "array") if case.family == "tiny"]
    talkers = [room.hear(Talker(np.resize(each, _SECONDS * _RATE), _TALKER)) for each in images]
    for (kind, name, sound), talker in zip(_other_sounds(corpus), cycle(talkers)):
        result = nmfsep.doa(talker + room.hear(Talker(sound, _OTHER)), _RATE, mics=room.microphones)
        for role, azimuth in (("talker", _TALKER), ("other", _OTHER)):
            pairs = zip(result.azimuths, result.speech, strict=True)
            near = [
                likeness for found, likeness in pairs if abs(angle_between(found, azimuth)) < 20
            ]
            is_listed = any(likeness >= IS_SPEECH for likeness in near)
            yield Score("--speech", name, kind, f"{role} found", float(bool(near)))
            yield Score(
                "--speech", name, kind, f"{role} right", float(is_listed == (role == "talker"))
            )
