"""bfloat16 where the CPU has instructions for it. Emulated, it is slower than float32."""

import torch
from torch import Tensor, nn

_HAS_BFLOAT16 = any(torch.cpu.get_capabilities().get(name) for name in ("avx512_bf16", "amx_bf16"))
FAST_DTYPE = torch.bfloat16 if _HAS_BFLOAT16 else torch.float32


def run_mixed_precision(network: nn.Module, *inputs: Tensor) -> Tensor:
    """The network's output in float32, computed in `FAST_DTYPE`."""
    with torch.autocast("cpu", torch.bfloat16, enabled=_HAS_BFLOAT16):
        return network(*inputs).float()
