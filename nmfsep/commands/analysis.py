"""What a pipeline returns, and the part of it that a Python function hands to its caller."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from nmfsep.options.declaration import Options
from nmfsep.records.picture import Highlights
from nmfsep.records.signals import Series, Stems
from nmfsep.typing import Floats


class Summary(NamedTuple):
    text: str  # for people: one short line, such as "212 notes, C2 to G6"
    facts: Mapping[str, object]  # the same for `--json` and run.json, as JSON values


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis(ABC):
    """The batch runner writes the stems, activations.csv, run.json and the report."""

    options: Options  # as used, with what was estimated
    warnings: tuple[str, ...] = ()
    stems: Stems | None = None
    activations: Series | None = None

    @abstractmethod
    def write(self, folder: Path) -> None:
        """Write the command's own files into an empty folder."""

    @abstractmethod
    def summary(self) -> Summary: ...

    def highlights(self) -> Highlights:
        return Highlights()


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    parameters: Mapping[str, object] = field(repr=False)  # as used, and as in run.json
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class ResultWithStems(Result):
    stems: Mapping[str, Floats] = field(repr=False)  # float32, laid out as the audio was
    activations: Series = field(repr=False)
