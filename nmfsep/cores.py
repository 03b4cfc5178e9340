"""How many threads this process may use. Nothing here loads NumPy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_MAX_THREADS = 8  # beyond this the interpreter lock takes the gain, and each thread costs memory
# Each BLAS library reads its own as it loads. The last is for Apple's Accelerate.
_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_CGROUP = Path("/sys/fs/cgroup")
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])  # versions 2 and 1

_reserved: int | None = None


@cache
def usable_cores() -> int:
    """The machine's cores, less what affinity or a container's CPU limit withholds."""
    if hasattr(os, "sched_getaffinity"):  # Linux; importing loky would add 30 ms to every run
        return min([len(os.sched_getaffinity(0)), *_cpu_quotas()])
    from loky import cpu_count

    return int(cpu_count())


def _cpu_quotas() -> Iterator[int]:
    """In cores, rounded up. "max" and −1 stand for no limit."""
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((_CGROUP / n).read_text() for n in names).split())
            if quota > 0:
                yield math.ceil(quota / period)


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
