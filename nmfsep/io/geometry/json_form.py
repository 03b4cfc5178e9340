"""Positions in JSON: a list of rows, alone or in an object with their units and channels."""

import json
from typing import Any

from nmfsep.errors import InputError
from nmfsep.io.geometry.text import METRES_PER, fault, number, shown
from nmfsep.records.geometry import Geometry, checked

VERSION = 1
_EXAMPLE = '{"units": "mm", "positions": [[-32, 0], [32, 0]]}'


def parse_json(text: str) -> Geometry:
    document = _load(text)
    if isinstance(document, list):
        document = {"positions": document}
    version = _number(document.get("version", VERSION), "the version")
    if version > VERSION:
        raise InputError(
            f"is a geometry of version {version:g}, and this nmfsep reads up to {VERSION}. "
            "Upgrade nmfsep."
        )
    named_unit = _first(document, "units", "unit")
    unit = named_unit or "m"
    if not isinstance(unit, str) or unit.strip().lower() not in METRES_PER:
        raise InputError(f"{_quoted(unit)} is not a unit. Use m, cm, mm, in or ft.")
    entries = _first(document, "positions", "microphones", "mics")
    if not isinstance(entries, list) or not entries:
        raise InputError(f"holds no list of positions. Write it like {_EXAMPLE}.")
    scale = METRES_PER[unit.strip().lower()]
    rows = [[scale * x for x in _position(entry, n)] for n, entry in enumerate(entries, 1)]
    return checked(rows, _channels(document, entries), has_unit=bool(named_unit))


def _load(text: str) -> Any:
    try:
        return json.loads(text, parse_int=float, object_pairs_hook=_object, strict=False)
    except json.JSONDecodeError as error:
        raise fault(text, error.lineno, f"this is not JSON ({error.msg}). Correct it.") from None
    except RecursionError:
        raise InputError(f"is nested too deeply. Write it like {_EXAMPLE}.") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key.strip().lower(), value) is not value:
            raise InputError(f"gives {shown(key)} twice. Keep one of them.")
    return members


def _first(members: dict[str, Any], *keys: str) -> Any:
    return next((members[key] for key in keys if key in members), None)


def _quoted(value: Any) -> str:
    return "a list or an object" if isinstance(value, list | dict) else shown(str(value))


def _number(value: Any, subject: str) -> float:
    result = number(value) if isinstance(value, str) else value
    if isinstance(result, bool) or not isinstance(result, int | float):
        raise InputError(f"{subject} has {_quoted(value)} where a number belongs. Correct it.")
    return result


def _position(entry: Any, microphone: int) -> list[float]:
    if isinstance(entry, dict):
        named = [entry.get("x"), entry.get("y"), entry.get("z", 0)]
        entry = named if "x" in entry else _first(entry, "position", "pos")
    if not isinstance(entry, list):
        raise InputError(f"microphone {microphone} has no x and y. Write it like {_EXAMPLE}.")
    row = [_number(value, f"microphone {microphone}") for value in entry]
    return [*row, 0] if len(row) == 2 else row


def _channels(document: dict[str, Any], entries: list[Any]) -> list[float] | None:
    own = [entry["channel"] for entry in entries if isinstance(entry, dict) and "channel" in entry]
    channels = document.get("channels", own or None)
    if channels is None:
        return None
    if not isinstance(channels, list):
        raise InputError('"channels" is not a list. Give each microphone\'s, as in [2, 3, 4, 5].')
    return [_number(channel, '"channels"') for channel in channels]
