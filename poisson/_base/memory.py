"""The memory budget, and what the machine or the container allows."""

import os
import re
import resource
from pathlib import Path
from typing import SupportsFloat

from poisson._base.cgroups import MEMBERSHIP, MOUNT, memory_limits
from poisson._base.numbers import read_number
from poisson._errors import MemoryBudgetError, PoissonError
from poisson._kernel import native

_SHARE = 0.85  # of the limit; the rest is for the system, and for what the kernel cannot see coming
_SMALLEST_CHECKED = 2**16  # as in the kernel; asking the system costs more than such a job
_UNITS = "kmgt"


def set_memory_budget(size: SupportsFloat | str | None = None) -> None:
    """Bound the memory of all series and of the kernel's work: in bytes, or as "2 GB" or "512MiB".

    An operation that would pass the budget raises `MemoryBudgetError`, and leaves its operands as
    they were. The default, restored by `None`, is 85% of what the machine, the container or
    `ulimit` allows, and counts the rest of the process too.

    >>> import poisson as ps
    >>> ps.set_memory_budget("2 GB")
    >>> ps.get_memory_budget()
    2000000000
    >>> ps.set_memory_budget(None)
    """
    if size is None:
        share_process_limit(memory_limit())
    else:
        native.set_budget(min(_read_size(size), 2**63), False)


def get_memory_budget() -> int:
    """Return the memory budget in bytes.

    >>> import poisson as ps
    >>> ps.get_memory_budget() > 0
    True
    """
    return native.get_budget()


def free_memory() -> float:
    """Return the bytes of the budget that are not in use."""
    return native.get_budget() - native.memory_in_use()


def require_memory(size: float, what: str, advice: str = "ask for less") -> None:
    """Refuse, before any work, a job whose estimate of `size` bytes is past the budget."""
    if size >= _SMALLEST_CHECKED and size > free_memory():
        amount = f"about {_size_text(size)}" if size < 1e18 else "over 10^6 TB"
        raise MemoryBudgetError(
            f"{what} would need {amount}, but {_size_text(max(free_memory(), 0))} of the memory "
            f"budget of {_size_text(native.get_budget())} is free; {advice}, or raise "
            "set_memory_budget()"
        )


def share_process_limit(limit: int) -> None:
    native.set_budget(int(_SHARE * limit), True)


def memory_limit(root: Path = Path("/")) -> int:
    """Return the least of the machine's memory and the limits of `ulimit` and control groups."""
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    own = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    groups = memory_limits(root / MOUNT.relative_to("/"), root / MEMBERSHIP.relative_to("/"))
    return min(limit for limit in (machine, *own, *groups) if limit > 0)


def over_budget(needed: float, budget: float, terms: float) -> MemoryBudgetError:
    """Return the error for an operation that the kernel refuses. The kernel calls this."""
    if terms:
        what = f"this product would have about {terms:.2g} terms, and need about"
        advice = "write it to disk with sharded_product(), "
    else:
        what, advice = "this operation needs at least", ""
    return MemoryBudgetError(
        f"{what} {_size_text(needed)} with what is in use, but the memory budget is "
        f"{_size_text(budget)}; truncate the operands, {advice}or raise set_memory_budget()"
    )


def _read_size(size: object) -> int:
    number = read_number(size)
    count = number.real if number and not number.imaginary else 0
    pattern = r"(\d+(?:\.\d*)?)\s*(?:([kmgt])(i?))?b?"
    if isinstance(size, str) and (match := re.fullmatch(pattern, size.strip().lower())):
        power = _UNITS.index(match[2]) + 1 if match[2] else 0
        count = float(match[1]) * (1024 if match[3] else 1000) ** power
    if count < 2**20:
        raise PoissonError(
            f"the memory budget is a number of bytes or a text such as '2 GB', of at least 1 MiB, "
            f"not {size!r}"
        )
    return int(min(count, 2**63))


def _size_text(size: float) -> str:
    power = sum(size >= 999.5 * 1000**k for k in range(1, len(_UNITS)))
    return f"{size / 1000 ** (power + 1):.3g} {'kMGT'[power]}B"
