"""`nmfd --kit`: onset F1 within 50 ms, and the stems' SNR where a case has stems.

Cases whose onsets.csv has a `detail` column, in ENST-Drums' labels, also score `--full-kit`.
"""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import numpy as np
import soundfile

import nmfsep
from bench.metrics import Onsets, matched_snrs, onset_f1, read_onsets, snr, times_of
from bench.quality.table import Score

PIECES = ("kick", "snare", "hihat")
_DETAILS = {"tom": r"lt|mt|lmt|lft", "cymbal": r"(rc|cr|ch|c|spl)\d"}


def piece_f1s(truth: Onsets, found: Onsets) -> dict[str, float]:
    """For each piece that is played."""
    played = [piece for piece in PIECES if len(times_of(truth, piece))]
    return {piece: onset_f1(times_of(truth, piece), times_of(found, piece)) for piece in played}


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    pooled = {piece: np.zeros(2) for piece in _DETAILS}  # twice the matches; hits true and found
    for case in sorted(path.parent for path in folder.glob("*/onsets.csv")):
        mix, rate = soundfile.read(case / "mix.flac")
        result = nmfsep.nmfd(mix, rate, kit=True)
        f1s = piece_f1s(read_onsets(case / "onsets.csv"), result.onsets)
        found = {"F1": fmean(f1s.values())} | {f"{p} F1": f1 for p, f1 in f1s.items()}
        group = "with stems" if (case / "kick.flac").exists() else "onsets only"
        if details := _read_details(case / "onsets.csv"):
            group, full = "with toms and cymbals", nmfsep.nmfd(mix, rate, full_kit=True)
            for piece, pattern in _DETAILS.items():
                truth = np.array([time for time, text in details if re.fullmatch(pattern, text)])
                times = times_of(full.onsets, piece)
                f1 = onset_f1(truth, times) if len(truth) else 0
                pooled[piece] += np.array([f1, 1]) * (len(truth) + len(times))
        if group == "with stems":
            stems = [soundfile.read(case / f"{piece}.flac")[0] for piece in PIECES]
            snrs = {p: snr(stem, result.stems[p]) for p, stem in zip(PIECES, stems, strict=True)}
            found |= {"SNR": fmean(snrs.values())} | snrs
            if everything:
                blind = nmfsep.nmfd(mix, rate, components=3).stems.values()
                mean = matched_snrs(stems, list(blind))[0].mean()
                yield Score(group, case.name, "--components 3", "SNR", mean)
        yield from (Score(group, case.name, "--kit", *item) for item in found.items())
    for piece, (matched, total) in pooled.items():
        if total:
            yield Score("all their hits", "together", "--full-kit", f"{piece} F1", matched / total)


def _read_details(path: Path) -> list[tuple[float, str]]:
    with path.open(newline="") as file:
        rows = csv.DictReader(file)
        return [(float(row["time"]), row["detail"]) for row in rows if row.get("detail")]
