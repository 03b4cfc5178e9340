"""Measures that the benchmarks and the tests share."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mir_eval
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from nmfsep.typing import Floats, Ints

Signals = Sequence[Floats] | Floats  # (signals, samples)
Onsets = Sequence[tuple[Any, ...]]  # each begins with a time and a label


def snr(truth: ArrayLike, estimate: Floats) -> float:
    """10·log10(Σs² / Σ(s − ŝ)²)."""
    truth = np.asarray(truth, float)
    return 10 * np.log10(np.sum(truth**2) / (np.sum((truth - estimate) ** 2) + 1e-30))


def level(part: Floats, whole: Floats) -> float:
    """Decibels of one signal's power against another's."""
    return 10 * np.log10(np.sum(np.square(part), dtype=float) / np.sum(np.square(whole)) + 1e-30)


def matched_snrs(truths: Signals, estimates: Signals) -> tuple[Floats, Ints]:
    """Each truth's SNR, and the index of its estimate, under the best assignment."""
    table = np.array([[snr(truth, estimate) for estimate in estimates] for truth in truths])
    rows, columns = linear_sum_assignment(table, maximize=True)
    return table[rows, columns], columns


def read_onsets(path: Path) -> Onsets:
    with path.open(newline="") as file:
        return [(float(row["time"]), row["label"]) for row in csv.DictReader(file)]


def times_of(onsets: Onsets, label: str) -> Floats:
    return np.array([onset[0] for onset in onsets if onset[1] == label])


def onset_f1(truth: Floats, found: Floats, window: float = 0.05) -> float:
    if not len(found):
        return 0.0
    return mir_eval.onset.f_measure(np.sort(truth), np.sort(found), window)[0]


def bss_eval(truths: Signals, estimates: Signals) -> dict[str, float]:
    """Mean SDR, SIR and SAR under the best assignment, with filters of 512 taps."""
    import fast_bss_eval

    truths = np.asarray(truths, float)
    dither = 1e-9 * truths.std() * np.random.default_rng(0).standard_normal(truths.shape)
    estimates = np.asarray(estimates, float).reshape(-1, truths.shape[1])
    padded = np.pad(estimates, ((0, len(truths) - len(estimates)), (0, 0)))
    found = fast_bss_eval.bss_eval_sources(truths, padded + dither, clamp_db=100)
    return dict(zip(("SDR", "SIR", "SAR"), np.mean(found[:3], axis=1), strict=True))


def azimuth_error(
    truth: Sequence[float], found: Sequence[float], microphones: ArrayLike | None
) -> float:
    """Mean degrees under the best assignment, mirrored for a line. A miss counts as 90°."""
    versions = [np.asarray(found, float)]
    if microphones is not None:
        flat = np.asarray(microphones)[:, :2]
        _, extents, axes = np.linalg.svd(flat - flat.mean(axis=0))
        if extents[1] < 1e-3 * extents[0]:
            versions.append(2 * np.degrees(np.arctan2(axes[0, 1], axes[0, 0])) - versions[0])
    table = np.min([abs((np.subtract.outer(truth, v) + 180) % 360 - 180) for v in versions], axis=0)
    rows, columns = linear_sum_assignment(table)
    return (table[rows, columns].sum() + 90 * (len(truth) - len(rows))) / len(truth)
