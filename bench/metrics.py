"""Measures that the benchmarks and the tests share."""

import csv

import mir_eval
import numpy as np
from scipy.optimize import linear_sum_assignment


def snr(truth, estimate):
    """10·log10(Σs² / Σ(s − ŝ)²)."""
    truth = np.asarray(truth, float)
    return 10 * np.log10(np.sum(truth**2) / (np.sum((truth - estimate) ** 2) + 1e-30))


def level(part, whole):
    """Decibels of one signal's power against another's."""
    return 10 * np.log10(np.sum(np.square(part), dtype=float) / np.sum(np.square(whole)) + 1e-30)


def matched_snrs(truths, estimates):
    """Each truth's SNR, and the index of its estimate, under the best assignment."""
    table = np.array([[snr(truth, estimate) for estimate in estimates] for truth in truths])
    rows, columns = linear_sum_assignment(table, maximize=True)
    return table[rows, columns], columns


def read_onsets(path):
    with path.open(newline="") as file:
        return [(float(row["time"]), row["label"]) for row in csv.DictReader(file)]


def times_of(onsets, label):
    return np.array([onset[0] for onset in onsets if onset[1] == label])


def onset_f1(truth, found, window=0.05):
    if not len(found):
        return 0.0
    return mir_eval.onset.f_measure(np.sort(truth), np.sort(found), window)[0]
