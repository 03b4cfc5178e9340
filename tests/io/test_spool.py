"""Rows that wait in a temporary file."""

import tempfile

import numpy as np
import pytest

from nmfsep.errors import InputError
from nmfsep.io import spool


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(spool, "_MEMORY_BYTES", 100)


def test_rows_come_back_as_they_went_in_between_appends():
    rows, kept = (np.arange(120) * (1 + 2j)).astype(np.complex64).reshape(20, 2, 3), spool.Spool()
    for first, last in ((0, 1), (1, 12), (12, 20)):
        kept.append(np.asfortranarray(rows[first:last]))
        np.testing.assert_array_equal(kept.read(0, 3), rows[: min(3, last)])
    np.testing.assert_array_equal(kept.read(10, 25), rows[10:])


def test_a_folder_that_takes_nothing_is_named_with_the_remedy(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(InputError, match=r"gone .*TMPDIR"):
        spool.Spool().append(np.zeros((100, 2)))
