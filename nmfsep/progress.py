"""How an analysis tells its caller how far it has come, without knowing who listens."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(frozen=True)
class Progress:
    """The stretch from `begin` to `end` of a whole job's time, which runs from 0 to 1."""

    listener: Callable[[float], None] | None = None
    begin: float = 0.0
    end: float = 1.0

    def report(self, done: float) -> None:
        """Say that a share `done` of this stretch is behind us."""
        if self.listener:
            self.listener(self.begin + done * (self.end - self.begin))

    def split(self, *weights: float) -> list["Progress"]:
        """Consecutive stretches, for stages whose times are in these proportions."""
        unit = (self.end - self.begin) / sum(weights)
        edges = [self.begin + unit * sum(weights[:index]) for index in range(len(weights) + 1)]
        return [Progress(self.listener, *edges[index : index + 2]) for index in range(len(weights))]

    def counter(self, total: int) -> Callable[..., None]:
        """An engine's callback, whose first argument counts the iterations."""
        return lambda done, *_: self.report(done / total)

    def track(self, items: Iterable[Item], total: int) -> Iterator[Item]:
        """Yield the items, reporting after each."""
        for count, item in enumerate(items, 1):
            yield item
            self.report(count / total)


SILENT = Progress()
