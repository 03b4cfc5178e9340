"""A result folder, replaced whole or not at all, and never at the cost of a user's file.

A file is ours only while it has the checksum that `run.json` gives it. While files are being
swapped there is no `run.json`, and a journal holds the checksums instead, so that the next run
can clear up after a kill.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from nmfsep.errors import OutputError
from nmfsep.io import record
from nmfsep.io.lock import locked

_STAGING = ".nmfsep-staging"
_JOURNAL = ".nmfsep-journal"


def is_result_folder(path: Path) -> bool:
    """Whether a run has finished, or begun, here."""
    if (path / _STAGING).exists() or (path / _JOURNAL).exists():
        return True
    return "nmfsep_version" in (record.read_json(path / record.NAME) or {})


@contextmanager
def result_folder(path: Path) -> Iterator["ResultFolder"]:
    """Sole use of the folder, with an empty `staging` folder inside to write to."""
    with locked(path):
        folder = ResultFolder(path)
        shutil.rmtree(folder.staging, ignore_errors=True)
        folder.staging.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder.staging, ignore_errors=True)


def intact_record(path: Path, fingerprint: str) -> dict[str, Any] | None:
    """The record of a result with this fingerprint, if every file is still as it was written."""
    earlier = record.read_record(path / record.NAME)
    if not earlier or earlier.get("fingerprint") != fingerprint:
        return None
    found = {name: _checksum(path / name) for name in earlier["checksums"] if _is_plain(name)}
    is_whole = found == earlier["checksums"] and sorted(found) == earlier["files"]
    return earlier if is_whole else None


class ResultFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.staging = path / _STAGING
        self.earlier = record.read_record(path / record.NAME)

    def commit(
        self, contents: Mapping[str, object], warnings: list[str], inputs: Collection[Path]
    ) -> dict[str, Any]:
        """Put the staged files in place of the earlier result, and return the new record."""
        new = {path.name: record.checksum(path) for path in self.staging.iterdir()}
        claimed = self._claimed()
        present = {
            name: _checksum(self.path / name)
            for name in {*claimed, *new}
            if os.path.lexists(self.path / name)
        }
        unchanged = {name for name, found in present.items() if found == new.get(name)}
        needed = {name for name in present if _is_among(self.path / name, inputs)}
        ours = {name for name in present if present[name] in claimed.get(name, ())} - needed
        edited = sorted(new.keys() & present.keys() - ours - unchanged)
        for name in edited:
            if name in needed or name not in claimed:
                kind = "an input of this run" if name in needed else "not a file that nmfsep wrote"
                raise OutputError(
                    f"{self.path / name} is {kind}, and the result would replace it. "
                    "Move it, or choose another --out."
                )
        if not self.earlier and os.path.lexists(self.path / record.NAME):
            edited.append(record.NAME)
        kept_as = {name: self._free_name(name, new) for name in edited}
        warnings = warnings + [
            f"{name} is not as nmfsep wrote it, so it was kept as {other}."
            for name, other in kept_as.items()
        ]
        record.write_record(self.staging / record.NAME, {**contents, "warnings": warnings}, new)
        self._write_journal(claimed, new)

        if record.NAME not in kept_as:
            (self.path / record.NAME).unlink(missing_ok=True)
        for name, other in kept_as.items():
            (self.path / name).rename(self.path / other)
        for name in ours - new.keys():
            (self.path / name).unlink()
        for name in [*sorted(new.keys() - needed), record.NAME]:
            (self.staging / name).replace(self.path / name)
        (self.path / _JOURNAL).unlink()
        return record.read_json(self.path / record.NAME) or {}

    def copy_aside(self) -> Path:
        """Copy the earlier result, whole or not at all, to a new folder beside this one."""
        draft = self.staging / "aside"
        draft.mkdir()
        for name in [*self._claimed(), record.NAME]:
            if (self.path / name).is_file():
                shutil.copy2(self.path / name, draft / name, follow_symlinks=False)
        places = (self.path.with_name(f"{self.path.name}.kept-{number}") for number in count(1))
        return draft.rename(next(place for place in places if not os.path.lexists(place)))

    def _claimed(self) -> dict[str, list[str]]:
        """By name, the checksums of what earlier runs, finished or killed, may have left."""
        journal = record.read_json(self.path / _JOURNAL) or {}
        claimed = {name: sums for name, sums in journal.items() if isinstance(sums, list)}
        for name, value in (self.earlier["checksums"] if self.earlier else {}).items():
            claimed.setdefault(name, []).append(value)
        return {name: sums for name, sums in claimed.items() if _is_plain(name)}

    def _write_journal(self, claimed: Mapping[str, list[str]], new: Mapping[str, str]) -> None:
        journal = {**claimed, **{name: [*claimed.get(name, []), new[name]] for name in new}}
        (self.staging / _JOURNAL).write_text(json.dumps(journal), encoding="ascii")
        (self.staging / _JOURNAL).replace(self.path / _JOURNAL)

    def _free_name(self, name: str, taken: Collection[str]) -> str:
        names = (f"{Path(name).stem}.kept-{number}{Path(name).suffix}" for number in count(1))
        return next(n for n in names if n not in taken and not os.path.lexists(self.path / n))


def _is_plain(name: str) -> bool:
    """Whether a name from a record can only mean a result file in the folder itself."""
    return name != record.NAME and not name.startswith(".") and not {"/", "\0"} & set(name)


def _checksum(path: Path) -> str:
    """Links, folders and what cannot be read match nothing."""
    try:
        return record.checksum(path) if path.is_file() and not path.is_symlink() else "other"
    except (OSError, ValueError):
        return "other"


def _is_among(path: Path, others: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
