"""templates.npz: a NumPy archive that is read without trusting it. docs/formats.md describes it."""

import io
import math
import tokenize
import zipfile
import zlib
from pathlib import Path

import numpy as np

from nmfsep import limits
from nmfsep.errors import InputError, about
from nmfsep.io.small import read_small
from nmfsep.names import problem_with_names
from nmfsep.records.templates import Templates

FORMAT_VERSION = 1

_REMEDY = "Give a templates.npz that `nmfsep nmfd` wrote."
# All that zipfile and NumPy's header parser raise on damaged bytes.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, KeyError),
    *(ValueError, TypeError, OverflowError, SyntaxError, tokenize.TokenError),
)


def write_templates(path: Path, templates: Templates) -> None:
    np.savez(
        path,
        format_version=FORMAT_VERSION,
        names=np.array(templates.names),
        templates=np.ascontiguousarray(templates.values, np.float32),
        frequencies=templates.frequencies,
        step=templates.step,
        window=templates.window,
    )


def read_templates(path: Path) -> Templates:
    with about(path):
        return parse_templates(read_small(path, limits.MAX_TEMPLATE_BYTES, _REMEDY))


def parse_templates(content: bytes) -> Templates:
    _check_size(len(content))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if (version := _array(archive, "format_version", "iu", 0)) > FORMAT_VERSION:
                raise InputError(
                    f"has format version {version}, and this nmfsep reads up to {FORMAT_VERSION}. "
                    "Upgrade nmfsep."
                )
            templates = Templates(
                tuple(_array(archive, "names", "U", 1).tolist()),
                _array(archive, "templates", "f", 3),
                _array(archive, "frequencies", "f", 1),
                float(_array(archive, "step", "f", 0)),
                float(_array(archive, "window", "f", 0)),
            )
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"is not a templates file of nmfsep, or is damaged. {_REMEDY}") from error
    if problem := _problem(templates):
        raise InputError(f"{problem} {_REMEDY}")
    return templates


def _check_size(size: int) -> None:
    if size > limits.MAX_TEMPLATE_BYTES:
        raise InputError(f"holds over {limits.MAX_TEMPLATE_BYTES >> 20} MiB. {_REMEDY}")


def _array(archive: zipfile.ZipFile, name: str, kinds: str, dimensions: int) -> np.ndarray:
    """From the bytes that are there: `np.load` would allocate whatever the header claims."""
    entry = archive.getinfo(f"{name}.npy")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(name)
    _check_size(entry.file_size)
    with archive.open(entry) as member:
        np.lib.format.read_magic(member)
        shape, by_column, dtype = np.lib.format.read_array_header_1_0(member)
        data = member.read(entry.file_size)
    fits = len(shape) == dimensions and 0 < math.prod(shape) * dtype.itemsize == len(data)
    if dtype.kind not in kinds or not fits or (dtype.kind == "U" and shape[0] > limits.MAX_RANK):
        raise ValueError(name)
    if dtype.kind == "U":
        data.decode("utf-32-be" if dtype.byteorder == ">" else "utf-32-le")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")


def _problem(templates: Templates) -> str | None:
    values, frequencies = templates.values, templates.frequencies
    bands, count, frames = values.shape
    if (bands, count) != (len(frequencies), len(templates.names)) or bands < 2:
        return "its arrays do not fit together."
    if not (values.min() >= 0 and values.max() < 1e30):
        return "its templates are negative or not finite."
    if not (frequencies.min() >= 0 and frequencies.max() <= limits.MAX_RATE):
        return "its frequencies are out of range."
    if not (np.diff(frequencies) > 0).all():
        return "its frequencies do not rise."
    if not 1 / limits.MAX_RATE <= templates.step <= templates.window <= limits.MAX_WINDOW / 1000:
        return "its step or its window is out of range."
    if frames > limits.MAX_TEMPLATE_FRAMES:
        return f"its templates are longer than {limits.MAX_TEMPLATE_FRAMES} frames."
    return problem_with_names(templates.names)
