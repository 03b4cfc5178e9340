"""The options of `nmfd`."""

from collections.abc import Iterable
from dataclasses import dataclass

from nmfsep import limits
from nmfsep.errors import OptionError
from nmfsep.options.common import LOSSES, RESYNTHESES, Options, flag

ITERATIONS, KIT_ITERATIONS = 60, 15
RESTARTS = 3
SPECTRA = 20  # components for each example, when templates are one frame long

_SHAPE = ("components", "length", "frames", "restarts")
_RESERVED = ("rest", "time")


@dataclass(frozen=True, kw_only=True)
class NmfdOptions(Options):
    components: int | None = None
    length: float | None = None
    frames: int | None = None
    loss: str | None = None
    sparsity: float | None = None
    restarts: int | None = None
    kit: bool = False
    adapt: bool = False
    resynthesis: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._whole("components", 1, limits.MAX_COMPONENTS)
        self._real("length", 0.001, limits.MAX_TEMPLATE_SECONDS)
        self._whole("frames", 1, limits.MAX_TEMPLATE_FRAMES)
        self._whole("restarts", 1, limits.MAX_RESTARTS)
        self._real("sparsity", 0, limits.MAX_WEIGHT)
        self._choice("loss", LOSSES)
        self._choice("resynthesis", RESYNTHESES)
        if self.length:
            self._refuse("--length", ["frames"])
        if self.kit:
            self._refuse("--kit", [*_SHAPE, "loss", "sparsity", "adapt", "window", "hop"])

    def check_given(self, examples: Iterable[str], templates: bool) -> None:
        """Refuse what does not go with these examples' names, or with stored templates."""
        names = list(examples)
        if self.kit + bool(names) + templates > 1:
            raise OptionError("--kit, --example and --templates exclude each other. Choose one.")
        if self.adapt and not (names or templates):
            raise OptionError("--adapt needs templates to adapt. Add --example or --templates.")
        if templates:
            self._refuse("--templates", _SHAPE)
        if problem := problem_with_names(names):
            raise OptionError(f"--example: {problem} Choose another name.")

    def _refuse(self, chosen: str, names: Iterable[str]) -> None:
        for name in filter(self._given, names):
            raise OptionError(f"{chosen} does not go with {flag(name)}. Leave one of them out.")


def problem_with_names(names: Iterable[str]) -> str | None:
    """Why these cannot name stems, if they cannot. One name may stand for several templates."""
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            return f"the name {name!r} is empty or not plain text."
        if name.startswith(".") or set(name) & set('/\\:*?"<>|') or len(name.encode()) > 120:
            return f"{name!r} cannot be the name of a file."
        if name.casefold() in _RESERVED:
            return f"nmfsep uses the name {name!r} itself."
        if seen.setdefault(name.casefold(), name) != name:
            return f"{name!r} and {seen[name.casefold()]!r} are one file on some disks."
    return None
