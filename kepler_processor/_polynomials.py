"""Orthogonal polynomials of a series (Brumberg's GBAUER)."""

from fractions import Fraction

import poisson as ps
from poisson.internal import whole_number


def gegenbauer(n: int, index: object, x: object) -> ps.Series:
    """Return C_n^index(x), the coefficient of t^n in (1 - 2xt + t^2)^(-index).

    The index may be a number or a series.

    >>> import kepler_processor as kp, poisson as ps
    >>> kp.gegenbauer(2, 2, ps.variables("x"))
    -2 + 12*x^2
    """
    argument, weight = ps.Series(x), ps.Series(index)
    before, current = ps.Series(0), ps.Series(1)
    for k in range(1, whole_number(n, "the degree", least=0) + 1):
        following = (
            2 * (k - 1 + weight) / k * argument * current - (k - 2 + 2 * weight) / k * before
        )
        before, current = current, following
    return current


def legendre(n: int, x: object) -> ps.Series:
    """Return P_n(x), the Gegenbauer polynomial of index 1/2.

    >>> import kepler_processor as kp, poisson as ps
    >>> kp.legendre(2, ps.cos(ps.angles("H")))
    1/4 + 3*cos(2*H)/4
    """
    return gegenbauer(n, Fraction(1, 2), x)


def chebyshev(n: int, x: object, *, kind: int = 1) -> ps.Series:
    """Return T_n(x), or U_n(x) for kind=2: cos nH = T_n(cos H), and sin(n+1)H = sin H U_n(cos H).

    >>> import kepler_processor as kp, poisson as ps
    >>> kp.chebyshev(3, ps.variables("x"))
    -3*x + 4*x^3
    """
    if kind not in (1, 2):
        raise ps.PoissonError(f"the kind of a Chebyshev polynomial is 1 or 2, not {kind!r}")
    argument = ps.Series(x)
    before, current = argument if kind == 1 else ps.Series(0), ps.Series(1)
    for _ in range(whole_number(n, "the degree", least=0)):
        before, current = current, 2 * argument * current - before
    return current
