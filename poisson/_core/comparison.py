"""Structural equality and hashing, which agree with Python's numbers for constants."""

from __future__ import annotations

import sys

from poisson._base.numbers import Scalar, fraction, read_number
from poisson._core.value import Series
from poisson._errors import PoissonError


def _as_number(f: Series) -> Scalar | None:
    return None if f._remainder or f._approximate else f._body.scalar()


def same(f: Series, other: object) -> bool:
    if isinstance(other, Series):
        if not (f._body.is_constant and other._body.is_constant and _as_number(f)):
            return (
                f._approximate == other._approximate
                and (f._remainder and f._remainder.orders)
                == (other._remainder and other._remainder.orders)
                and f._body == other._body
            )
        theirs = _as_number(other)
    else:
        try:
            theirs = read_number(other)
        except PoissonError:  # NaN and the infinities
            return False
        if theirs is None:
            return NotImplemented  # type: ignore[no-any-return]
    ours = _as_number(f)
    return ours is not None and theirs is not None and ours[:2] == theirs[:2]


def hash_of(f: Series) -> int:
    number = _as_number(f)
    if number is None:
        return hash((f._body, f._remainder and frozenset(f._remainder.orders.items())))
    # Python's rule for complex numbers, in its signed machine word.
    total = hash(fraction(number.real)) + sys.hash_info.imag * hash(fraction(number.imaginary))
    half = 1 << (sys.hash_info.width - 1)
    return (total + half) % (2 * half) - half
