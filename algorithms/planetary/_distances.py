"""Inverse distances, expanded about their values on the reference orbits.

For a vector R whose value there is R0, the binomial series gives

    |R|^-p = sum of binomial(-p/2, m) (R^2 - R0^2)^m |R0|^(-p - 2m)    over m = 0, 1, 2, ...

The first factor is of degree m or more in the small quantities, so the sum ends. The powers of |R0|
are Fourier series in the mean longitudes, with numbers for coefficients.
"""

from fractions import Fraction
from functools import lru_cache

import poisson as ps
from algorithms.planetary._bodies import Body, Vector
from poisson.internal.algebra import Cutoff


def scalar_product(first: Vector, second: Vector, cutoff: Cutoff) -> ps.Series:
    return cutoff.dot(first, [second[0].conjugate(), second[1]]).real


def least_distance(first: Body, second: Body | None) -> float:
    """Return the gap in radius between two reference orbits, or one's distance from the centre."""

    def reach(body: Body, sign: int) -> float:
        return body.axis * (1 + sign * (body.ellipse.e if body.ellipse else 0))

    if second is None:
        return reach(first, -1)
    inner, outer = sorted((first, second), key=lambda body: body.axis)
    return reach(outer, -1) - reach(inner, 1)


def inverse_distance(R: Vector, R0: Vector, least: float, p: int, cutoff: Cutoff) -> ps.Series:
    """Return (least/|R|)^p. `least` is a lower bound of |R0|, which keeps each power at most 1."""
    square = (R0[0] * R0[0].conjugate() + R0[1] ** 2).real / least**2
    difference = [(x - x0) / least for x, x0 in zip(R, R0, strict=True)]
    total = [(x + x0) / least for x, x0 in zip(R, R0, strict=True)]
    excess = scalar_product(difference, total, cutoff)
    pairs, m, term, binomial = [], 0, ps.Series(1), Fraction(1)
    while term:
        pairs.append((term * binomial, _inverse_root_power(square, p + 2 * m, cutoff.threshold)))
        binomial *= (-Fraction(p, 2) - m) / (m + 1)
        m, term = m + 1, cutoff.times(term, excess)
    return cutoff.sum_of_products(pairs)


@lru_cache(maxsize=512)
def _inverse_root_power(square: ps.Series, power: int, threshold: float) -> ps.Series:
    """Return square^(-power/2), for a Fourier series that stays at 1 or above."""
    if square == 1:
        return ps.Series(1)
    if power == 1:
        tolerance = max(threshold, 2.0**-50 * square.norm())
        return ps.fourier_power(square, Fraction(-1, 2), min(tolerance, 1e-3)).to_exponential().real
    step = 1 if power == 2 else 2
    f, g = (_inverse_root_power(square, n, threshold) for n in (power - step, step))
    return Cutoff(max(threshold, 2.0**-56) / 64).times(f, g)
