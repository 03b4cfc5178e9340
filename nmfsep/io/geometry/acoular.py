"""Acoular's XML: one `pos` element per microphone, with x, y and z in metres."""

from xml.parsers import expat

from nmfsep.errors import InputError
from nmfsep.io.geometry.text import fault, number
from nmfsep.records.geometry import Geometry, checked

_EXAMPLE = '<pos x="0.032" y="0" z="0"/>'


def parse_acoular(text: str) -> Geometry:
    body = text.lstrip()  # XML allows nothing before its declaration, but editors do
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    positions: list[list[float]] = []

    def here(message: str) -> InputError:
        return fault(text, skipped + parser.CurrentLineNumber, message)

    def element(name: str, attributes: dict[str, str]) -> None:
        if name.lower().rpartition(":")[2] == "pos":
            given = {"z": "0"} | {key.lower(): value for key, value in attributes.items()}
            row = [x for axis in "xyz" if (x := number(given.get(axis, ""))) is not None]
            if len(row) < 3:
                raise here(f"x, y and z must be numbers, as in {_EXAMPLE}.")
            positions.append(row)

    def entity(*_: object) -> None:
        raise here("entities are never evaluated. Write their values in their place.")

    parser.StartElementHandler = element
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise here(f"this is not XML ({expat.ErrorString(error.code)}). Correct it.") from None
    if not positions:
        raise InputError(f"holds no positions. Give each microphone an element like {_EXAMPLE}.")
    return checked(positions, has_unit=True)
