"""Means and integrals over the mean anomaly, in closed form (Brumberg, chapter 2, §1).

With dM = eta^3 w^2 df, an integrand times w^2 is put in partial fractions of q = 1/w. What is left
is a trigonometric polynomial in f, and for each k > 0 the integrals over f

    of w^k:          J_k = ((2k - 3) J_(k-1) - (k - 2) J_(k-2) - sigma w^(k-1))/((k - 1) eta^2),
    of sigma w^k:    w^(k-1)/(k - 1), or log w for k = 1,

where J_1 = E/eta = M/eta + sigma w. So a negative power of r is integrated in the true anomaly, and
a positive one in the eccentric. Powers of phi = f - M and of log w are taken by parts. What remains
of those are dilogarithms, such as the integral of phi over M, which have no place in the algebra.
"""

from collections import defaultdict
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import poisson as ps
from algorithms._closed_forms.algebra import FIXED_PERIGEE, over_q, simplify, steady_part
from algorithms._closed_forms.variables import eta, log_eta, log_mid, log_w, phi, q, sigma, w
from poisson.internal.algebra import Frequencies, unknown_part

# The anomaly over which an integral has no mean.
Gauge: TypeAlias = Literal["f", "M"]

_ALONG_THE_ORBIT = Frequencies({x: ps.Series(k) for x, k in FIXED_PERIGEE.items()})
_MEAN_OF_LOG_W = 1 - eta + 2 * (log_mid - log_eta)  # over M


class _Primitive(NamedTuple):
    """The integral over f is periodic + drift M + centre phi + logarithm log_w."""

    periodic: ps.Series
    drift: ps.Series
    centre: ps.Series
    logarithm: ps.Series


class Integral(NamedTuple):
    """An integrand is mean + eta^3 d(periodic)/dM + the terms that resist.

    Those are powers of phi and log w, either `with_constant` factors or `with_slope` of log w.
    """

    mean: ps.Series
    periodic: ps.Series
    with_constant: ps.Series
    with_slope: ps.Series

    @property
    def resisting(self) -> ps.Series:
        return self.with_constant + self.with_slope * (sigma * q)

    def whole_mean(self) -> ps.Series | None:
        """Return the mean with that of the terms that resist, if it has a closed form."""
        # What is odd in the anomaly has no mean. That of phi d(log w) is found by parts.
        even = {key: x for key, x in _by_powers(self.with_constant).items() if not key[0] % 2}
        odd = {key: x for key, x in _by_powers(self.with_slope).items() if key[0] % 2}
        factor = even.pop((0, 1), 0) + eta**3 * odd.pop((1, 0), 0)
        return None if even or odd else self.mean + simplify(factor * _MEAN_OF_LOG_W)


def integral(x: ps.Series, gauge: Gauge) -> Integral:
    """Integrate over M by parts, from the highest powers of phi and log w down."""
    zero = unknown_part(x)
    levels = defaultdict(lambda: zero, _by_powers(x))
    slopes = defaultdict[tuple[int, int], ps.Series](lambda: zero)  # the factors of d(log w)
    pieces, constants = [zero], dict[tuple[int, int], ps.Series]()
    for degree in range(max(map(sum, levels), default=0), -1, -1):
        for k, j in zip(range(degree + 1), range(degree, -1, -1), strict=True):
            periodic, drift, centre, logarithm = _primitive(levels[k, j])
            constants[k, j], unit = simplify(eta**3 * drift), phi**k * log_w**j
            slopes[k, j] += logarithm
            if not degree:
                periodic -= _offset(periodic, logarithm, gauge)
            pieces += [periodic * unit, centre * (unit * phi / (k + 1))]
            if j:  # d(log w) = sigma q w^2 df
                slopes[k + 1, j - 1] -= centre * j / (k + 1)
                levels[k, j - 1] -= periodic * (j * sigma * q)
            if k:  # d(phi) = (q^2 - eta^3) w^2 df
                levels[k - 1, j] -= periodic * (k * (q**2 - eta**3))
            else:
                pieces.append(slopes.pop((0, j)) * log_w ** (j + 1) / (j + 1))
    mean = constants.pop((0, 0))
    return Integral(mean, ps.total(pieces), _of_powers(constants), _of_powers(slopes))


def _by_powers(x: ps.Series) -> dict[tuple[int, int], ps.Series]:
    """Return what multiplies each phi^k (log w)^j, by k and j."""
    return {
        (int(k), int(j)): y
        for k, part in x.coefficients(phi).items()
        for j, y in part.coefficients(log_w).items()
    }


def _of_powers(parts: dict[tuple[int, int], ps.Series]) -> ps.Series:
    return ps.total(x * phi**k * log_w**j for (k, j), x in parts.items() if x)


def _primitive(x: ps.Series) -> _Primitive:
    """Integrate x w^2 over f, where x holds neither phi nor log w."""
    if not x:
        return _Primitive(x, x, x, x)
    by_power = (simplify(x) if w in x.variables else x).coefficients(w)
    whole, drifts, waves = unknown_part(x), [], []
    for k in range(int(max(by_power, default=0)) + 2, 0, -1):
        whole, even, odd = over_q(whole + by_power.get(k - 2, 0))
        drift, wave = _integral_of_power(k)
        drifts.append((even, drift))
        waves += [(even, wave), (odd, w ** (k - 1) / (k - 1) if k > 1 else ps.Series(0))]
    centre = steady_part(whole)  # whose integral over f is M + phi
    periodic = _ALONG_THE_ORBIT.integral(whole - centre) + simplify(ps.sum_of_products(waves))
    return _Primitive(periodic, centre + ps.sum_of_products(drifts), centre, odd)


@cache
def _integral_of_power(k: int) -> tuple[ps.Series, ps.Series]:
    """Return J_k, as the factor of M and the rest."""
    if k < 3:
        return (1 / eta, sigma * w) if k == 1 else (eta**-3, ps.Series(0))
    (a, x), (b, y) = _integral_of_power(k - 1), _integral_of_power(k - 2)
    wave = (2 * k - 3) * x - (k - 2) * y - sigma * w ** (k - 1)
    return ((2 * k - 3) * a - (k - 2) * b) / ((k - 1) * eta**2), wave / ((k - 1) * eta**2)


def _offset(periodic: ps.Series, logarithm: ps.Series, gauge: Gauge) -> ps.Series:
    """Return the mean of periodic + logarithm log_w.

    Some constant must be chosen with care: that of the partial fractions may be infinite at e = 0.
    """
    if gauge == "M":
        return simplify(eta**3 * _primitive(periodic).drift + logarithm * _MEAN_OF_LOG_W)
    return simplify(_primitive(periodic * q**2).drift) if w in periodic.variables else ps.Series(0)
