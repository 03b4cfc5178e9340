"""What a subcommand hands to the batch runner.

Subcommand modules import tasks, files and figures inside their methods, so that `--help` and
usage errors load nothing heavy.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

if TYPE_CHECKING:
    from nmfsep.progress import Progress
    from nmfsep.records.model import Model
    from nmfsep.records.picture import Highlights, TimeAxis
    from nmfsep.source import Source

Fitted = TypeVar("Fitted", bound="Model")


class Summary(NamedTuple):
    text: str  # for people: one short line, such as "212 notes, C2 to G6"
    facts: Mapping[str, object]  # the same for `--json` and `run.json`, as JSON values


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


class Recipe(ABC, Generic[Fitted]):
    """One subcommand with its options.

    Subclasses are frozen dataclasses of options, strings and paths. Their fields travel to
    workers and decide whether `--skip-existing` may keep a result. The runner writes the stems,
    `activations.csv`, `run.json` and the report itself.
    """

    name: ClassVar[str]

    @property
    def fit_share(self) -> float:
        """Of the time for a long file, when stems are written."""
        return 0.7

    @property
    def writes_stems(self) -> bool:
        return True

    def side_files(self) -> list[Path]:
        """The files that options name: examples, templates, a geometry. Never overwritten."""
        return []

    def check(self) -> None:
        """Refuse a bad side file once, before any input is touched."""
        return

    @abstractmethod
    def fit(self, source: Source, progress: Progress) -> Fitted: ...

    @abstractmethod
    def write(self, model: Fitted, folder: Path) -> None:
        """Write this subcommand's own files into an empty staging folder."""

    @abstractmethod
    def plot(self, model: Fitted, path: Path, title: str) -> TimeAxis: ...

    @abstractmethod
    def summary(self, model: Fitted) -> Summary: ...

    def highlights(self, model: Fitted) -> Highlights:
        from nmfsep.records.picture import Highlights

        return Highlights()
