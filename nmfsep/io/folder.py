"""A result folder, replaced whole or not at all, and never at the cost of a user's file.

A file is ours only while it has the checksum that `run.json` gives it. While files are being
swapped there is no `run.json`, and a journal holds the checksums instead, so that the next run
can clear up after a kill or a power cut. Files are named as in `run.json`: `drums.wav`, or one
folder deep, `folder/file`.
"""

import io
import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO, Any

from nmfsep.cores import requested_threads
from nmfsep.errors import OutputError
from nmfsep.io import record
from nmfsep.io.drive import move, move_all, sync_file, sync_folder
from nmfsep.io.lock import locked
from nmfsep.io.outgoing import OutgoingFile
from nmfsep.names import folded

_STAGING = ".nmfsep-staging"
_JOURNAL = ".nmfsep-journal"
_NO_CHECKSUM = "other"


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
        # On Windows a deleted file may linger while it is open, in a hidden folder in there.
        folder.staging.mkdir(exist_ok=os.name == "nt" and not staged_names(folder.staging))
        try:
            yield folder
        finally:
            shutil.rmtree(folder.staging, ignore_errors=True)


def staged_names(staging: Path) -> list[str]:
    """The result's files so far. Hidden ones are never results: macOS adds `._NAME` to each."""
    files = (path for path in staging.rglob("*") if path.is_file())
    names = (path.relative_to(staging).as_posix() for path in files)
    return sorted(filter(_is_result_name, names))


def intact_record(path: Path, fingerprint: str) -> dict[str, Any] | None:
    """The record of a result with this fingerprint, if every file is still as it was written."""
    earlier = record.read_record(path / record.NAME)
    if not earlier or earlier.get("fingerprint") != fingerprint:
        return None
    found = {name: _checksum(path, name) for name in filter(_is_result_name, earlier["checksums"])}
    is_whole = found == earlier["checksums"] and sorted(found) == earlier["files"]
    return earlier if is_whole else None


@dataclass(frozen=True)
class _Plan:
    """What becomes of each file, by name."""

    identical: set[str]  # already there, byte for byte
    outdated: set[str]  # ours, and not part of the new result as they are
    kept_as: dict[str, str]  # in the way and edited by the user, with the name each gets
    incoming: set[str]


class ResultFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.staging = path / _STAGING
        self.earlier = record.read_record(path / record.NAME)
        self._outgoing: dict[Path, OutgoingFile] = {}

    def create(self, path: Path) -> IO[bytes]:
        """Open a new file in `staging`, in a way that spares `commit` most of its work on it."""
        self._outgoing[path] = OutgoingFile(path)
        return io.BufferedRandom(self._outgoing[path])

    def commit(
        self, contents: Mapping[str, object], warnings: list[str], inputs: Collection[Path]
    ) -> dict[str, Any]:
        """Put the staged files in place of the earlier result, and return the new record."""
        names = staged_names(self.staging)
        paths = [self.staging / name for name in names]
        claimed = self._claimed()
        listed = self._as_listed([*claimed, *names])
        with ThreadPoolExecutor(requested_threads()) as disk:
            synced, new_sums = disk.map(sync_file, paths), disk.map(self._new_checksum, paths)
            old_sums = disk.map(partial(_checksum, self.path), listed.values())
            new = dict(zip(names, new_sums, strict=True))
            present = dict(zip(listed.values(), old_sums, strict=True))
            list(synced)
        plan = self._plan(claimed, listed, present, new, inputs)
        warnings = warnings + [
            f"{name} is not as nmfsep wrote it, so it was kept as {other}."
            for name, other in plan.kept_as.items()
        ]
        record.write_record(self.staging / record.NAME, {**contents, "warnings": warnings}, new)
        sync_file(self.staging / record.NAME)
        had_journal = (self.path / _JOURNAL).exists()
        self._write_journal(claimed, new)
        try:
            self._swap(plan)
        except BaseException:
            if not had_journal and (self.path / record.NAME).exists():  # all was undone
                (self.path / _JOURNAL).unlink()
            raise
        finally:
            for subfolder in _subfolders([*claimed, *new]):
                with suppress(OSError):
                    (self.path / subfolder).rmdir()
        (self.path / _JOURNAL).unlink()
        return record.read_json(self.path / record.NAME) or {}

    def copy_aside(self) -> Path:
        """Copy the earlier result, whole or not at all, to a new folder beside this one."""
        draft = self.staging / "aside"
        draft.mkdir()
        for name in [*self._claimed(), record.NAME]:
            if (self.path / name).is_file() and not _is_behind_link(self.path, name):
                (draft / name).parent.mkdir(exist_ok=True)
                shutil.copy2(self.path / name, draft / name, follow_symlinks=False)
                with suppress(PermissionError, FileNotFoundError):  # read-only, or a link
                    sync_file(draft / name)
        sync_folder(draft)
        places = (self.path.with_name(f"{self.path.name}.kept-{number}") for number in count(1))
        place = draft.rename(next(place for place in places if not os.path.lexists(place)))
        sync_folder(place.parent)
        return place

    def _new_checksum(self, path: Path) -> str:
        file = self._outgoing.get(path)
        return (file and file.checksum) or record.checksum(path)

    def _plan(
        self,
        claimed: Mapping[str, list[str]],
        listed: Mapping[str, str],
        present: Mapping[str, str],
        new: Mapping[str, str],
        inputs: Collection[Path],
    ) -> _Plan:
        """From checksums by name. Refuses if a stranger's file, or an input, is in the way."""
        for path in (self.path / name for name in _subfolders(new)):
            if path.is_symlink() or path.is_file():
                raise _in_the_way(path, "not a folder that nmfsep made")
        rivals = {listed[name] for name in new if name in listed}
        known = {listed[name]: sums for name, sums in claimed.items() if name in listed}
        in_use = {name for name in present if _is_among(self.path / name, inputs)}
        identical = {name for name in present if present[name] == new.get(name)}
        ours = {name for name in present if present[name] in known.get(name, ())} - in_use
        edited = sorted(rivals - ours - identical)
        for name in edited:
            if name in in_use:
                raise _in_the_way(self.path / name, "an input of this run")
            if name not in known:
                raise _in_the_way(self.path / name, "not a file that nmfsep wrote")
        if not self.earlier and os.path.lexists(self.path / record.NAME):
            edited.append(record.NAME)
        return _Plan(
            identical=identical - in_use,
            outdated=ours - identical,
            kept_as={name: self._free_name(name, new) for name in edited},
            incoming=new.keys() - identical,
        )

    def _swap(self, plan: _Plan) -> None:
        """Only moves, so that all can be undone if one fails, as for a stem open in a player."""
        here, staging = self.path, self.staging
        discarded = staging / f".earlier-{os.urandom(4).hex()}"
        discarded.mkdir()
        files = [(here / name, here / other) for name, other in plan.kept_as.items()]
        files += [(here / name, discarded / str(n)) for n, name in enumerate(sorted(plan.outdated))]
        files += [(staging / name, here / name) for name in sorted(plan.incoming)]
        for subfolder in _subfolders(plan.incoming):
            (here / subfolder).mkdir(exist_ok=True)
        sync_folder(here)  # the journal
        move_all(
            [(here / record.NAME, discarded / record.NAME)] if self.earlier else [],
            files,
            [(staging / record.NAME, here / record.NAME)],
        )
        for name in plan.identical:
            with suppress(PermissionError):  # only its date is new, so it may stay if it is open
                (staging / name).replace(here / name)

    def _claimed(self) -> dict[str, list[str]]:
        """By name, the checksums of what earlier runs, finished or killed, may have left."""
        journal = record.read_json(self.path / _JOURNAL) or {}
        claimed = {name: sums for name, sums in journal.items() if isinstance(sums, list)}
        for name, value in (self.earlier["checksums"] if self.earlier else {}).items():
            claimed.setdefault(name, []).append(value)
        return {name: sums for name, sums in claimed.items() if _is_result_name(name)}

    def _write_journal(self, claimed: Mapping[str, list[str]], new: Mapping[str, str]) -> None:
        journal = {**claimed, **{name: [*claimed.get(name, []), new[name]] for name in new}}
        (self.staging / _JOURNAL).write_text(json.dumps(journal), encoding="ascii")
        sync_file(self.staging / _JOURNAL)
        move(self.staging / _JOURNAL, self.path / _JOURNAL)

    def _as_listed(self, names: Iterable[str]) -> dict[str, str]:
        """Those that exist. Where case is ignored, `kick.wav` may be listed as `Kick.wav`."""
        listed = {path.name for path in self.path.iterdir()}
        lookalikes = {folded(name): name for name in listed}
        return {
            name: name if name in listed else lookalikes.get(folded(name), name)
            for name in names
            if os.path.lexists(self.path / name)
        }

    def _free_name(self, name: str, taken: Collection[str]) -> str:
        path = PurePosixPath(name)
        names = (str(path.with_stem(f"{path.stem}.kept-{number}")) for number in count(1))
        return next(n for n in names if n not in taken and not os.path.lexists(self.path / n))


def _in_the_way(path: Path, what: str) -> OutputError:
    return OutputError(
        f"{path} is {what}, and the result would replace it. Move it, or choose another --out."
    )


def _is_result_name(name: str) -> bool:
    """Whether a name from a record can only mean a visible file inside the folder."""
    parts = name.split("/")
    if name == record.NAME or len(parts) > 2 or "\0" in name:
        return False
    return all(part and Path(part).name == part and not part.startswith(".") for part in parts)


def _subfolders(names: Iterable[str]) -> set[str]:
    return {name.split("/")[0] for name in names if "/" in name}


def _is_behind_link(folder: Path, name: str) -> bool:
    return "/" in name and (folder / name).parent.is_symlink()


def _checksum(folder: Path, name: str) -> str:
    """Links, folders and what cannot be read match nothing."""
    path = folder / name
    with suppress(OSError, ValueError):
        if path.is_file() and not path.is_symlink() and not _is_behind_link(folder, name):
            return record.checksum(path)
    return _NO_CHECKSUM


def _is_among(path: Path, others: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
