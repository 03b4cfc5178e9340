"""The loops that repeat an objective's step: plainly, or with momentum."""

from collections.abc import Iterator, Sequence

from nmfsep.core.objective import Objective, Point

_PATIENCE = 10  # iterations over which the fall of the loss is averaged
_MAX_MOMENTUM = 0.95  # more is faster while it holds, and overshoots more often
_MOMENTUM_GROWTH = 0.2  # the share of the way to that, after a step that lowered the cost
_MOMENTUM_BACK_OFF = 0.5  # the factor after a step that raised it


def plain(objective: Objective, point: Point) -> Iterator[tuple[Point, float]]:
    """The start, then each iterate, with its cost."""
    while True:
        gradients = objective.gradients(point)
        yield point, gradients.cost
        point = objective.step(point, gradients)


def accelerated(objective: Objective, point: Point) -> Iterator[tuple[Point, float]]:
    """The same with momentum, which is dropped for a step whenever it would raise the cost."""
    gradients = objective.gradients(point)
    before, momentum = point, 0.0
    while True:
        yield point, gradients.cost
        stepped = objective.step(point, gradients)
        cost = gradients.cost
        point = objective.extrapolate(before, stepped, momentum) if momentum else stepped
        gradients = objective.gradients(point)
        if momentum and not gradients.cost <= cost:
            point, gradients = stepped, objective.gradients(stepped)
            momentum *= _MOMENTUM_BACK_OFF
        else:
            momentum += _MOMENTUM_GROWTH * (_MAX_MOMENTUM - momentum)
        if gradients.cost > cost:
            return  # only rounding can undo a plain step: there is nothing left to gain
        before = stepped


def has_settled(losses: Sequence[float], tolerance: float) -> bool:
    """Whether the loss now falls by less than a share `tolerance` of itself per iteration."""
    if not tolerance or len(losses) <= _PATIENCE:
        return False
    return losses[-1 - _PATIENCE] - losses[-1] <= _PATIENCE * tolerance * abs(losses[-1])
