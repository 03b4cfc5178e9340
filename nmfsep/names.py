"""Which names a stem may have, and how any text becomes the name of a file."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import count

_OWN_NAMES = ("rest", "time")  # a stem and a column of nmfsep's own
_MAX_STEM_BYTES = 120
_MAX_NAME_BYTES = 200  # drives hold 255; the rest is room for `.kept-1` and a suffix

# Windows' reserved characters, control characters, and bytes that were no text.
_RESERVED_CHARACTER = re.compile(r'[/\\:*?"<>|\x00-\x1f\x7f\ud800-\udfff]')
# Windows takes these for devices, even with a suffix.
_DEVICE = re.compile(r"^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³])(?= *(\.|$))", re.I)


def problem_with_names(names: Iterable[str]) -> str | None:
    """Why these cannot name stems, if they cannot. One name may stand for several templates."""
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            return f"the name {name!r} is empty or not plain text."
        is_too_long = len(name.encode()) > _MAX_STEM_BYTES
        if name.startswith(".") or _RESERVED_CHARACTER.search(name) or is_too_long:
            return f"{name!r} cannot be the name of a file."
        if name.casefold() in _OWN_NAMES:
            return f"nmfsep uses the name {name!r} itself."
        if seen.setdefault(name.casefold(), name) != name:
            return f"{name!r} and {seen[name.casefold()]!r} are one file on some disks."
    return None


def every_drive_holds(names: Sequence[str]) -> bool:
    """Whether these could stand side by side, unhidden, in a folder of any file system."""
    are_distinct = len(set(map(folded, names))) == len(names)
    return are_distinct and all(name == _cleaned(name) for name in names)


def safe_names(
    names: Sequence[str],
    *,
    taken: Iterable[str] = (),
    holds: Callable[[Sequence[str]], bool] = every_drive_holds,
) -> list[str]:
    """A file name (less its suffix) for each of `names`, apart from each other and from `taken`.

    A name stays as it is if it can: `holds` says whether the drive takes some names side by side.
    Any other becomes one that every drive takes: `what?` becomes `what_`, `CON` becomes `CON_`,
    and a second `Violin` becomes `Violin_2`.
    """
    lookalikes: dict[str, list[str]] = defaultdict(list)
    for name in taken:
        lookalikes[folded(name)].append(name)
    chosen: dict[int, str] = {}
    for index, name in enumerate(names):
        if holds([*lookalikes[folded(name)], name]):
            lookalikes[folded(name)].append(name)
            chosen[index] = name
    for index, name in enumerate(names):
        if index not in chosen:
            name = _cleaned(name)
            if lookalikes[folded(name)]:
                numbered = (_numbered(name, number) for number in count(2))
                name = next(other for other in numbered if not lookalikes[folded(other)])
            lookalikes[folded(name)].append(name)
            chosen[index] = name
    return [chosen[index] for index in range(len(names))]


def _cleaned(name: str) -> str:
    name = _RESERVED_CHARACTER.sub("_", name)
    name = re.sub(r"^\.", "_", name)  # or it would be hidden
    name = _shortened(_DEVICE.sub(r"\1_", name), _MAX_NAME_BYTES)
    return name.rstrip(". ") or "unnamed"  # Windows drops a last dot or space


def _numbered(name: str, number: int) -> str:
    ending = f"_{number}"
    return _shortened(name, _MAX_NAME_BYTES - len(ending)) + ending


def _shortened(name: str, size: int) -> str:
    return name.encode()[:size].decode(errors="ignore")


def folded(name: str) -> str:
    """The same for names that some drive takes for one: by case, accents' coding or last dots."""
    # NTFS compares in upper case, where the dotless ı meets i; APFS folds case.
    decomposed = unicodedata.normalize("NFD", name.rstrip(". "))
    return unicodedata.normalize("NFD", decomposed.upper().casefold())
