"""How many threads the kernel uses."""

import math
import os
from pathlib import Path

from poisson._kernel import native
from poisson._numbers import whole_number

_MOST_THREADS = 4096
_CGROUPS = Path("/sys/fs/cgroup")


def set_threads(count: int | None = None) -> None:
    """Set the number of threads for the kernel. No result depends on it, floats included.

    The default, restored by `None`, is the number of cores that the process may use.

    >>> import poisson as ps
    >>> ps.set_threads(2)
    >>> ps.get_threads()
    2
    >>> ps.set_threads(None)
    """
    if count is None:
        count = usable_cores()
    native.set_threads(min(whole_number(count, "the number of threads", least=1), _MOST_THREADS))


def get_threads() -> int:
    """Return the number of threads that the kernel uses for large operations.

    >>> import poisson as ps
    >>> ps.get_threads() >= 1
    True
    """
    return native.get_threads()


def usable_cores(cgroups: Path = _CGROUPS) -> int:
    """Count the cores allowed by the process's affinity and by its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((cgroups / n).read_text() for n in names).split())
        except (OSError, ValueError):  # no such file, or a quota of "max"
            continue
        if quota > 0 and period > 0:
            return min(cores or 1, math.ceil(quota / period))
    return cores or 1
