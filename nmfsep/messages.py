"""Text for people: errors in one line each, whatever a file is called."""

import errno
import os
import traceback
import unicodedata

from nmfsep.errors import NmfsepError

TRACEBACK_VARIABLE = "NMFSEP_TRACEBACK"

_REMEDIES = {
    errno.ENOSPC: "Free some space, or choose another --out.",
    errno.EDQUOT: "Free some space, or choose another --out.",
    errno.EFBIG: "Raise the limit on file size, or choose another --out.",
    errno.EACCES: "Check the permissions, or choose another --out.",
}


def printable(text: str) -> str:
    """Control characters, and bytes that were no text, as escapes."""

    def shown(character: str) -> str:
        if "\udc80" <= character <= "\udcff":
            return f"\\x{ord(character) - 0xDC00:02x}"
        hidden = unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        return ascii(character)[1:-1] if hidden else character

    return "".join(map(shown, text))


def explain(error: Exception) -> str:
    """The cause and the remedy."""
    if os.environ.get(TRACEBACK_VARIABLE):
        traceback.print_exception(error)
    if isinstance(error, NmfsepError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer --jobs, or a part of the recording with --duration."
    if isinstance(error, OSError) and error.errno:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        remedy = _REMEDIES.get(error.errno, "Check the path, or choose another --out.")
        return f"{place}{os.strerror(error.errno).lower()}. {remedy}"
    return (
        f"unexpected {type(error).__name__}: {' '.join(str(error).split())[:200]}. "
        f"This is a fault in nmfsep; set {TRACEBACK_VARIABLE}=1 for the traceback."
    )


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"
