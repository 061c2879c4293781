"""Refusing a table that is too large, before any work is spent on it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import poisson as ps
from poisson.internal.work import require_memory

MOST_ENTRIES = 10**7
MOST_VALUES = 10**6 - 1  # of one index
_BYTES_OF_AN_ENTRY = 400  # as Python's objects, without its digits
_ORDINARY_INDEX = 1000  # the library takes any index or order up to this


def require_entries(count: int, digits: float = 0) -> None:
    """A table is held whole until it is written. `digits` is a low guess at those of an entry."""
    if count > MOST_ENTRIES:
        raise ps.PoissonError(
            f"the table would have {f'{count:,}' if count < 10**18 else 'over 10^18'} entries, "
            f"and the most is {MOST_ENTRIES:,}; narrow the ranges, or lower the order"
        )
    require_memory(count * (_BYTES_OF_AN_ENTRY + digits), "the table", "write it in parts")


def require_default_range(count: int, index: str) -> None:
    if count > MOST_VALUES:
        raise ps.PoissonError(
            f"by default {index} would take a million values or more, and the most is "
            f"{MOST_VALUES:,}; ask for less, or choose some with --{index}"
        )


def factorial_digits(n: int) -> float:
    """The coefficients of an expansion in e through the order n have denominators like n!."""
    return math.lgamma(min(n, 10**9) + 1) / math.log(10)


def try_the_largest(entry: Callable[..., Any], *ranges: Sequence[Any]) -> None:
    """Compute the entry of the largest indices, if the library may refuse it, before the others."""
    corner = [max(values, key=abs) for values in ranges]
    if max(map(abs, corner)) > _ORDINARY_INDEX and any(len(values) > 1 for values in ranges):
        entry(*corner)
