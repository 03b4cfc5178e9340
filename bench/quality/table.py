"""Scores, and tables of them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple


class Score(NamedTuple):
    group: str  # cases that are averaged together
    case: str
    method: str
    metric: str
    value: float


def aligned(rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """Columns of text, the first `labels` of them flush left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if place < labels else str.rjust for place in range(len(widths))]
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True))
        for row in rows
    )


def tables(scores: Iterable[Score]) -> str:
    """A table per group: for each method its cases and their mean, a column per metric."""
    groups: dict[str, dict[str, dict[str, dict[str, float]]]] = defaultdict(dict)
    for group, case, method, metric, value in scores:
        groups[group].setdefault(method, {}).setdefault(case, {})[metric] = value
    parts = []
    for group, methods in groups.items():
        found = (name for cases in methods.values() for case in cases.values() for name in case)
        metrics = list(dict.fromkeys(found))
        rows = [[group, "case", *metrics]]
        for method, cases in methods.items():
            rows += [[method, name, *_means([case], metrics)] for name, case in cases.items()]
            rows.append([method, f"MEAN of {len(cases)}", *_means(list(cases.values()), metrics)])
        parts.append(aligned(rows, labels=2))
    return "\n\n".join(parts)


def _means(cases: Sequence[dict[str, float]], metrics: Sequence[str]) -> list[str]:
    columns = ([case[metric] for case in cases if metric in case] for metric in metrics)
    return [f"{fmean(values):.3f}" if values else "" for values in columns]
