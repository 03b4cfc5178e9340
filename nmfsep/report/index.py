"""The page that lists a batch."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from nmfsep.report.markup import Markup, address, fill, joined, tag, write_page


class Entry(NamedTuple):
    name: str
    text: str  # the summary, or the error
    report: Path | None  # None: the input failed
    picture: Path | None = None
    warnings: int = 0


def write_index(path: Path, command: str, entries: Sequence[Entry]) -> None:
    """Failures come first. Links are made relative to the page."""
    failed = [entry for entry in entries if entry.report is None]
    cards = [_card(entry, entry.report, path.parent) for entry in entries if entry.report]
    failures = (tag("li", tag("b", entry.name), " ", entry.text) for entry in failed)
    body = fill(
        "index.html",
        command=command,
        summary=f"{len(cards)} of {len(entries)} done" + f", {len(failed)} failed" * bool(failed),
        failures=tag("section", tag("h2", "Failed"), tag("ul", *failures), class_="card failures")
        if failed
        else "",
        cards=joined(cards),
    )
    write_page(path, f"nmfsep {command}", body)


def _card(entry: Entry, report: Path, folder: Path) -> Markup:
    def link(target: Path) -> str:
        return address(os.path.relpath(target, folder))

    warnings = f"{entry.warnings} warning" + "s" * (entry.warnings > 1)
    content = (
        tag("img", src=link(entry.picture), alt="", loading="lazy") if entry.picture else "",
        tag("h2", entry.name),
        tag("p", entry.text),
        tag("p", warnings, class_="badge") if entry.warnings else "",
    )
    return tag("li", tag("a", *content, href=link(report), class_="card"))
