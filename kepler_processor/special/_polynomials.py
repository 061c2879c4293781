"""Orthogonal polynomials of a series (Brumberg's GBAUER), by their three-term recurrences.

    k C_k = 2 (k - 1 + index) x C_(k-1) - (k - 2 + 2 index) C_(k-2),    T_k = 2 x T_(k-1) - T_(k-2).

U_k obeys the recurrence of T_k, from another start.
"""

from fractions import Fraction
from typing import Any, Literal

import numpy as np

import poisson as ps
from kepler_processor import _limits
from poisson.internal.algebra import complex_rational
from poisson.internal.arguments import as_result, whole_number
from poisson.internal.types import SeriesLike

_FEW_STEPS = 1000  # up to here a recurrence on series is quick enough for a number too


def _read(n: object, *given: SeriesLike) -> tuple[int, list[Any]]:
    """Return the degree and the operands of a recurrence: Python's floats, if they are floats."""
    operands = list(map(ps.Series, given))
    degree = whole_number(n, "the degree", least=0)
    if degree <= _FEW_STEPS:
        return degree, operands
    numbers = [None if x.is_approximate else complex_rational(x) for x in operands]
    if all(x and not x[1] for x in numbers) and any(x.precision == 53 for x in operands):
        whole_number(degree, "the degree", most=_limits.RECURRENCE)
        return degree, list(map(float, operands))
    whole_number(degree, "the degree", most=_limits.DEGREE)
    if any(x.variables and not x.limits for x in operands):
        bits = 0 if any(x.precision for x in operands) else degree
        _limits.require_terms(degree / 2, f"a polynomial of the degree {degree}", bits=bits)
    return degree, operands


def _result(value: Any) -> ps.Series:
    is_float = isinstance(value, float)
    return ps.Series(as_result(np.array(value), "the polynomial") if is_float else value)


def gegenbauer(n: int, index: SeriesLike, x: SeriesLike) -> ps.Series:
    """Return C_n^index(x), the coefficient of t^n in (1 - 2xt + t^2)^(-index).

    The index may be a number or a series.

    >>> import kepler_processor as kp, poisson as ps
    >>> kp.gegenbauer(2, 2, ps.variables("x"))
    -2 + 12*x^2
    """
    degree, (argument, weight) = _read(n, x, index)
    before, current = 0, 1
    for k in range(1, degree + 1):
        first, second = 2 * (k - 1 + weight) / k, (k - 2 + 2 * weight) / k
        before, current = current, first * argument * current - second * before
    return _result(current)


def legendre(n: int, x: SeriesLike) -> ps.Series:
    """Return P_n(x), the Gegenbauer polynomial of index 1/2.

    >>> import kepler_processor as kp, poisson as ps
    >>> kp.legendre(2, ps.cos(ps.angles("H")))
    1/4 + 3*cos(2*H)/4
    """
    return gegenbauer(n, Fraction(1, 2), x)


def chebyshev(n: int, x: SeriesLike, *, kind: Literal[1, 2] = 1) -> ps.Series:
    """Return T_n(x), or U_n(x) for kind=2: cos nH = T_n(cos H), and sin(n+1)H = sin H U_n(cos H).

    >>> import kepler_processor as kp, poisson as ps
    >>> kp.chebyshev(3, ps.variables("x"))
    -3*x + 4*x^3
    """
    if kind not in (1, 2):
        raise ps.PoissonError(f"the kind of a Chebyshev polynomial is 1 or 2, not {kind!r}")
    degree, (argument,) = _read(n, x)
    before, current = argument if kind == 1 else 0, 1
    for _ in range(degree):
        before, current = current, 2 * argument * current - before
    return _result(current)
