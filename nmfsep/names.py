"""Which names a stem may have."""

from collections.abc import Iterable

_RESERVED = ("rest", "time")  # a stem and a column of nmfsep's own


def problem_with_names(names: Iterable[str]) -> str | None:
    """Why these cannot name stems, if they cannot. One name may stand for several templates."""
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            return f"the name {name!r} is empty or not plain text."
        if name.startswith(".") or set(name) & set('/\\:*?"<>|') or len(name.encode()) > 120:
            return f"{name!r} cannot be the name of a file."
        if name.casefold() in _RESERVED:
            return f"nmfsep uses the name {name!r} itself."
        if seen.setdefault(name.casefold(), name) != name:
            return f"{name!r} and {seen[name.casefold()]!r} are one file on some disks."
    return None
