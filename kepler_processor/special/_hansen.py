"""Hansen coefficients and Newcomb operators, as exact series.

X_k^{n,m}(e) is the coefficient of exp(ikM) in (r/a)^n exp(imf), and is read off that expansion.
"""

import math
from fractions import Fraction
from functools import lru_cache

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import read_any_order, read_order
from kepler_processor.orbits._elliptic import M, e, radius_phase
from kepler_processor.orbits._orbit import Orbit
from poisson.internal.arguments import whole_number
from poisson.internal.work import each

_PHASE = ps.exp(ps.I * M).to_exponential()


@lru_cache(maxsize=256)
def _coefficients(n: int, m: int, order: int) -> dict[int | Fraction, ps.Series]:
    return radius_phase(n, m, order).coefficients(_PHASE)


@lru_cache(maxsize=16)
def _zero(order: int) -> ps.Series:
    return ps.Series(0).truncate(order, e)


def hansen(n: int, m: int, k: int, order: int) -> ps.Series:
    """Return the Hansen coefficient X_k^{n,m}(e) through e^order.

    (r/a)^n exp(imf) is the sum over all integers k of X_k^{n,m} exp(ikM). The coefficient starts at
    e^|k - m| or later, and goes in steps of e^2. The series converges for every e < 1.

    >>> import kepler_processor as kp
    >>> kp.hansen(-3, 2, 2, 4)
    1 - 5*e^2/2 + 13*e^4/16 + O(e^5)
    """
    n, m, k = whole_number(n, "n"), whole_number(m, "m"), whole_number(k, "k")
    order = read_any_order(order)
    if abs(k - m) > order:
        return _zero(order)
    return _coefficients(n, m, order).get(k) or _zero(order)


def hansen_table(n: int, m: int, order: int) -> dict[int, ps.Series]:
    """Return `hansen(n, m, k, order)` for each k within `order` of m; no other has a term.

    >>> import kepler_processor as kp
    >>> kp.hansen_table(-3, 2, 1)
    {1: -e/2 + O(e^2), 2: 1 + O(e^2), 3: 7*e/2 + O(e^2)}
    """
    m, order = whole_number(m, "m"), read_order(order)
    _limits.require_elliptic(order)
    ks = range(m - order, m + order + 1)
    return dict(zip(ks, each(lambda k: hansen(n, m, k, order), ks), strict=True))


def newcomb(n: int, m: int, rho: int, sigma: int) -> Fraction:
    """Return the Newcomb operator X_{rho,sigma}^{n,m}.

    It is the coefficient of e^(rho + sigma) in the Hansen coefficient X_{m + rho - sigma}^{n,m},
    and so is 0 if rho or sigma is negative.

    >>> import kepler_processor as kp
    >>> kp.newcomb(-3, 2, 1, 1)
    Fraction(-5, 2)
    """
    n, m = whole_number(n, "n"), whole_number(m, "m")
    rho, sigma = whole_number(rho, "rho"), whole_number(sigma, "sigma")
    if min(rho, sigma) < 0:
        return Fraction(0)
    degree = whole_number(rho + sigma, "rho + sigma", most=_limits.ORDER)
    order = min(degree | 7, _limits.ORDER)  # neighbouring operators then share one expansion
    value: Fraction = hansen(n, m, m + rho - sigma, order).coefficient(e**degree)
    return value


def hansen_closed_form(n: int, m: int) -> ps.Series:
    """Return X_0^{n,m}, the mean of (r/a)^n cos mf, exactly in e and eta = sqrt(1 - e^2).

    >>> import kepler_processor as kp
    >>> kp.hansen_closed_form(2, 0), kp.hansen_closed_form(-3, 0)
    (1 + 3*e^2/2, 1/eta^3)
    >>> kp.hansen_closed_form(-1, 2)
    e^2/(1 + eta)^2
    """
    n, m, orbit = whole_number(n, "n"), abs(whole_number(m, "m")), Orbit()
    if n < -1 and m >= -n - 1:  # over f, it is the mean of cos mf times lower harmonics
        return ps.Series(0)
    whole_number(n, "n", most=_limits.ORDER)
    if not 0 <= n + 1 < m:
        return orbit.mean(orbit["rho"] ** n * ps.cos(m * orbit["f"]))
    # Here the mean would divide by e^m. This is the sum of F(m - n - 1, -n - 1; m + 1; beta^2),
    # for beta = e/(1 + eta), which keeps its digits at small e.
    _limits.require_terms(n**2, f"the closed form for n = {n}", bits=n)
    eta, terms, weight = orbit["eta"], [], Fraction(math.comb(n + 1 + m, m), 2 ** (n + 1))
    for k in range(n + 2):
        terms.append(weight * (1 - eta) ** k * (1 + eta) ** (n + 1 - k))
        weight *= Fraction((m - n - 1 + k) * (k - n - 1), (m + 1 + k) * (k + 1))
    return ps.total(terms) * (-e * ps.reciprocal(1 + eta)) ** m
