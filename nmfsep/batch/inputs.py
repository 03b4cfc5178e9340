"""From the inputs as typed to a list of recordings, each with a result folder of its own."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath

from nmfsep.errors import OptionError
from nmfsep.io.drive import drive_holds, is_macos_metadata
from nmfsep.io.folder import is_result_folder
from nmfsep.io.suffixes import looks_like_audio, looks_like_raw
from nmfsep.names import safe_names


@dataclass(frozen=True)
class Input:
    shown: str  # as typed, for messages
    path: Path | None  # None is standard input
    place: PurePath  # below the output folder, without the command
    problem: str | None = None  # why there is nothing to read
    merged: tuple["Input", ...] = ()  # if it has several files, all of them; `path` is the first's

    @property
    def paths(self) -> list[Path | None]:
        return [item.path for item in self.merged or [self]]

    @property
    def is_file(self) -> bool:
        """Whether another process could read it too, which a pipe does not allow."""
        return self.path is not None and os.path.isfile(self.path)  # noqa: PTH113  (never raises)


def find_inputs(typed: Sequence[str], out: Path, raw: bool = False) -> list[Input]:
    """With `raw`, folders give their files of headerless PCM."""
    # A pattern or `find` may sweep in macOS's own files. Alone, they get an error.
    wanted = [text for text in typed if not _is_metadata(text)] or typed
    found: dict[str, Input] = {}
    for text in wanted:
        for item in _expand(text, out, raw):
            key = os.path.normcase(os.path.abspath(item.path)) if item.path else "-"  # noqa: PTH100
            found.setdefault(key, item)
    inputs = _kept_apart(list(found.values()))
    parts = {index: item.place.parts for index, item in enumerate(inputs) if not item.problem}
    places = _fitted_to_drive(parts, out)
    return [replace(item, place=places.get(index, item.place)) for index, item in enumerate(inputs)]


def merged_input(typed: Sequence[str], out: Path, raw: bool = False) -> Input:
    """All files as one, in the order typed. In a folder, mic2 comes before mic10."""
    files: list[Input] = []
    for text in [text for text in typed if not _is_metadata(text)] or typed:
        files += sorted(_expand(text, out, raw), key=lambda item: _by_number(item.shown))
    if failed := next((item for item in files if item.problem), None):
        return failed
    if len(files) < 2 or any(item.path is None for item in files):
        raise OptionError("--merge needs two or more files, or a folder of them.")
    if len(find_inputs(typed, out, raw)) < len(files):
        raise OptionError("--merge was given a file twice. Name each microphone's file once.")
    if os.path.isdir(typed[0]):  # noqa: PTH112
        shown, place = typed[0], PurePath(Path(typed[0]).resolve().name or "unnamed")
    else:
        shown, place = f"{files[0].shown} and {len(files) - 1} more", files[0].place
    place = _fitted_to_drive({0: place.parts}, out).get(0, place)
    return Input(shown, files[0].path, place, merged=tuple(files))


def _by_number(name: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)


def _is_metadata(text: str) -> bool:
    return is_macos_metadata(Path(text).name) and not os.path.isdir(text)  # noqa: PTH112


def _expand(text: str, out: Path, raw: bool) -> Iterator[Input]:
    if text == "-":
        yield Input("stdin", None, PurePath("stdin"))
    elif not text:
        yield Input("''", Path(), PurePath(), "the name is empty. Give a file or a folder.")
    elif _is_metadata(text):
        problem = "macOS keeps its own notes in this file, and no audio. Name the recording."
        yield Input(text, Path(text), PurePath(), problem)
    elif not os.path.isdir(text):  # noqa: PTH112  (never raises)
        yield Input(text, Path(text), _without_suffix(PurePath(Path(text).name)))
    else:
        kind = ".raw or .pcm file" if raw else "audio"
        nothing = f"there is no {kind} in this folder. Name the files, or another folder."
        found = list(_walk(Path(text), out, looks_like_raw if raw else looks_like_audio))
        yield from found or [Input(text, Path(text), PurePath(), nothing)]


def _walk(top: Path, out: Path, is_audio: Callable[[Path], bool]) -> Iterator[Input]:
    """The audio below `top` by name, less hidden files and what lies in the output folder."""
    out = out.resolve()
    seen = {out, top.resolve()}  # links may lead in circles

    def below(folder: Path) -> Iterator[Input]:
        try:
            paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
            folders = {path for path in paths if path.is_dir()}
        except OSError as error:
            problem = f"cannot list this folder: {error.strerror}. Check its permissions."
            yield Input(str(folder), folder, PurePath(), problem)
            return
        for path in paths:
            if path not in folders:
                if (path.is_file() or not path.exists()) and is_audio(path):
                    yield Input(str(path), path, _without_suffix(path.relative_to(top)))
            elif (real := path.resolve()) not in seen:
                seen.add(real)
                if not (real.is_relative_to(out) and is_result_folder(path)):
                    yield from below(path)

    return below(top)


def _without_suffix(path: PurePath) -> PurePath:
    if path.name in ("", ".."):
        return PurePath("unnamed")
    return PurePath(path if path.stem in (".", "..") else path.with_suffix(""))


def _kept_apart(inputs: list[Input]) -> list[Input]:
    """Inputs that would share a place keep their suffix, or failing that their folders."""
    rivals = defaultdict(list)
    for item in inputs:
        if item.path and not item.problem:
            rivals[str(item.place).casefold()].append(item.path.absolute())

    def moved(item: Input) -> Input:
        paths = rivals[str(item.place).casefold()]
        if len(paths) < 2 or not item.path or item.problem:
            return item
        if len({path.name.casefold() for path in paths}) == len(paths):
            return replace(item, place=item.place.with_name(item.path.name))
        paths = [Path(os.path.normpath(path)) for path in paths]
        own = _distinguishing_part(Path(os.path.abspath(item.path)), paths)  # noqa: PTH100
        suffix_matters = len({_without_suffix(path) for path in paths}) < len(paths)
        return replace(item, place=own if suffix_matters else _without_suffix(own))

    return [moved(item) for item in inputs]


def _distinguishing_part(path: Path, paths: Sequence[Path]) -> PurePath:
    """`path` less the folders that all `paths` share. On Windows it may begin with its drive."""
    if len({os.path.normcase(other.drive) for other in paths}) > 1:
        return PurePath(path.drive.strip("\\:").replace("\\", "_"), *path.parts[1:])
    return PurePath(os.path.relpath(path, os.path.commonpath(paths)))


def _fitted_to_drive(places: Mapping[int, tuple[str, ...]], folder: Path) -> dict[int, PurePath]:
    """The places below `folder`, with each name one that the drive there holds and tells apart."""
    # By first name; two inputs with the very same place are told apart by a count.
    branches: dict[tuple[str, int], dict[int, tuple[str, ...]]] = defaultdict(dict)
    repeats: Counter[tuple[str, ...]] = Counter()
    fitted = {}
    for index, parts in places.items():
        if not parts:
            fitted[index] = PurePath()
            continue
        branches[parts[0], repeats[parts]][index] = parts[1:]
        if len(parts) == 1:
            repeats[parts] += 1
    names = safe_names([name for name, _ in branches], holds=partial(drive_holds, folder))
    for name, branch in zip(names, branches.values(), strict=True):
        for index, place in _fitted_to_drive(branch, folder / name).items():
            fitted[index] = name / place
    return fitted
