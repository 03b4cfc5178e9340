"""What the command line and the batch runner know of a command.

A command imports its pipeline and its plot inside its methods, so that `--help` and usage errors
load nothing heavy.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from nmfsep.options.declaration import Options

if TYPE_CHECKING:
    from nmfsep.commands.analysis import Analysis
    from nmfsep.progress import Progress
    from nmfsep.records.picture import TimeAxis
    from nmfsep.source import Source
    from nmfsep.typing import Floats

    # Takes the next (samples, channels) of a live input, and returns JSON values about that moment.
    Listener = Callable[[Floats], Mapping[str, object]]


@dataclass(frozen=True)
class Command(ABC):
    """A command with its resolved options. A subclass's docstring is its help.

    Its fields travel to workers, and decide whether `--skip-existing` may keep a result.
    """

    options: Options

    name: ClassVar[str]
    options_class: ClassVar[type[Options]]
    epilog: ClassVar[str]  # paragraphs that end the help, shown as they are written
    can_write_stems: ClassVar[bool] = True

    @property
    def writes_stems(self) -> bool:
        return self.can_write_stems

    @property
    def analysis_share(self) -> float:
        """Of the time for a long file with stems, for the progress bar. The rest is writing."""
        return 0.7

    def stem_channels(self, source: Source) -> int:
        """Known before the analysis, so that a format too small for them is refused at once."""
        return source.channels

    @property
    def merges_inputs(self) -> bool:
        """Whether all inputs are the channels of one recording."""
        return False

    @property
    def is_live(self) -> bool:
        """Whether it answers through `listener` while the audio arrives, and writes no folder."""
        return False

    def listener(self, rate: int, channels: int, warn: Callable[[str], None]) -> Listener:
        raise NotImplementedError

    def prepared(self) -> Self:
        """Called once before a batch, to read or refuse the files that the options name."""
        return self

    @abstractmethod
    def analyse(self, source: Source, progress: Progress) -> Analysis: ...

    @abstractmethod
    def plot(self, analysis: Any, path: Path, title: str) -> TimeAxis: ...
