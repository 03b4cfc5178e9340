"""`drums` on whole songs: the drum stem, its hits, and what it finds once the drums are gone."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import soundfile

import nmfsep
from bench.metrics import level, read_onsets, snr
from bench.quality.kit import piece_f1s
from bench.quality.table import Score


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in sorted(path.parent for path in folder.glob("*/drums.flac")):
        group = "with hits" if (case / "onsets.csv").exists() else "produced songs"
        yield from song_scores(case, group)


def song_scores(case: Path, group: str) -> Iterator[Score]:
    (mix, rate), (drums, _) = (soundfile.read(case / f"{n}.flac") for n in ("mix", "drums"))
    labelled = (case / "onsets.csv").exists()
    result = nmfsep.drums(mix, rate, kit=labelled)
    found = {"drums": snr(drums, result.stems["drums"])}
    found["rest"] = snr(mix - drums, result.stems["rest"])
    if labelled:
        found["hit F1"] = fmean(piece_f1s(read_onsets(case / "onsets.csv"), result.onsets).values())
    drumless = nmfsep.drums(mix - drums, rate)
    found["drumless"] = level(drumless.stems["drums"], mix - drums)
    found["warned"] = bool(drumless.warnings)
    yield from (Score(group, case.name, "convolutive", *item) for item in found.items())
