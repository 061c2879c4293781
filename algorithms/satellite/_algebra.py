"""Closed forms on an ellipse, and the canonical form of each, in which a zero has no terms.

A function is a trigonometric polynomial in the true anomaly f and the argument of latitude u, and a
polynomial in phi = f - M. Its coefficients hold e, eta = sqrt(1 - e^2), beta = 1/(1 + eta), the
inclination's sine s and cosine c, and the angular momentum G. All are plain variables here, since
the engine's relations would trade eta^2 for e^2, and so divide by e where nothing is singular.
`simplify` applies these identities instead:

    e^2 = 1 - eta^2,    eta beta = 1 - beta,    2 beta = 1 + e^2 beta^2,    c^2 = 1 - s^2.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import poisson as ps
from algorithms.satellite._variables import beta, c, e, eta, f, s, u
from poisson.internal.algebra import TermClasses

FIXED_PERIGEE, FIXED_LATITUDE = {f: 1, u: 1}, {f: 1, u: 0}  # how the angles move with f


def simplify(x: ps.Series) -> ps.Series:
    """Return the canonical form: each harmonic jf has the factor e^j, and partial fractions in eta.

    Lower powers of e remain only where the function is singular at e = 0.
    """
    x = x.subs({c**2: 1 - s**2}) if x.degree(c) > 1 else x
    classes = TermClasses(x, [{e: 1, f: -1}, {eta: 1}, {beta: 1}])
    factors = (_rewriting(excess // 2, m, n) for excess, m, n in classes.keys)
    return ps.sum_of_products(zip(classes.parts(), factors, strict=True))


@cache
def _rewriting(k: int, m: int, n: int) -> ps.Series:
    """Return the factor that turns e^2k eta^m beta^n into its partial fractions."""
    return _fractions(k, m, n) / ps.Series(e ** (2 * k) * eta**m * beta**n)


@cache
def _fractions(k: int, m: int, n: int) -> ps.Series:
    """Return e^2k eta^m beta^n in partial fractions, with a pole at e = 0 in powers of e alone."""
    if k > 0:  # e^2 = 1 - eta^2
        return _fractions(k - 1, m, n) - _fractions(k - 1, m + 2, n)
    if k < 0 and m > 0:  # eta = 1 - e^2 beta
        return _fractions(k, m - 1, n) - _fractions(k + 1, m - 1, n + 1)
    if k < 0 and m < 0:
        return _fractions(k, m + 1, n) + _fractions(k + 1, m, n + 1)
    if k < 0 and n:  # 2 beta = 1 + e^2 beta^2
        return (_fractions(k, 0, n - 1) + _fractions(k + 1, 0, n + 1)) / 2
    if n and m > 0:  # eta beta = 1 - beta
        return _fractions(0, m - 1, n - 1) - _fractions(0, m - 1, n)
    if n and m < 0:
        return _fractions(0, m, n - 1) - _fractions(0, m + 1, n)
    return ps.Series(e ** (2 * k) * eta**m * beta**n)


def in_partial_fractions(x: ps.Series) -> ps.Series:
    """Put the divisors in partial fractions, and keep the factor s^m of each harmonic m u."""
    classes = TermClasses(x, [{u: 1}])
    return ps.total(
        (part / s ** abs(m)).reduce() * s ** abs(m)
        for (m,), part in zip(classes.keys, classes.parts(), strict=True)
    )


class Division(NamedTuple):
    """The dividend is q `quotient` + `even` + sigma `odd`, and f moves neither of the last two."""

    quotient: ps.Series
    even: ps.Series
    odd: ps.Series


def over_q(x: ps.Series, motion: Mapping[ps.Variable, int]) -> Division:
    """Divide by q, from the highest harmonic down. `motion` says which angles move with f.

    A harmonic cos(kf + x) is 2 cos f cos((k - 1)f + x) - cos((k - 2)f + x), and cos f = (q - 1)/e.
    """
    cos, sin, zero = ps.cos(f), ps.sin(f), ps.Series(0)
    left, quotient = defaultdict(lambda: zero, by_multiple(x, motion)), []
    for k in range(max(left, default=0), 1, -1):
        top = simplify(left[k])
        lowered = top * cos - top.time_derivative(motion) * sin / k
        quotient.append(2 * lowered / e)
        left[k - 1] -= quotient[-1]
        left[k - 2] -= 2 * lowered * cos - top
    along, across = (by_multiple(2 * left[1] * y / e, motion).get(0, zero) for y in (cos, sin))
    return Division(
        simplify(ps.total([*quotient, along])), simplify(left[0] - along), simplify(across)
    )


def by_multiple(x: ps.Series, motion: Mapping[ps.Variable, int]) -> dict[int, ps.Series]:
    """Return the terms of each frequency, whatever its sign."""
    classes, parts = TermClasses(x, [motion]), dict[int, ps.Series]()
    for (k,), part in zip(classes.keys, classes.parts(), strict=True):
        parts[abs(k)] = parts.get(abs(k), 0) + part
    return parts
