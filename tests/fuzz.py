"""Damaged files for our parsers, which must return or raise our error, and never hang.

`python -m tests.fuzz [SECONDS]` runs for longer than the test does, and prints any failing seed.
"""

import faulthandler
import itertools
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

from nmfsep.errors import InputError
from nmfsep.io.geometry import parse_geometry
from nmfsep.io.templates import parse_templates
from tests.media import Sound, media, noise
from tests.running import SAMPLES
from tests.wavs import encoded, read

_WORDS = [
    b"\xff" * 4,
    bytes(4),
    b"1e999",
    b"-",
    b"(" * 2000,
    b"[" * 2000,
    b'"',
    b"\n",
    b",",
    b"data",
]


def _read_audio(content):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sound").write_bytes(content)
        return read(Path(folder, "sound"), duration=60)[0]


@cache
def _originals():
    found = [
        (p.read_bytes(), lambda c: parse_geometry(c).positions)
        for p in sorted((SAMPLES / "geometry").iterdir())
    ]
    found.append(
        ((SAMPLES / "templates_version_1.npz").read_bytes(), lambda c: parse_templates(c).values)
    )
    sound = np.random.default_rng(0).uniform(-0.5, 0.5, (3000, 2))
    for format, subtype in [
        ("WAV", "PCM_24"),
        ("WAVEX", "FLOAT"),
        ("RF64", None),
        ("MP3", None),
        ("OGG", None),
    ]:
        found.append((encoded(format, sound, 16_000, subtype), _read_audio))
    for format, codec, options in [
        ("wav", "adpcm_ms", {}),
        ("flac", "flac", {}),
        ("aiff", "pcm_s16be", {"write_id3v2": "1"}),
        ("mp4", "aac", {"picture": 0.2}),
        ("matroska", "flac", {"picture": 0.2, "fflags": "bitexact"}),
        ("mpegts", "mp2", {"picture": 0.2}),
    ]:
        track = Sound(noise(0.2, 2, 16_000), codec, 16_000)
        found.append((media(format, track, tags={"title": "Étude"}, **options), _read_audio))
    return found


def attempt(seed):
    """Whether the damaged file was accepted. If it was, what came out is finite."""
    rng = np.random.default_rng(seed)
    original, parse = _originals()[seed % len(_originals())]
    content = bytearray(original)
    for _ in range(rng.integers(1, 5)):
        at = int(rng.integers(rng.choice([80, len(content) + 1])))
        new = _WORDS[rng.integers(len(_WORDS))] if rng.random() < 0.5 else rng.bytes(1)
        content[
            at : at + rng.choice([0, len(new), len(new), 9, 10**6], p=[0.2, 0.3, 0.3, 0.15, 0.05])
        ] = new
    try:
        values = parse(bytes(content))
    except InputError:
        return False
    assert np.isfinite(values).all()
    return True


def main(seconds=120):
    deadline = time.monotonic() + float(seconds)
    for seed in itertools.count():
        faulthandler.dump_traceback_later(10, exit=True)
        try:
            attempt(seed)
        except Exception:
            print(f"seed {seed} fails")
            raise
        if time.monotonic() > deadline:
            print(f"{seed + 1} damaged files, none mishandled")
            return


if __name__ == "__main__":
    main(*sys.argv[1:])
