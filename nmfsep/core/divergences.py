"""The three costs D(V | Λ) between data V and model Λ, and their multiplicative steps.

The gradient of each with respect to Λ is a positive part less a negative part. Carried through
to a factor, the two give the step that minimises the usual upper bound of the cost (Févotte and
Idier, "Algorithms for nonnegative matrix factorization with the β-divergence"), so no step can
raise it. A penalty ½·c·x² on an entry x enters as `quadratic` = c·x.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.lib.introspect import opt_func_info

from nmfsep.typing import Floats

# NumPy vectorises log2 only for AVX-512, where it is the faster. With AVX2, log takes half as long.
_HAS_FAST_LOG2 = any(
    not loop["current"].startswith("baseline")
    for loop in opt_func_info("^log2$", "float32").get("log2", {}).values()
)


def weighted_log_sum(weights: Floats, values: Floats) -> float:
    """Σ weights · ln(values), which overwrites the values."""
    logarithm, unit = (np.log2, math.log(2)) if _HAS_FAST_LOG2 else (np.log, 1.0)
    return unit * float(np.vdot(weights, logarithm(values, out=values)))


class Divergence(ABC):
    beta: int  # scaling V and Λ by s scales the cost by s**beta
    positive_is_ones = False

    @abstractmethod
    def elementwise(self, V: Floats, model: Floats) -> Floats:
        """The definition, entry by entry."""

    @abstractmethod
    def gradient(self, V: Floats, model: Floats) -> tuple[Floats, Floats | None]:
        """The negative and the positive part; None stands for ones. May overwrite `model`."""

    @abstractmethod
    def cost(self, V: Floats, negative: Floats, positive: Floats | None) -> float:
        """The sum of `elementwise`, quickly: from the gradient's parts, which it may overwrite.

        Where the positive part is ones, ΣΛ − ΣV is left to the caller, who has it cheaper.
        """

    @abstractmethod
    def multiplier(self, negative: Floats, positive: Floats, quadratic: Floats | None) -> Floats:
        """What to multiply a factor by, given the parts of the gradient with respect to it."""


class KullbackLeibler(Divergence):
    beta = 1
    positive_is_ones = True

    def elementwise(self, V: Floats, model: Floats) -> Floats:
        return V * np.log(V / model) - V + model

    def gradient(self, V: Floats, model: Floats) -> tuple[Floats, None]:
        return np.divide(V, model, out=model), None

    def cost(self, V: Floats, negative: Floats, positive: Floats | None) -> float:
        return weighted_log_sum(V, negative)

    def multiplier(self, negative: Floats, positive: Floats, quadratic: Floats | None) -> Floats:
        if quadratic is None:
            return negative / positive
        return 2 * negative / (positive + np.hypot(positive, 2 * np.sqrt(negative * quadratic)))


class Euclidean(Divergence):
    beta = 2

    def elementwise(self, V: Floats, model: Floats) -> Floats:
        return 0.5 * np.square(V - model)

    def gradient(self, V: Floats, model: Floats) -> tuple[Floats, Floats]:
        return V, model

    def cost(self, V: Floats, negative: Floats, positive: Floats | None) -> float:
        assert positive is not None
        positive -= V
        return 0.5 * float(np.vdot(positive, positive))

    def multiplier(self, negative: Floats, positive: Floats, quadratic: Floats | None) -> Floats:
        return negative / (positive if quadratic is None else positive + quadratic)


class ItakuraSaito(Divergence):
    beta = 0

    def elementwise(self, V: Floats, model: Floats) -> Floats:
        return V / model - np.log(V / model) - 1

    def gradient(self, V: Floats, model: Floats) -> tuple[Floats, Floats]:
        inverse = np.reciprocal(model, out=model)
        return V * inverse * inverse, inverse

    def cost(self, V: Floats, negative: Floats, positive: Floats | None) -> float:
        assert positive is not None
        ratio = V * positive
        return float(np.sum(ratio - 1 - np.log(ratio), dtype=np.float64))

    def multiplier(self, negative: Floats, positive: Floats, quadratic: Floats | None) -> Floats:
        if quadratic is None:
            return np.sqrt(negative / positive)
        return np.cbrt(negative / (positive + quadratic))


DIVERGENCES = {"kl": KullbackLeibler(), "euclidean": Euclidean(), "is": ItakuraSaito()}
