"""`doa --live`: how near its azimuths are, whether it counts right, and how soon it answers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bench.metrics import azimuth_error
from bench.quality.cases import ArrayCase
from nmfsep.commands.array.layout.geometry import geometry_of
from nmfsep.commands.array.locating.live import LiveLocator
from nmfsep.commands.array.options import DoaOptions


def live_lines(case: ArrayCase) -> list[Any]:
    """The sources of each tenth of a second."""
    options, samples = DoaOptions.resolve(mics=case.mics, live=True), case.rate // 10
    locator = LiveLocator(
        case.rate, case.mix.shape[1], geometry_of(case.mics), options, lambda _: None
    )
    starts = range(0, len(case.mix) - samples + 1, samples)
    return [locator.feed(case.mix[start : start + samples])["sources"] for start in starts]


def live_scores(case: ArrayCase) -> Iterator[tuple[str, float]]:
    """The error is that of every azimuth printed, from the nearest true one. The delay runs from
    a source's first sound within 10 dB of its mean power to the first line that has it."""
    lines = live_lines(case)
    errors = [
        [
            [azimuth_error([truth], [each["azimuth"]], case.microphones) for truth in case.azimuths]
            for each in line
        ]
        for line in lines
    ]
    names = {each["source"] for line in lines for each in line}
    yield "count right", float(len(names) == len(case.azimuths))
    if printed := [min(row) for line in errors for row in line]:
        yield "azimuth", float(np.mean(printed))
    delays = []
    for index, image in enumerate(case.images):
        samples = case.rate // 50
        powers = (
            np.square(image[: len(image) // samples * samples]).reshape(-1, samples).mean(axis=1)
        )
        begins = np.argmax(powers > 0.1 * powers.mean()) / 50
        heard = [n for n, line in enumerate(errors, 1) if any(row[index] < 15 for row in line)]
        delays.append(max(heard[0] / 10 - begins, 0) if heard else len(image) / case.rate)
    if delays:
        yield "delay", float(np.mean(delays))
