"""ODAS configurations, in libconfig's syntax: positions, channel map and the stream's width.

`mu` also names the sample rate and the speed of sound, so the file is parsed and not searched.
An `@include` is never followed.
"""

import re
from typing import Any

from nmfsep.errors import InputError
from nmfsep.io.geometry.text import fault, number, shown
from nmfsep.records.geometry import Geometry, checked

_TOKEN = re.compile(
    r'(?:\#|//)[^\n]*|/\*.*?(?:\*/|\Z)|("(?:[^"\\\n]|\\.)*"?|[-+.\w*]+|\S)', re.DOTALL
)
_CLOSERS = {"{": "}", "(": ")", "[": "]"}
_MAX_DEPTH = 20


def parse_odas(text: str) -> Geometry:
    settings = _Parser(text).group("", 0)
    microphones = _setting(settings, "general", "mics")
    if not isinstance(microphones, list) or not microphones:
        raise InputError("has no list general.mics. Give each microphone a group with its mu.")
    positions = [
        _numbers(_setting(microphone, "mu"), f"mu of microphone {index}")
        for index, microphone in enumerate(microphones, 1)
    ]
    channels, width = _setting(settings, "mapping", "map"), _setting(settings, "raw", "nchannels")
    if channels is None and _setting(settings, "mapping") is not None:
        raise InputError("its mapping has no list map. Write it like mapping: { map: (1, 2); }.")
    return checked(
        positions,
        None if channels is None else _numbers(channels, "mapping.map"),
        None if width is None else _numbers([width], "raw.nChannels")[0],
        has_unit=True,
    )


def _setting(group: Any, *path: str) -> Any:
    for name in path:
        group = group.get(name) if isinstance(group, dict) else None
    return group


def _numbers(values: Any, subject: str) -> list[float]:
    if not isinstance(values, list):
        raise InputError(f"{subject} is missing, or is not a list. Write it like (1, 2, 3).")
    for value in values:
        if not isinstance(value, float):
            raise InputError(f"{subject} holds {shown(str(value))}. Give numbers only.")
    return values


class _Parser:
    """Groups become dicts with keys in lower case, lists and arrays lists, and numbers floats."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = (match for match in _TOKEN.finditer(text) if match[1])
        self._advance()

    def _advance(self) -> None:
        match = next(self._tokens, None)
        self._token = match[1] if match else ""
        self._position = match.start() if match else len(self._text.rstrip())

    def _expected(self, what: str) -> InputError:
        line = self._text.count("\n", 0, self._position) + 1
        found = shown(self._token) if self._token else "the end of the file"
        return fault(self._text, line, f"{what} belongs here, not {found}. Correct it.")

    def _take(self, *marks: str) -> bool:
        if found := self._token in marks:
            self._advance()
        return found

    def group(self, closer: str, depth: int) -> dict[str, Any]:
        settings = {}
        while not self._take(closer):
            name = self._token.lower()
            if not name[:1].isalpha():
                raise self._expected("a name")
            self._advance()
            if not self._take("=", ":"):
                raise self._expected("'='")
            settings[name] = self._value(depth)
            while self._take(";", ","):
                pass
        return settings

    def _list(self, closer: str, depth: int) -> list[Any]:
        values = []
        while not self._take(closer):
            values.append(self._value(depth))
            if not self._take(",") and self._token != closer:
                raise self._expected(f"',' or '{closer}'")
        return values

    def _value(self, depth: int) -> Any:
        token = self._token
        if token in _CLOSERS and depth < _MAX_DEPTH:
            self._advance()
            return (self.group if token == "{" else self._list)(_CLOSERS[token], depth + 1)
        value = number(token.removesuffix("L"))
        if value is None and not re.match(r'"|(true|false|0x[\da-f]+L?)$', token, re.IGNORECASE):
            raise self._expected("a value")
        self._advance()
        return token if value is None else value
