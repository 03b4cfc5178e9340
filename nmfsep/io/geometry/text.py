"""What the geometry formats share: decoding, numbers, units, and errors that quote a line."""

import codecs
import re
import unicodedata

from nmfsep.errors import InputError

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"

_UNITS = {
    1.0: "m metre metres meter meters",
    0.01: "cm centimetre centimetres centimeter centimeters",
    0.001: "mm millimetre millimetres millimeter millimeters",
    0.0254: "in inch inches",
    0.3048: "ft foot feet",
}
METRES_PER = {name: metres for metres, names in _UNITS.items() for name in names.split()}

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MINUS_SIGNS, _QUOTES, _INVISIBLE = "−–‐‑", "“”„", "\ufeff\u200b\u200e\u200f\x1a"
_PLAIN = str.maketrans(_MINUS_SIGNS + _QUOTES, '----"""', _INVISIBLE)


def decode(content: bytes) -> str:
    """Text with line feeds and plain digits, spaces and signs, from any common encoding.

    Only ASCII carries meaning in a geometry, so a wrong guess at a code page changes no position.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # In Shift JIS and its kin, the bytes of curly quotes are halves of other characters.
        text = re.sub(f"[{_QUOTES}]", "'", content.decode("cp1252", "replace"))
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError("is not a text file. Save the positions as CSV, not as a workbook.")
    text = re.sub(r"\r{0,2}\n|\r", "\n", unicodedata.normalize("NFKC", text).translate(_PLAIN))
    return re.sub(r"(?m)^```\w*$", "", text)  # pasted from a web page


def number(text: str) -> float | None:
    """The value of a decimal number with a point or a comma, or None if it is something else."""
    return float(text.replace(",", ".")) if re.fullmatch(NUMBER, text := text.strip()) else None


def shown(text: str) -> str:
    """Part of a file as an error quotes it: short, and with nothing that a terminal would obey."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def fault(text: str, line: int, message: str) -> InputError:
    """An error about a line of the text, counted from 1."""
    lines = text.split("\n")
    return InputError(f"line {line}, {shown(lines[min(line, len(lines)) - 1])}: {message}")
