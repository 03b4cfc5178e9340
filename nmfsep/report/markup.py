"""HTML in which every string is text, unless it was built here."""

import base64
import hashlib
import html
import os
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path, PurePath
from string import Template
from urllib.parse import quote

from nmfsep.version import __version__

_VOID = {"img"}


class Markup(str):
    """A string that is HTML already."""


def _escaped(content: object) -> str:
    if isinstance(content, Markup):
        return content
    # The bytes of a name that is not UTF-8 arrive as surrogates.
    return html.escape(str(content).encode(errors="surrogateescape").decode(errors="replace"))


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(map(_escaped, parts)))


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. `aria_label` becomes aria-label and `class_` class; None leaves one out."""
    pairs = (
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    opening = f"<{name}{''.join(pairs)}>"
    return Markup(opening if name in _VOID else f"{opening}{joined(children)}</{name}>")


def address(path: str | PurePath) -> str:
    """A relative path as a link; quoted, so that no name can be read as a scheme or a host."""
    return quote(os.fsencode(PurePath(path).as_posix()))


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def fill(template: str, **values: object) -> Markup:
    return Markup(
        Template(_asset(template)).substitute({k: _escaped(v) for k, v in values.items()})
    )


def write_page(path: Path, title: str, body: Markup, scripts: Iterable[str] = ()) -> None:
    """The page's policy lets only these scripts, and those that they load, run."""
    script = "\n".join(map(_asset, scripts))
    page = fill(
        "page.html",
        title=title,
        style=Markup(_asset("style.css")),
        body=body,
        script=Markup(script),
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
    path.write_text(page, encoding="utf-8", newline="\n")
