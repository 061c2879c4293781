"""A power of the distance between two planets, in complex variables and float coefficients.

Let rho = r1/r2 = alpha exp(u), let theta1 - theta2 = lam1 - lam2 + w for the true longitudes, and
let Psi = cos(psi) - cos(theta1 - theta2), where psi is the angle between the planets. Then

    (a2/Delta)^n = (a2/r2)^n times the sum over m, l, p and j of
        binomial(-n/2, m) (-2 Psi)^m u^l (iw)^p/(l! p!) j^p D^l F_m^j exp(ij (lam1 - lam2)),

with F_m^j = alpha^m b_{n/2+m}^j/2 and D = alpha d/d(alpha) (Brumberg, chapter 6). The factor of
each (m, l, p) that holds the variables is the same for all pairs of planets, and is formed once.
Each pair then costs one sum of products of those factors with Fourier series of numbers.
"""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

import poisson as ps
from kepler_processor.disturbing._two_planets import binomial, phase
from kepler_processor.special._laplace import laplace_coefficient
from kepler_processor.systems._complex_orbit import (
    Degrees,
    complex_orbit,
    cosine_between,
    variables_of,
)
from poisson.internal.algebra import FloatClasses
from poisson.internal.types import Floats

_LAM1, _LAM2 = variables_of(1).lam, variables_of(2).lam
_LAST_BY_SERIES = 0.999  # nearer to 1, the power series of a Laplace coefficient is too long
_NEGLIGIBLE = 1e-120  # beside the leading term; products of such numbers could underflow

_Factors = dict[tuple[int, int, int], ps.Series]


class DistancePower:
    """(a2/Delta)^n for any pair. Its tables are large, so they last only as long as it does."""

    def __init__(self, n: int, degrees: Degrees) -> None:
        self.n, self.degrees, self._factors = n, degrees, _factors(n, degrees)
        self._by_orders: dict[frozenset[int], _Factors] = {}

    def terms(
        self, alpha: float, factor: float, harmonics: Collection[tuple[int, int]]
    ) -> ps.Series:
        """Return the terms, times a factor, that have these multipliers of lam1 and lam2."""
        n, degrees = self.n, self.degrees
        factors = self._of_orders(frozenset(k1 + k2 for k1, k2 in harmonics))
        # A factor of the degree d shifts the multiplier of a longitude by at most d.
        shifts = range(-degrees.small, degrees.small + 1)
        indices = sorted({k1 + shift for k1, _ in harmonics for shift in shifts})
        waves = _waves(tuple(indices))
        j = np.array([key[0] for key in waves.keys], dtype=np.float64)
        counts = {m: l + 1 for m, l, _ in sorted(factors)}  # the last l of each m stays
        tables = {
            m: factor * _derivatives(n, m, abs(j), count, alpha) for m, count in counts.items()
        }
        pairs = [(f, waves.times_floats(j**p * tables[m][l])) for (m, l, p), f in factors.items()]
        return with_harmonics(ps.sum_of_products(pairs), harmonics)

    def _of_orders(self, orders: frozenset[int]) -> _Factors:
        """Keep the terms whose multipliers of the longitudes add up to one of these orders."""
        if orders not in self._by_orders:
            found = {}
            for key, f in self._factors.items():
                classes = FloatClasses(f, [{_LAM1: 1, _LAM2: 1}])
                if kept := classes.selected([order in orders for (order,) in classes.keys]):
                    found[key] = kept
            self._by_orders[orders] = found
        return self._by_orders[orders]


def with_harmonics(f: ps.Series, harmonics: Collection[tuple[int, int]]) -> ps.Series:
    classes = FloatClasses.by_harmonic(f, [_LAM1, _LAM2])
    return classes.selected([k in harmonics for k in classes.keys])


@lru_cache(maxsize=8)
def _waves(indices: tuple[int, ...]) -> FloatClasses:
    wave = phase(_LAM1 - _LAM2)
    return FloatClasses(ps.total(wave**j for j in indices).to_float(), [{_LAM1: 1}])


def _factors(n: int, degrees: Degrees) -> _Factors:
    """Return (a2/r2)^n binomial(-n/2, m) (-2 Psi)^m u^l (iw)^p/(l! p!), by (m, l, p)."""
    inner, outer = (complex_orbit(j, 2, degrees) for j in (1, 2))
    flat = inner.turn * outer.turn.conjugate()
    psi = cosine_between(inner, outer) - (flat + flat.conjugate()) / 2
    u, w = ps.log(inner.radius) - ps.log(outer.radius), inner.centre - outer.centre
    zero, found = degrees.within(2), {}
    for m, by_m in enumerate(_powers(outer.radius**-n, -2 * psi, zero)):
        for p, by_p in enumerate(_powers(by_m, w, zero)):
            for l, f in enumerate(_powers(by_p, u, zero)):
                weight = binomial(Fraction(-n, 2), m) / (math.factorial(l) * math.factorial(p))
                found[m, l, p] = (f * weight).to_float()
    return found


def _powers(first: ps.Series, ratio: ps.Series, zero: ps.Series) -> list[ps.Series]:
    """Return the known terms of first, first ratio, first ratio^2, ... until none is left."""
    found, term, ratio = [], first.without_limits(), ratio.without_limits()
    while term:
        found.append(term)
        term = ps.sum_of_products([(term, ratio)], within=zero).without_limits()
    return found


def _derivatives(n: int, m: int, j: Floats, count: int, alpha: float) -> Floats:
    """Return D^l F_m^j as [l, j]. Every term of the sums is positive, so none cancels."""
    s, (distinct, places) = n / 2 + m, np.unique(j.astype(np.int64), return_inverse=True)
    method = _by_series if alpha <= _LAST_BY_SERIES else _by_values
    table = np.array([method(s, m, int(index), count, alpha) for index in distinct]).T[:, places]
    return np.where(table < _NEGLIGIBLE, 0.0, table)


def _by_series(s: float, m: int, j: int, count: int, alpha: float) -> Floats:
    """F is the sum of c_i c_{i+j} alpha^(2i+j+m), with c_i = s (s + 1) ... (s + i - 1)/i!."""
    # The terms vary as i^power alpha^(2i). This is far enough past the largest of them.
    length = math.ceil((40 + 3 * (count + 2 * s)) / -math.log(alpha**2)) + count
    i = np.arange(length + j)
    c = np.cumprod(np.concatenate([[1.0], (s + i) / (i + 1)]))
    exponents = 2.0 * i[:length] + j + m
    with np.errstate(under="ignore"):
        terms = c[:length] * c[j : j + length] * alpha**exponents
        return np.asarray((exponents ** np.arange(count)[:, None] * terms).sum(axis=1))


def _by_values(s: float, m: int, j: int, count: int, alpha: float) -> Sequence[float]:
    """With t_i = alpha^(m+i) times the ith derivative of b/2, D t_i = (m + i) t_i + t_{i+1}."""
    t = np.array([alpha ** (m + i) * laplace_coefficient(s, j, alpha, i) / 2 for i in range(count)])
    found = []
    for _ in range(count):
        found.append(t[0])
        t = (m + np.arange(len(t) - 1)) * t[:-1] + t[1:]
    return found
