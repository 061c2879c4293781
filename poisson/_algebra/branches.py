"""Expansions that start on a branch cut.

A series has one branch on both sides of its start, but the principal value jumps at the cut.
"""

from __future__ import annotations

from poisson._base.numbers import FLOAT, Scalar
from poisson._base.warnings import warn
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._terms import ring
from poisson._terms.body import Body


def parts_of(number: Body) -> Scalar:
    """Return the real and imaginary parts of a constant, with any square roots rounded."""
    scalar = number.scalar() or ring.converted(number, 4 * FLOAT).scalar()
    assert scalar is not None
    return scalar


def is_negative(number: Body) -> bool:
    real, imaginary, _ = parts_of(number)
    return bool(real < 0 and not imaginary)


def warn_if_it_leaves_the_cut(offset: Series, what: str) -> None:
    """Warn unless `offset`, which is real while the argument stays on the cut, is real."""
    try:
        leaves = bool(offset.imag)
    except PoissonError:  # a dependent variable of complex arguments
        leaves = True
    if leaves:
        warn(
            f"the expansion of {what} starts on the branch cut, so it is the principal value on "
            "one side of the cut only; turn the argument away from the cut, as in "
            "sqrt(f) = I*sqrt(-f), to choose the branch yourself"
        )
