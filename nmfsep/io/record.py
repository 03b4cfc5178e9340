"""`run.json`: what was run on what, and the files that it vouches for."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nmfsep.errors import OutputError
from nmfsep.version import __version__

NAME = "run.json"
FORMAT_VERSION = 1
_MAX_BYTES = 16 << 20  # far more than any record of ours; a larger file is not read


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_record(path: Path, contents: Mapping[str, object], checksums: Mapping[str, str]) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "nmfsep_version": __version__,
        **contents,
        "files": sorted(checksums),
        "checksums": dict(sorted(checksums.items())),
    }
    text = json.dumps(record, indent=2, allow_nan=False) + "\n"
    path.write_text(text, encoding="ascii", newline="\n")


def read_json(path: Path) -> dict[str, Any] | None:
    """The JSON object in a small regular file, or None if there is no such thing."""
    try:
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            return None
        value = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def read_record(path: Path) -> dict[str, Any] | None:
    """The record, or None if it is absent, damaged or not ours."""
    record = read_json(path) or {}
    version = record.get("format_version")
    if not isinstance(version, int) or "nmfsep_version" not in record:
        return None
    if version > FORMAT_VERSION:
        raise OutputError(
            f"{path} has format {version}, from a newer nmfsep. Upgrade, or choose another --out."
        )
    kinds = {"checksums": dict, "result": dict, "summary": str, "files": list, "warnings": list}
    if not all(isinstance(record.get(key), kind) for key, kind in kinds.items()):
        return None
    return record
