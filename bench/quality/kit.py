"""`nmfd --kit`: onset F1 within 50 ms, and the stems' SNR where a case has stems."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import soundfile

import nmfsep
from bench.metrics import Onsets, matched_snrs, onset_f1, read_onsets, snr, times_of
from bench.quality.table import Score

PIECES = ("kick", "snare", "hihat")


def piece_f1s(truth: Onsets, found: Onsets) -> dict[str, float]:
    """For each piece that is played."""
    played = [piece for piece in PIECES if len(times_of(truth, piece))]
    return {piece: onset_f1(times_of(truth, piece), times_of(found, piece)) for piece in played}


def scores(folder: Path, everything: bool) -> Iterator[Score]:
    for case in sorted(path.parent for path in folder.glob("*/onsets.csv")):
        mix, rate = soundfile.read(case / "mix.flac")
        result = nmfsep.nmfd(mix, rate, kit=True)
        f1s = piece_f1s(read_onsets(case / "onsets.csv"), result.onsets)
        found = {"F1": fmean(f1s.values())} | {f"{p} F1": f1 for p, f1 in f1s.items()}
        group = "with stems" if (case / "kick.flac").exists() else "onsets only"
        if group == "with stems":
            stems = [soundfile.read(case / f"{piece}.flac")[0] for piece in PIECES]
            snrs = {p: snr(stem, result.stems[p]) for p, stem in zip(PIECES, stems, strict=True)}
            found |= {"SNR": fmean(snrs.values())} | snrs
            if everything:
                blind = nmfsep.nmfd(mix, rate, components=3).stems.values()
                mean = matched_snrs(stems, list(blind))[0].mean()
                yield Score(group, case.name, "--components 3", "SNR", mean)
        yield from (Score(group, case.name, "--kit", *item) for item in found.items())
