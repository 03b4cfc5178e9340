"""Tables of positions, as people type them and spreadsheets save them."""

import csv
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from nmfsep.errors import InputError
from nmfsep.io.geometry.text import METRES_PER, NUMBER, fault, number, shown
from nmfsep.records.geometry import Geometry, checked

_SEPARATORS = ";\t|, "  # the earlier wins a tie
_MAX_LINES, _MAX_LINE = 2000, 1000  # lines that say anything, and characters in one
_AXES = ("x", "y", "z")
_FILLERS = {"pos", "position", "coord", "coordinate", "coordinates", "axis", "mic", "microphone"}
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_ROLES = {"channel": "channel", "ch": "channel", "unit": "unit", "units": "unit"}
_LENGTH = re.compile(rf"'?({NUMBER}) ?([a-z]*)")
# A spreadsheet's errors, such as #N/A and #REF!, are bad values and not comments.
_COMMENT = re.compile(r'"?(?:#+(?!(?:n/a|ref!|div/0!|value!|num!|null!|name\?)[,;\t"])|//|%)')
_TRAILING_COMMENT = re.compile(r'\s(?:#(?![\d,;|"\t])|//).*')
_STATED_UNIT = re.compile(r"(?:\bunits?\b\W{0,4}(?:are |is )?(?:in )?|\bin |[(\[])([a-z]+)\b")
_HOW = "Give each microphone a row of x, y and perhaps z, under a header such as 'x,y,z'."


class _Row(NamedTuple):
    line: int  # from 1
    cells: list[str]  # in lower case, without empty ones at the end
    is_comment: bool

    @property
    def numbers(self) -> list[int]:
        """The columns that hold one."""
        return [index for index, cell in enumerate(self.cells) if _LENGTH.fullmatch(cell)]

    @property
    def is_data(self) -> bool:
        return not self.is_comment and len(self.numbers) >= 2

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass
class _Columns:
    where: dict[str, int]  # x, y, z, channel, unit
    width: int
    units: dict[str, float] = field(default_factory=dict)  # metres per unit, by axis


def parse_table(text: str) -> Geometry:
    rows = _split(text)
    start = next((index for index, row in enumerate(rows) if _is_header(row)), None)
    if start is not None:
        above, body = rows[:start], [row for row in rows[start + 1 :] if not row.is_comment]
        if stray := next((row for row in above if _is_position(row, rows[start])), None):
            raise fault(text, stray.line, "a position comes before the header. Move the header up.")
        columns = _named_columns(text, rows[start])
        if body and _take_units(body[0], columns):
            body = body[1:]
    else:
        start = next((index for index, row in enumerate(rows) if row.is_data), len(rows))
        above, body = rows[:start], [row for row in rows[start:] if not row.is_comment]
        columns = _guessed_columns(text, above, body)
    if not body:
        raise InputError(f"holds no positions. {_HOW}")
    _check_rows(text, body, columns)
    default = _default_unit(text, columns, above + [row for row in rows if row.is_comment])
    axes = [axis for axis in _AXES if any(row.cell(columns.where.get(axis)) for row in body)]
    positions = [
        [_length(text, row, columns, axis, default or 1.0) for axis in ("x", "y", *axes[2:])]
        for row in body
    ]
    has_unit = (
        bool(default) or "unit" in columns.where or body[0].cell(columns.where["x"])[-1].isalpha()
    )
    return checked(positions, _channels(body, columns), has_unit=has_unit)


def _split(text: str) -> list[_Row]:
    """The rows, by whichever separator makes the most of them positions."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    if len(lines) > _MAX_LINES:
        raise InputError(f"has {len(lines)} lines, far more than an array has microphones. {_HOW}")
    if long := next((n for n, line in lines if len(line.rstrip(" \t,;")) > _MAX_LINE), None):
        raise fault(text, long, f"this line is too long. {_HOW}")

    def merit(rows: list[_Row]) -> tuple[int, int]:
        data = [row for row in rows if row.is_data]
        words = sum(sum(map(bool, row.cells)) - len(row.numbers) for row in data)
        return len(data) + any(map(_is_header, rows)), -words

    splits = ([_row(n, line[:_MAX_LINE], mark) for n, line in lines] for mark in _SEPARATORS)
    return [row for row in max(splits, key=merit) if row.cells]


def _row(line: int, text: str, separator: str) -> _Row:
    text = re.sub(r"(?<=[a-z])(?=[XYZ]\b)", "_", text).lower().strip(" ")  # posX
    if comment := _COMMENT.match(text):
        text = '"' * text.startswith('"') + text[comment.end() :]
    text = _TRAILING_COMMENT.sub("", text)
    if separator == " ":
        text = re.sub(r" (?=[(\[][a-z])", "", " ".join(text.split()))  # "x (mm)" is one cell
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return _Row(line, cells, bool(comment))


def _words(cell: str) -> list[str]:
    """The words of a heading that matter, with `xmm` and `xpos` parted."""
    parted = re.sub(r"^([xyz])(?=(?:[cm]?m|pos|coord)\b)", r"\1 ", cell)
    words = [word for word in re.findall(r"[^\W\d_]+|\ufffd", parted) if word not in _FILLERS]
    return [
        word
        for word, after in zip(words, [*words[1:], ""], strict=False)
        if word != "in" or not after
    ]


def _axis(cell: str) -> str | None:
    words = _words(cell)
    return words[0] if words and words[0] in _AXES else None


def _is_header(row: _Row) -> bool:
    """A comment counts only if it is nothing but headings, as `numpy.savetxt` writes them."""
    if not {"x", "y"} <= {_axis(cell) for cell in row.cells}:
        return False
    headings = {*_AXES, *METRES_PER, *_ROLES, "name", "id", "label", "index"}
    return not row.is_comment or all({*_words(cell)} <= headings for cell in row.cells)


def _is_position(row: _Row, header: _Row) -> bool:
    axes = {index for index, cell in enumerate(header.cells) if _axis(cell)}
    return row.is_data and axes <= set(row.numbers)


def _named_columns(text: str, header: _Row) -> _Columns:
    columns = _Columns({}, len(header.cells))
    for index, cell in enumerate(header.cells):
        first, *rest = _words(cell) or [""]
        if not (role := _axis(cell) or _ROLES.get(first)):
            continue
        if role in columns.where:
            raise fault(text, header.line, f"two columns are called {role}. Keep one of them.")
        columns.where[role] = index
        if role in _AXES and rest:
            columns.units[role] = _unit(text, header, " ".join(rest))
    return columns


def _take_units(row: _Row, columns: _Columns) -> bool:
    """Whether this is a row of units under the header; if so, they are noted."""
    names = {axis: row.cell(columns.where.get(axis)).strip("()[]") for axis in _AXES}
    units = {axis: METRES_PER[name] for axis, name in names.items() if name in METRES_PER}
    if "x" in units and "y" in units:
        columns.units.update(units)
        return True
    return False


def _guessed_columns(text: str, above: list[_Row], body: list[_Row]) -> _Columns:
    """Without a header: the columns of numbers, less a first one that only counts the rows."""
    if not body:
        return _Columns({}, 0)
    titles = [row for row in above if not row.is_comment]
    if titles and (titles[-1].numbers or len(titles[-1].cells) == len(body[0].cells)):
        raise fault(text, titles[-1].line, f"this is no position, and names no x and y. {_HOW}")
    numeric = body[0].numbers
    counts = [row.cell(numeric[0]) for row in body]
    if len(numeric) > 2 and all(cell.isdecimal() for cell in counts):
        steps = [int(cell) - int(counts[0]) for cell in counts]
        numeric = numeric[1:] if steps == list(range(len(body))) else numeric
    if len(numeric) > 3:
        raise fault(text, body[0].line, f"which of {len(numeric)} numbers are x and y? {_HOW}")
    return _Columns(dict(zip(_AXES, numeric, strict=False)), numeric[-1] + 1)


def _check_rows(text: str, body: list[_Row], columns: _Columns) -> None:
    """Refuse what would otherwise be read as other numbers than were meant."""
    lengths = [(row, row.cell(columns.where.get(axis))) for row in body for axis in _AXES]
    has_points = any("." in cell for _, cell in lengths)
    for row, cell in lengths:
        if has_points and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
            raise fault(text, row.line, f"is the comma in {cell} decimal? Write it without one.")
    for row in body:
        if row.cells[0].rstrip(":") in _SUMMARIES:
            raise fault(text, row.line, "this row sums up the others. Delete it.")
        if row.numbers and row.numbers[-1] >= columns.width:
            raise fault(
                text,
                row.line,
                "there are more numbers than columns. Name every column in a header, "
                "and with decimal commas separate them with semicolons.",
            )


def _default_unit(text: str, columns: _Columns, remarks: list[_Row]) -> float | None:
    """For lengths without their own: that of the other columns, or of a title or comment."""
    lines = text.lower().split("\n")
    names = [name for row in remarks for name in _STATED_UNIT.findall(lines[row.line - 1])]
    units = {*columns.units.values()} or {METRES_PER[name] for name in names if name in METRES_PER}
    if len(units) > 1 and not {*_AXES} & {*columns.where} <= {*columns.units}:
        raise InputError("names several units. Give every column its own, as in 'x (mm),y (mm)'.")
    return min(units, default=None)


def _unit(text: str, row: _Row, name: str) -> float:
    if name not in METRES_PER:
        raise fault(text, row.line, f"{shown(name)} is not a unit. Use m, cm, mm, in or ft.")
    return METRES_PER[name]


def _length(text: str, row: _Row, columns: _Columns, axis: str, default: float) -> float:
    cell = row.cell(columns.where[axis])
    if not (match := _LENGTH.fullmatch(cell)):
        found = f"is {shown(cell)}" if cell else "is missing"
        raise fault(text, row.line, f"{axis} {found}. Give a number, or begin the line with #.")
    name = match[2] or row.cell(columns.where.get("unit"))
    unit = _unit(text, row, name) if name else columns.units.get(axis, default)
    return float(match[1].replace(",", ".")) * unit


def _channels(body: list[_Row], columns: _Columns) -> list[float] | None:
    """A `channel` column of numbers. One that has a 0 counts from 0."""
    cells = [row.cell(columns.where.get("channel")).removeprefix("ch") for row in body]
    numbers = [value for cell in cells if (value := number(cell)) is not None]
    if len(numbers) < len(body):
        return None
    numbers = [value + (0 in numbers) for value in numbers]
    return None if numbers == list(range(1, len(body) + 1)) else numbers
