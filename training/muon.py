"""Muon (Jordan et al., "Muon: An optimizer for hidden layers in neural networks").

It gets much further than Adam in a few thousand steps. torch's own takes no convolution kernels,
and always computes in bfloat16, which is slow on a CPU that has to emulate it.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

from training.precision import FAST_DTYPE

_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # the polynomial that drives singular values towards 1
_NEWTON_SCHULZ_STEPS = 4


class Muon(torch.optim.Optimizer):
    """Nesterov momentum, made orthogonal. For weight matrices and kernels only."""

    def __init__(
        self,
        weights: Iterable[Tensor],
        lr: float,
        momentum: float = 0.92,
        weight_decay: float = 0.03,
    ) -> None:
        super().__init__(weights, {"lr": lr, "momentum": momentum, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                average = self.state[weight].setdefault("average", torch.zeros_like(weight))
                average.lerp_(weight.grad, 1 - group["momentum"])
                update = _orthogonalised(weight.grad.lerp(average, group["momentum"]).flatten(1))
                weight.mul_(1 - group["weight_decay"] * group["lr"])
                weight.sub_(update.reshape(weight.shape), alpha=group["lr"])


def _orthogonalised(matrix: Tensor) -> Tensor:
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T  # the Gram matrix is smaller that way round
    a, b, c = _NEWTON_SCHULZ
    x = (matrix / (matrix.norm() + 1e-7)).to(FAST_DTYPE)
    for _ in range(_NEWTON_SCHULZ_STEPS):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x
