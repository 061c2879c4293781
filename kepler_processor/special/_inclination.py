"""Inclination functions: Kaula's, and the generalised ones of Brumberg's chapter 5.

All are constant multiples of Wigner's d^l_{m,j}(i). As polynomials they come from its explicit sum;
as numbers from the recurrence of `_wigner`, since the sum cancels badly at high degree. With
s = sin(i/2) and c = cos(i/2), that sum is

    the sum over k of (-1)^k binomial(l + j, k) binomial(l - j, l - m - k) s^n c^(2l - n),

where n = m - j + 2k.
"""

# An array has __float__, and so is a `Real` too; the first overload that fits is meant.
# mypy: disable-error-code="overload-overlap"

import math
from typing import Any, NamedTuple, overload

import gmpy2
from gmpy2 import mpq

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import Array, index_within
from kepler_processor.orbits._variables import variables_of
from kepler_processor.special._hansen import hansen
from kepler_processor.special._hansen_values import hansen_value
from kepler_processor.special._wigner import log_factorial, wigner
from poisson.internal.arguments import as_result, real_array, whole_number
from poisson.internal.types import Floats, Real, Reals


class _Product(NamedTuple):
    """2^twos, times the factorials of some integers, over those of others."""

    above: tuple[int, ...] = ()
    below: tuple[int, ...] = ()
    twos: int = 0

    def exact(self) -> Any:
        above, below = (math.prod(map(gmpy2.fac, side)) for side in (self.above, self.below))
        return mpq(above, below) * mpq(2) ** self.twos

    def logarithm(self) -> int:
        above, below = sum(map(log_factorial, self.above)), sum(map(log_factorial, self.below))
        return above - below + self.twos * log_factorial(2)


class _Function(NamedTuple):
    """sign * factor * sqrt(norm_squared) times Wigner's sum, as `polynomial` writes it."""

    l: int
    m: int
    j: int
    sign: int
    factor: _Product
    norm_squared: _Product

    def polynomial(self) -> ps.Series:
        l, m, j = self[:3]
        whole_number(l, "the degree l of a polynomial", most=_limits.DEGREE)
        ks = range(max(0, j - m), min(l + j, l - m) + 1)
        _limits.require_terms(len(ks), f"the inclination function of the degree {l}", bits=len(ks))
        s, c = (variables_of("keplerian", "")[name] for name in "sc")
        terms = []
        for k in ks:
            weight = (-1) ** k * gmpy2.comb(l + j, k) * gmpy2.comb(l - j, l - m - k)
            terms.append(s ** (m - j + 2 * k) * c ** (2 * l - m + j - 2 * k) * weight)
        scale: ps.Series = ps.sqrt(self.norm_squared.exact()) * (self.sign * self.factor.exact())
        return ps.total(terms) * scale

    def values(self, inclination: object) -> float | Floats:
        l, m, j = self[:3]
        angles = real_array(inclination, "the inclination")
        ratio = _Product((l + j, l - j), (l + m, l - m))  # the sum over d^l_{m,j}, squared
        log_square = 2 * self.factor.logarithm() + self.norm_squared.logarithm() + ratio.logarithm()
        values = self.sign * wigner(l, m, j, angles, log_square)
        result: float | Floats = as_result(values, "the function, unless normalised=True,")
        return result


def _read_degree(l: object) -> int:
    return whole_number(l, "the degree l", least=0, most=_limits.RECURRENCE)


def _kaula(l: object, m: object, p: object, normalised: bool) -> _Function:
    l = _read_degree(l)
    m, p = index_within(m, "m", 0, l), index_within(p, "p", 0, l)
    sign, factor = (-1) ** ((l - m + 1) // 2), _Product((l + m,), (p, l - p), -l)
    norm = _Product((2 * l + 1, l - m), (2 * l, l + m), 1 if m else 0)
    return _Function(l, m, l - 2 * p, sign, factor, norm if normalised else _Product())


def _generalised(l: object, m: object, j: object, normalised: bool) -> _Function:
    l = _read_degree(l)
    m, j = index_within(m, "m", -l, l), index_within(j, "j", -l, l)
    norm = _Product((l - m, l + j), (l + m, l - j))
    return _Function(l, m, j, 1, _Product((l + m,), (l + j,)), norm if normalised else _Product())


def kaula_inclination(l: int, m: int, p: int, *, normalised: bool = False) -> ps.Series:
    """Return Kaula's F_lmp as a polynomial in s = sin(i/2) and c = cos(i/2).

    At the argument of latitude u, P_l^m(sin latitude) exp(i m longitude) is the sum over p of
    F_lmp exp(i((l - 2p) u + m Omega)), times -i if l - m is odd. P_l^m has no factor (-1)^m.
    `normalised` multiplies by the root of (2 - delta_m0)(2l + 1)(l - m)!/(l + m)!, as in geodesy.

    >>> import kepler_processor as kp
    >>> kp.kaula_inclination(2, 2, 0), kp.kaula_inclination(2, 0, 1).reduce()
    (3*c^4, -1/2 + 3*s^2 - 3*s^4)
    """
    return _kaula(l, m, p, normalised).polynomial()


@overload
def kaula_value(
    l: int, m: int, p: int, inclination: Array, *, normalised: bool = False
) -> Floats: ...
@overload
def kaula_value(
    l: int, m: int, p: int, inclination: Real, *, normalised: bool = False
) -> float: ...
def kaula_value(
    l: int, m: int, p: int, inclination: Reals, *, normalised: bool = False
) -> float | Floats:
    """Return `kaula_inclination` at an inclination in radians, or at an array of them.

    >>> import kepler_processor as kp
    >>> round(kp.kaula_value(2, 0, 1, 1.0), 12)  # 3/4 sin^2 i - 1/2
    0.031055063705
    """
    return _kaula(l, m, p, normalised).values(inclination)


def generalised_inclination(l: int, m: int, j: int, *, normalised: bool = False) -> ps.Series:
    """Return A_lmj, which turns a spherical harmonic to a tilted plane, in s and c.

    Let Y_lm = P_l^m(sin latitude) exp(i m longitude), with longitudes from the common node. On a
    sphere whose plane is inclined by i to the plane of reference, Y_lm in the reference frame is
    the sum over j from -l to l of i^(j - m) A_lmj Y_lj in the inclined one. Here
    P_l^-j = (-1)^j (l - j)!/(l + j)! P_l^j. At i = 0, A_lmj is 1 if j = m and else 0. `normalised`
    gives the same for harmonics of unit norm, an orthogonal matrix.

    >>> import kepler_processor as kp
    >>> kp.generalised_inclination(1, 0, 0), kp.generalised_inclination(1, 1, 0)
    (c^2 - s^2, 2*c*s)
    """
    return _generalised(l, m, j, normalised).polynomial()


@overload
def generalised_inclination_value(
    l: int, m: int, j: int, inclination: Array, *, normalised: bool = False
) -> Floats: ...
@overload
def generalised_inclination_value(
    l: int, m: int, j: int, inclination: Real, *, normalised: bool = False
) -> float: ...
def generalised_inclination_value(
    l: int, m: int, j: int, inclination: Reals, *, normalised: bool = False
) -> float | Floats:
    """Return `generalised_inclination` at an inclination in radians, or at an array of them.

    >>> import kepler_processor as kp
    >>> round(kp.generalised_inclination_value(1, 0, 0, 1.0), 12)  # cos i
    0.540302305868
    """
    return _generalised(l, m, j, normalised).values(inclination)


def _hansen_indices(l: object, p: object, q: object) -> tuple[int, int, int]:
    l = whole_number(l, "the degree l", least=0)
    m = l - 2 * index_within(p, "p", 0, l)
    return -l - 1, m, m + whole_number(q, "q")


def kaula_eccentricity(l: int, p: int, q: int, order: int) -> ps.Series:
    """Return Kaula's G_lpq through e^order: the Hansen coefficient X_{l-2p+q}^{-l-1,l-2p}.

    >>> import kepler_processor as kp
    >>> kp.kaula_eccentricity(2, 0, 1, 3)
    7*e/2 - 123*e^3/16 + O(e^4)
    """
    return hansen(*_hansen_indices(l, p, q), order)


@overload
def kaula_eccentricity_value(
    l: int, p: int, q: int, e: Array, *, derivative: int = 0
) -> Floats: ...
@overload
def kaula_eccentricity_value(l: int, p: int, q: int, e: Real, *, derivative: int = 0) -> float: ...
def kaula_eccentricity_value(
    l: int, p: int, q: int, e: Reals, *, derivative: int = 0
) -> float | Floats:
    """Return G_lpq(e), or a derivative by e, as `hansen_value` does.

    >>> import kepler_processor as kp
    >>> round(kp.kaula_eccentricity_value(2, 1, 0, 0.6), 12)  # (1 - e^2)^(-3/2)
    1.953125
    """
    return hansen_value(*_hansen_indices(l, p, q), e, derivative=derivative)
