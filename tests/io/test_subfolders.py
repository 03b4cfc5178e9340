"""Files one folder deep are as safe as those in the result folder itself."""

import json

import pytest

from nmfsep.errors import OutputError
from nmfsep.io.folder import intact_record, result_folder
from tests.running import contents, whole_result

RECORD = {"summary": "", "result": {}, "fingerprint": "f"}
FIRST = {"a.txt": b"a", "audio/1.js": b"1", "audio/2.js": b"2"}


def commit(path, files):
    with result_folder(path) as folder:
        for name, data in files.items():
            (folder.staging / name).parent.mkdir(exist_ok=True)
            (folder.staging / name).write_bytes(data)
        return folder.commit(RECORD, [], [])


def files_in(path):
    found = {name.replace("\\", "/"): data for name, data in contents(path).items()}
    del found["run.json"]
    return found


@pytest.fixture
def path(tmp_path):
    commit(tmp_path / "result", FIRST)
    return tmp_path / "result"


def test_the_record_vouches_for_them(path):
    assert whole_result(path)["files"] == list(FIRST)
    assert intact_record(path, "f")
    (path / "audio/2.js").unlink()
    assert not intact_record(path, "f")


def test_a_rerun_replaces_them_and_removes_the_emptied_folder(path):
    commit(path, {"audio/1.js": b"new"})
    assert files_in(path) == {"audio/1.js": b"new"}
    commit(path, {"a.txt": b"a"})
    assert not (path / "audio").exists()


def test_the_users_files_stay(path):
    (path / "audio/1.js").write_bytes(b"edited")
    (path / "audio/mine.txt").write_bytes(b"mine")
    commit(path, FIRST)
    commit(path, {})
    assert files_in(path) == {"audio/1.kept-1.js": b"edited", "audio/mine.txt": b"mine"}


def test_they_are_copied_aside(path):
    with result_folder(path) as folder:
        assert files_in(folder.copy_aside()) == FIRST


def test_a_file_in_the_folders_place_stops_the_run_and_the_earlier_result_stays(tmp_path):
    commit(tmp_path, {"a.txt": b"earlier"})
    (tmp_path / "audio").write_bytes(b"mine")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match="audio is not a folder that nmfsep made"):
        commit(tmp_path, FIRST)
    assert contents(tmp_path) == before


def test_no_link_is_followed(path, tmp_path):
    elsewhere = (path / "audio").rename(tmp_path / "elsewhere")
    (path / "audio").symlink_to(elsewhere)
    with pytest.raises(OutputError, match="not a folder that nmfsep made"):
        commit(path, FIRST)
    commit(path, {})
    assert contents(elsewhere) == {"1.js": b"1", "2.js": b"2"}


@pytest.mark.parametrize("name", ["../outside", "audio/../../outside"])
def test_no_listed_name_leads_out(path, tmp_path, name):
    (tmp_path / "outside").write_bytes(b"a")
    record = whole_result(path)
    record["checksums"][name] = record["checksums"]["a.txt"]
    (path / "run.json").write_text(json.dumps(record))
    commit(path, {})
    assert (tmp_path / "outside").exists()
