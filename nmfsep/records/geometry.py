"""Where an array's microphones are, and which channels carry them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.typing import Floats

_SAME_PLACE = 1e-3  # of the array's width
# Widths of an array whose unit is not named. Between them, it may be a tiny one in millimetres.
_SURELY_METRES, _LIKELY_METRES = 3.5, 20.0


@dataclass(frozen=True, eq=False)
class Geometry:
    positions: Floats  # (microphones, 3) in metres
    channels: tuple[int, ...] | None = None  # each microphone's channel, from 1; None: in order
    stream_channels: int | None = None  # how many channels the device delivers, where known
    is_unit_in_doubt: bool = False  # so wide that the recording must confirm metres
    ambisonics: str | None = None  # "ambix" or "fuma": the positions are virtual


def checked(
    positions: ArrayLike,
    channels: Sequence[float] | None = None,
    stream_channels: float | None = None,
    has_unit: bool = False,
) -> Geometry:
    """A geometry from one row of x, y and perhaps z per microphone, if it can be a real array."""
    rows = _rows(positions)
    width = _checked_width(rows, has_unit)
    is_unit_in_doubt = not has_unit and width > _SURELY_METRES
    if stream_channels is not None:
        stream_channels = _channel(stream_channels, limits.MAX_CHANNELS)
    if channels is None:
        return Geometry(rows, None, stream_channels, is_unit_in_doubt)
    numbers = tuple(_channel(n, stream_channels or limits.MAX_CHANNELS) for n in channels)
    if not len(rows) == len(numbers) == len(set(numbers)):
        raise InputError(
            f"{len(rows)} microphones are mapped to channels {list(numbers)}. "
            "Give each microphone one channel of its own."
        )
    return Geometry(rows, numbers, stream_channels, is_unit_in_doubt)


def _rows(positions: ArrayLike) -> Floats:
    remedy = "Give one row of x, y and perhaps z for each microphone, in metres."
    try:
        rows = np.asarray(positions).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"the positions are not a table of numbers. {remedy}") from None
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        in_columns = rows.ndim == 2 and len(rows) in (2, 3)
        hint = " If microphones are columns, transpose it." if in_columns else ""
        raise InputError(f"the positions have the shape {rows.shape}. {remedy}{hint}")
    if not 2 <= len(rows) <= limits.MAX_CHANNELS:
        raise InputError(
            f"an array has 2 to {limits.MAX_CHANNELS} microphones, not {len(rows)}. {remedy}"
        )
    if not (usable := (abs(rows) < 1e9).all(axis=1)).all():
        index = int(np.argmin(usable))
        raise InputError(f"microphone {index + 1} is at {rows[index].tolist()}. {remedy}")
    return np.pad(rows, ((0, 0), (0, 3 - rows.shape[1])))


def _checked_width(rows: Floats, has_unit: bool) -> float:
    distances = np.linalg.norm(rows[:, None] - rows, axis=-1)
    width = distances.max()
    if width > _LIKELY_METRES and not has_unit:
        raise InputError(
            f"the microphones are up to {width:.4g} m apart, which looks like millimetres or "
            "centimetres given as metres. Name the unit in the file, as in 'x (mm),y (mm)', or "
            "'x (m),y (m)' if it is right."
        )
    if width > limits.MAX_APERTURE:
        raise InputError(
            f"the microphones are up to {width:.4g} m apart, and the limit is "
            f"{limits.MAX_APERTURE:g} m. Check the unit."
        )
    if len(pairs := np.argwhere(np.triu(distances <= _SAME_PLACE * width, 1))):
        first, second = pairs[0] + 1
        raise InputError(
            f"microphones {first} and {second} are at the same place. Give each its own position."
        )
    if width < limits.MIN_APERTURE:
        raise InputError(
            f"the whole array is {1000 * width:.2g} mm wide, which looks like metres given as "
            "millimetres. Check the unit."
        )
    return float(width)


def _channel(number: float, most: int) -> int:
    if not 1 <= number <= most or number != int(number):
        raise InputError(f"there is no channel {number:g}. Channels count from 1 to {most}.")
    return int(number)
