"""Tells the formats of geometry files apart by their content."""

import re
from pathlib import Path

from nmfsep import limits
from nmfsep.errors import InputError, about
from nmfsep.io.geometry.acoular import parse_acoular
from nmfsep.io.geometry.json_form import parse_json
from nmfsep.io.geometry.odas import parse_odas
from nmfsep.io.geometry.table import parse_table
from nmfsep.io.geometry.text import decode
from nmfsep.io.small import read_small
from nmfsep.records.geometry import Geometry


def read_geometry(path: Path) -> Geometry:
    """Errors name the file, and the line and its text where there is one."""
    with about(path):
        remedy = "Name a file of positions, or a preset."
        return parse_geometry(read_small(path, limits.MAX_GEOMETRY_BYTES, remedy))


def parse_geometry(content: bytes) -> Geometry:
    if len(content) > limits.MAX_GEOMETRY_BYTES:
        raise InputError(
            f"is larger than {limits.MAX_GEOMETRY_BYTES >> 20} MiB, so it is no geometry file. "
            "Name a file of microphone positions."
        )
    text = decode(content)
    if text.lstrip().startswith("<"):
        return parse_acoular(text)
    if re.search(r"\bgeneral\s*[=:]\s*\{", text, re.IGNORECASE):
        return parse_odas(text)
    uncommented = re.sub(r"(?m)^[ \t]*(//|#).*", "", text)
    if re.match(r"\s*(\{|\[\s*[-\d\[\]{])", uncommented):
        return parse_json(uncommented)
    return parse_table(text)
