"""How many threads the kernel uses."""

import math
import os
from pathlib import Path

from poisson._base.cgroups import MEMBERSHIP, MOUNT, processor_quotas
from poisson._base.numbers import whole_number
from poisson._kernel import native

_MOST_THREADS = 4096


def set_threads(count: int | None = None) -> None:
    """Set the number of threads for the kernel. No result depends on it, floats included.

    The default, restored by `None`, is the number of cores that the process may use. A count
    over 4096 is taken as 4096.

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


def usable_cores(mount: Path = MOUNT, membership: Path = MEMBERSHIP) -> int:
    """Count the cores allowed by the process's affinity and by its control groups' quotas."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min([cores or 1, *processor_quotas(mount, membership)]))
