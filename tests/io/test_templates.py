import io
import pickle
import zipfile

import numpy as np
import pytest

import nmfsep
from bench.metrics import snr
from nmfsep.errors import InputError
from nmfsep.io.templates import parse_templates, read_templates, write_templates
from tests.running import SAMPLES
from tests.signals import LOOP, PIECES, load, loop_stems

VERSION_1 = SAMPLES / "templates_version_1.npz"


def altered(**changes):
    file = io.BytesIO()
    np.savez(file, **{**np.load(VERSION_1), **changes})
    return file.getvalue()


def test_version_1_opens_whole_and_still_separates(tmp_path):
    templates, stored = read_templates(VERSION_1), np.load(VERSION_1)
    write_templates(tmp_path / "again.npz", templates)
    for name, array in np.load(tmp_path / "again.npz").items():
        assert name == "format_version" or np.array_equal(array, stored[name])
    stems = nmfsep.nmfd(*load(LOOP), templates=VERSION_1).stems
    assert min(snr(truth, stems[p]) for p, truth in zip(PIECES, loop_stems(), strict=True)) > 5


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"format_version": 2}, "format version 2"),
        ({"names": np.array(["../up", "b", "c"])}, "cannot be the name of a file"),
        ({"names": np.array(["a"])}, "do not fit together"),
        ({"names": np.array([print, "b", "c"], object)}, "not a templates file"),
        ({"step": 0.0}, "out of range"),
        ({"templates": -np.load(VERSION_1)["templates"]}, "negative"),
    ],
)
def test_a_file_that_is_newer_or_unsound_is_refused(changes, said):
    with pytest.raises(InputError, match=said):
        parse_templates(altered(**changes))


def test_a_pickle_or_a_header_that_claims_terabytes_is_not_ours():
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w") as archive, archive.open("format_version.npy", "w") as member:
        header = {"descr": "<i8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(member, header)
    for content in (pickle.dumps([1]), bomb.getvalue(), b""):
        with pytest.raises(InputError, match="not a templates file"):
            parse_templates(content)
