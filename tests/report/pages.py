"""Reports of stems whose samples are known, and a reader of a report's audio."""

import base64
import io
import json
import re

import numpy as np
import soundfile

from nmfsep.records.picture import Highlights
from nmfsep.records.signals import Stems
from nmfsep.report.result import write_report
from nmfsep.report.tracks import Tracks
from nmfsep.source import ArraySource

BLOCK = 30_011  # a prime, so that blocks and chunks never end together


def noises(count, samples, channels, peak):
    """(count, samples, channels). Noise shows a shift of one sample as an error of +3 dB."""
    shape = (count, samples, channels)
    return np.random.default_rng(0).uniform(-peak, peak, shape).astype(np.float32)


def write_page(folder, stems, rate, notes=()):
    """A report of these stems, named s1, s2 ..., with their sum as the input."""
    count, samples, channels = stems.shape
    source = ArraySource(stems.sum(axis=0), rate)
    names = tuple(f"s{number + 1}" for number in range(count))

    def blocks():
        return (stems[:, first : first + BLOCK] for first in range(0, samples, BLOCK))

    tracks = Tracks(folder, source)
    tracks.watch(Stems(names, rate, channels, samples, blocks)).collect()
    write_report(
        folder,
        source,
        title="test",
        record={"command": "test", "summary": "", "parameters": {}},
        warnings=[],
        axis=None,
        highlights=Highlights(notes=notes),
        tracks=tracks,
    )
    return folder / "report.html"


def read_audio(folder):
    """(tracks, samples, channels), and the rate."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    layout = json.loads(re.search('application/json">(.*?)</script>', page)[1])["audio"]

    def decoded(track):
        chunk = np.zeros((layout["chunkSamples"], layout["channels"]))
        if track:
            flac = io.BytesIO(base64.b64decode(track["flac"]))
            samples, _ = soundfile.read(flac, always_2d=True)
            chunk[: len(samples)] = track["gain"] * samples
        return chunk

    scripts = (path.read_text() for path in sorted((folder / layout["folder"]).iterdir()))
    chunks = (json.loads(script.partition("=")[2].rstrip(";\n")) for script in scripts)
    audio = np.concatenate([list(map(decoded, chunk)) for chunk in chunks], axis=1)
    return audio[:, : layout["samples"]], layout["rate"]


def error_db(found, expected):
    return 10 * np.log10(np.sum((found - expected) ** 2) / np.sum(expected**2) + 1e-30)
