"""Options that several commands have. Each command gives its own defaults."""

from collections.abc import Collection
from typing import Any

from nmfsep import limits
from nmfsep.options.declaration import option
from nmfsep.options.kinds import Choice, Integer, Number

# Each loss with its floor. Itakura-Saito weighs the faintest detail like the loudest, and would
# spend every component on a window's leakage.
LOSS_FLOORS = {"kl": 1e-9, "euclidean": 1e-9, "is": 1.0}

COMPONENTS = Integer(1, limits.MAX_COMPONENTS)
WEIGHT = Number(0, limits.MAX_WEIGHT, "WEIGHT")


def seed_option() -> Any:
    kind = Integer(0, limits.MAX_SEED)
    return option(kind, "For random starting values.", default=0, experimental=True)


def iterations_option(default: int | dict[str, int] | None, shown_default: str = "") -> Any:
    return option(
        Integer(1, limits.MAX_ITERATIONS),
        "Iterations of the fit.",
        default=default,
        shown_default=shown_default,
        experimental=True,
    )


def window_option(shown_default: str) -> Any:
    kind = Integer(limits.MIN_WINDOW, limits.MAX_WINDOW, "SAMPLES")
    text = "STFT window, at the input's rate."
    return option(kind, text, shown_default=shown_default, experimental=True)


def hop_option(shown_default: str) -> Any:
    kind = Integer(1, limits.MAX_WINDOW // 2, "SAMPLES")
    text = "STFT hop, at the input's rate."
    return option(kind, text, shown_default=shown_default, experimental=True)


def loss_option() -> Any:
    return option(Choice(LOSS_FLOORS), "What the fit minimises.", default="kl", experimental=True)


def resynthesis_option(needs: Collection[str] = ()) -> Any:
    return option(
        Choice(("mask", "magnitude")),
        "Mask the input, so that the stems add up to it, or use the model's magnitudes as the "
        "papers do.",
        default="mask",
        needs=needs,
        experimental=True,
    )
