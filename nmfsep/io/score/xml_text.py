"""XML as text, also where an editor has saved it in another encoding than it declares."""

import codecs
import re

from nmfsep.errors import InputError

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def decode_xml(data: bytes) -> str:
    """Only names can be misread: the rest of a score is ASCII."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    else:
        declared = _DECLARED.match(data)
        name = declared[1].decode() if declared else "utf-8"
        is_narrow = not name.lower().startswith("utf")
        encodings = ["utf-8-sig", *([name] if is_narrow else []), "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            return data.decode(encoding).strip("\ufeff\0\x1a \t\r\n")
        except (UnicodeError, LookupError):
            continue
    raise InputError("is cut short, or is not text. Export it again, or as MIDI.")
