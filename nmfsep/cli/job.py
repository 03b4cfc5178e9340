"""One input's work order and how it ended. Both travel between processes."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from nmfsep import __version__
from nmfsep.cli.common import Settings
from nmfsep.cli.inputs import Input
from nmfsep.cli.recipe import Recipe
from nmfsep.io.record import checksum


@dataclass(frozen=True)
class Job:
    recipe: Recipe[Any]
    settings: Settings
    input: Input
    signature: str  # of all that decides the result but the input itself
    inputs_nearby: tuple[Path, ...]  # files that the batch reads and this job could replace

    @property
    def folder(self) -> Path:
        return self.settings.out / self.input.place / self.recipe.name


@dataclass(frozen=True)
class Outcome:
    status: Literal["done", "skipped", "failed"]
    text: str  # the summary, or the cause and the remedy
    record: Mapping[str, Any] = field(default_factory=dict)  # as in run.json
    wrong_usage: bool = False


def written_as(recipe: Recipe[Any], settings: Settings) -> dict[str, object]:
    """The settings that shape a result, as used."""
    used: dict[str, object] = {
        "start": settings.start,
        "duration": settings.duration,
        "plot": not settings.no_plot,
        "report": settings.report,
    }
    if recipe.writes_stems:
        used |= {"format": settings.stem_format, "bits": settings.stem_bits}
    return used


def signature(recipe: Recipe[Any], settings: Settings) -> str:
    """Changes with the version, the options, or the content of a file that an option names."""

    def plain(value: Any) -> object:
        if isinstance(value, Path):
            return contents(value)
        return (
            dataclasses.asdict(value) if dataclasses.is_dataclass(type(value)) else value.tolist()
        )

    parts = [__version__, recipe.name, recipe, recipe.side_files(), written_as(recipe, settings)]
    return digest(json.dumps(parts, default=plain, sort_keys=True))


def contents(path: Path | None) -> str:
    """A file's checksum. What cannot be read twice, such as a pipe, equals nothing else."""
    with suppress(OSError):
        if path and path.is_file():
            return checksum(path)
    return f"unknown-{os.urandom(16).hex()}"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
