"""How many threads this process may use. Nothing here loads NumPy."""

import os
from functools import cache

_MAX_THREADS = 8  # beyond this the interpreter lock takes the gain, and each thread costs memory
# Each BLAS library reads its own as it loads. The last is for Apple's Accelerate.
_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_reserved: int | None = None


@cache
def usable_cores() -> int:
    """The machine's cores, less what affinity or a container's CPU limit withholds."""
    from loky import cpu_count

    return int(cpu_count())


def requested_threads() -> int:
    """The least that OMP_NUM_THREADS and the variables of the BLAS libraries allow."""
    if _reserved:
        return _reserved
    limits = [_MAX_THREADS]
    for name in ("OMP_NUM_THREADS", *_BLAS_VARIABLES):
        outermost = os.environ.get(name, "").split(",")[0].strip()  # OpenMP also takes "4,1"
        if outermost.isdecimal() and int(outermost) > 0:
            limits.append(int(outermost))
    return min(limits)


def reserve_threads(count: int) -> None:
    """For a process of our own, before NumPy loads: `count` threads for us, and one for BLAS.

    OpenBLAS would start a spinning thread for each core of the host, whatever a container's
    limit, and Accelerate cannot be held back once it is loaded.
    """
    global _reserved
    _reserved = count
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))


def are_threads_reserved() -> bool:
    return _reserved is not None
