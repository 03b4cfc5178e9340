"""The loops that repeat an objective's step: plainly, or with momentum."""

from collections.abc import Iterator, Sequence

from nmfsep.core.objective import Objective, Point

_PATIENCE = 10  # iterations over which the fall of the loss is averaged


def plain(objective: Objective, point: Point) -> Iterator[tuple[Point, float]]:
    """The start, then each iterate, with its cost."""
    while True:
        slope = objective.slope(point)
        yield point, slope.cost
        point = objective.step(point, slope)


def accelerated(objective: Objective, point: Point) -> Iterator[tuple[Point, float]]:
    """The same with momentum, which is dropped for a step whenever it would raise the cost."""
    slope = objective.slope(point)
    before, momentum, ceiling = point, 0.0, 0.95
    while True:
        yield point, slope.cost
        stepped = objective.step(point, slope)
        cost = slope.cost
        point = objective.extrapolate(before, stepped, momentum) if momentum else stepped
        slope = objective.slope(point)
        if momentum and not slope.cost <= cost:
            point, slope = stepped, objective.slope(stepped)
            momentum *= 0.5
        else:
            momentum += 0.2 * (ceiling - momentum)
        if slope.cost > cost:
            return  # only rounding can undo a plain step: there is nothing left to gain
        before = stepped


def has_settled(losses: Sequence[float], tolerance: float) -> bool:
    """Whether the loss now falls by less than a share `tolerance` of itself per iteration."""
    if not tolerance or len(losses) <= _PATIENCE:
        return False
    return losses[-1 - _PATIENCE] - losses[-1] <= _PATIENCE * tolerance * abs(losses[-1])
