"""From the inputs as typed to a list of recordings, each with a result folder of its own."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from nmfsep.io.folder import is_result_folder
from nmfsep.io.suffixes import looks_like_audio


@dataclass(frozen=True)
class Input:
    shown: str  # as typed, for messages
    path: Path | None  # None is standard input
    place: PurePath  # below the output folder, without the command
    problem: str | None = None  # why there is nothing to read

    @property
    def is_file(self) -> bool:
        """Whether another process could read it too, which a pipe does not allow."""
        return self.path is not None and os.path.isfile(self.path)  # noqa: PTH113  (never raises)


def find_inputs(typed: Sequence[str], out: Path) -> list[Input]:
    found: dict[str, Input] = {}
    for text in typed:
        for item in _expand(text, out):
            found.setdefault(os.path.abspath(item.path) if item.path else "-", item)  # noqa: PTH100
    return _kept_apart(list(found.values()))


def _expand(text: str, out: Path) -> Iterator[Input]:
    if text == "-":
        yield Input("stdin", None, PurePath("stdin"))
    elif not text:
        yield Input("''", Path(), PurePath(), "the name is empty. Give a file or a folder.")
    elif not os.path.isdir(text):  # noqa: PTH112  (never raises)
        yield Input(text, Path(text), _without_suffix(PurePath(Path(text).name)))
    else:
        nothing = "there is no audio in this folder. Name the files, or another folder."
        yield from list(_walk(Path(text), out)) or [Input(text, Path(text), PurePath(), nothing)]


def _walk(top: Path, out: Path) -> Iterator[Input]:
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
                if (path.is_file() or not path.exists()) and looks_like_audio(path):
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
        common = os.path.commonpath(paths)
        own = PurePath(os.path.relpath(item.path, common))
        suffix_matters = len({_without_suffix(path) for path in paths}) < len(paths)
        return replace(item, place=own if suffix_matters else _without_suffix(own))

    return [moved(item) for item in inputs]
