"""What a report needs to know of a figure."""

from typing import NamedTuple


class TimeAxis(NamedTuple):
    """Where the recording begins and ends in a picture, as shares of its width."""

    left: float
    right: float
