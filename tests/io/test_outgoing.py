import hashlib
import os

import numpy as np
import pytest

from nmfsep.io import outgoing
from nmfsep.io.folder import result_folder


def committed_checksum(place, write):
    with result_folder(place) as folder:
        with folder.create(folder.staging / "stem.wav") as file:
            write(file)
        return folder.commit({}, [], [])["checksums"]["stem.wav"]


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    monkeypatch.setattr(outgoing, "_STRETCH", 10_000)
    monkeypatch.setattr(outgoing, "_CACHED", 30_000)


def test_a_file_written_in_order_is_not_read_again(tmp_path, monkeypatch):
    monkeypatch.delattr("nmfsep.io.record.checksum")
    rng = np.random.default_rng(0)
    pieces = [rng.random((size, 2), np.float32) for size in (1, 5000, 3, 40_000, 700)]
    found = committed_checksum(tmp_path, lambda file: [file.write(each.data) for each in pieces])
    whole = np.concatenate(pieces).tobytes()
    assert (tmp_path / "stem.wav").read_bytes() == whole
    assert found == hashlib.sha256(whole).hexdigest()


@pytest.mark.parametrize("size", [100, 100_000])
def test_a_header_completed_later_counts_in_the_checksum(tmp_path, size):
    def write(file):
        file.write(bytes(size))
        file.seek(0)
        file.write(b"head")
        file.seek(0, os.SEEK_END)
        file.write(b"tail")

    expected = hashlib.sha256(b"head" + bytes(size - 4) + b"tail").hexdigest()
    assert committed_checksum(tmp_path, write) == expected


def test_a_drive_that_takes_no_advice_gets_the_file_all_the_same(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError("not supported")

    monkeypatch.setattr(os, "posix_fadvise", refuse, raising=False)
    monkeypatch.setattr(os, "POSIX_FADV_DONTNEED", 4, raising=False)
    found = committed_checksum(tmp_path, lambda file: file.write(bytes(100_000)))
    assert found == hashlib.sha256(bytes(100_000)).hexdigest()
