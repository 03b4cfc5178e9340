"""CSV tables: UTF-8, a header row, line feeds, and no cell that a spreadsheet would run."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from nmfsep.records.signals import Series

_ROWS_AT_ONCE = 2048


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers are written as they are given, so round them first."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, header))
        writer.writerows(map(_as_text, row) for row in rows)


def write_series(path: Path, series: Series) -> None:
    """`time`, then one column per curve, to four significant digits.

    Values under a millionth of the greatest are written as 0, which keeps long tables small.
    """
    write_table(path, ("time", *series.names), ())
    floor = 1e-6 * series.values.max(initial=0)
    row = "%.4f" + ",%.4g" * len(series.names) + "\n"
    with path.open("a", encoding="utf-8", newline="") as file:
        for first in range(0, len(series.times), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            values = series.values[:, part].T
            cells = np.column_stack([series.times[part], np.where(abs(values) < floor, 0, values)])
            file.write(row * len(cells) % tuple(cells.ravel().tolist()))
