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
_SHARING_VIOLATION = 32  # Windows' error for a file that another program has open
_WINDOWS_PATH_LENGTH = 248  # its limit for a folder, unless long paths are switched on
_MAX_QUOTED = 200  # characters of another library's message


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
        return _explain_system_error(error, error.errno)
    return (
        f"unexpected {type(error).__name__}: {' '.join(str(error).split())[:_MAX_QUOTED]}. "
        f"This is a fault in nmfsep; set {TRACEBACK_VARIABLE}=1 for the traceback."
    )


def _explain_system_error(error: OSError, number: int) -> str:
    # A failed call on a descriptor gives the descriptor as its file name.
    has_path = isinstance(error.filename, str | bytes | os.PathLike)
    path = os.fsdecode(error.filename) if has_path else ""
    cause = os.strerror(number).lower()
    remedy = _REMEDIES.get(number, "Check the path, or choose another --out.")
    if getattr(error, "winerror", None) == _SHARING_VIOLATION:
        cause, remedy = "it is open in another program", "Close it there, and run again."
    elif os.name == "nt" and number in (errno.ENOENT, errno.EINVAL) and _is_too_long(path):
        cause, remedy = "the path is too long for Windows", "Choose a shorter --out or name."
    return f"{path}: {cause}. {remedy}" if path else f"{cause}. {remedy}"


def _is_too_long(path: str) -> bool:
    return len(os.path.abspath(path)) >= _WINDOWS_PATH_LENGTH  # noqa: PTH100


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"
