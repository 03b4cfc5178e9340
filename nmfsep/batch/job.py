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

from nmfsep.batch.inputs import Input
from nmfsep.batch.settings import Settings, StemSettings
from nmfsep.commands.base import Command
from nmfsep.io.record import checksum
from nmfsep.version import __version__


@dataclass(frozen=True)
class Job:
    command: Command
    settings: Settings
    stems: StemSettings | None  # None if the command writes none
    input: Input
    signature: str  # of all that decides the result but the input itself
    inputs_nearby: tuple[Path, ...]  # files that the batch reads and this job could replace

    @property
    def folder(self) -> Path:
        return self.settings.out / self.input.place / self.command.name

    def fingerprint(self, checksum: str) -> str:
        """Of all that decides the result, given the checksum of the input."""
        return _digest(self.signature + checksum)


@dataclass(frozen=True)
class Outcome:
    status: Literal["done", "skipped", "failed"]
    text: str  # the summary, or the cause and the remedy
    record: Mapping[str, Any] = field(default_factory=dict)  # as in run.json
    wrong_usage: bool = False


def recorded_settings(settings: Settings, stems: StemSettings | None) -> dict[str, object]:
    """Those that shape a result, as run.json lists them."""
    return {
        "start": settings.start,
        "duration": settings.duration,
        "track": settings.track,
        "raw": settings.raw,
        "plot": not settings.no_plot,
        "report": settings.report,
        **(stems.as_json() if stems else {}),
    }


def signature(command: Command, settings: Settings, stems: StemSettings | None) -> str:
    """Changes with the version, the options, or the content of a file that an option names."""

    def as_json(value: Any) -> object:
        if isinstance(value, Path):
            return contents(value)
        if dataclasses.is_dataclass(type(value)):
            return dataclasses.asdict(value)
        return value.tolist()

    recorded = recorded_settings(settings, stems)
    parts = [__version__, command.name, command, command.options.files(), recorded]
    return _digest(json.dumps(parts, default=as_json, sort_keys=True))


def contents(path: Path | None) -> str:
    """A file's checksum. What cannot be read twice, such as a pipe, equals nothing else."""
    with suppress(OSError):
        if path and path.is_file():
            return checksum(path)
    return f"unknown-{os.urandom(16).hex()}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
