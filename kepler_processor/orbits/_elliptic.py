"""Expansions of elliptic motion (Brumberg, chapter 2, §2: KEPLER, CENTER and HANSEN).

Lagrange's inversion of Kepler's equation gives E, cos E and sin E as series in e and M. The rest
follows from these, with eta = sqrt(1 - e^2):

    r/a = 1 - e cos E,    a/r = dE/dM,    (r/a) exp(if) = cos E - e + i eta sin E,
    df/dM = eta (a/r)^2.
"""

from fractions import Fraction
from functools import lru_cache
from typing import Literal, TypeAlias

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import one_of, read_any_order, read_order
from kepler_processor.orbits._convergence import within_laplace_limit
from poisson.internal.arguments import whole_number

e: ps.Variable = ps.variables("e")
M: ps.Variable = ps.angles("M")

Anomaly: TypeAlias = Literal["true", "eccentric"]
AnyAnomaly: TypeAlias = Literal["mean", Anomaly]


def _at_eccentric_anomaly(function: ps.Series, order: int) -> ps.Series:
    """Return F(E), given F(M), by Lagrange's inversion of E = M + e sin E.

    F(E) = F(M) + the sum over k of e^k/k! times the (k-1)th derivative of F'(M) sin^k M.
    """
    _limits.require_elliptic(order)
    terms, product = [function], function.diff(M)
    for k in range(1, order + 1):
        product *= e * ps.sin(M) / k
        terms.append(product.diff(M, k - 1))
    return ps.total(terms).truncate(order, e)


@lru_cache(maxsize=16)
def _eccentric_minus_mean(order: int) -> ps.Series:
    return within_laplace_limit(_at_eccentric_anomaly(M, order) - M, e)


def eccentric_minus_mean(order: int) -> ps.Series:
    """Return E - M through e^order, where E solves Kepler's equation E - e sin E = M.

    >>> import kepler_processor as kp
    >>> kp.eccentric_minus_mean(3)
    e*sin(M) + e^2*sin(2*M)/2 - e^3*sin(M)/8 + 3*e^3*sin(3*M)/8 + O(e^4)
    """
    return _eccentric_minus_mean(read_order(order))


def _eta(order: int) -> ps.Series:
    return ps.sqrt((1 - e**2).truncate(order, e))


def equation_of_centre(order: int) -> ps.Series:
    """Return f - M through e^order, from df/dM = sqrt(1 - e^2) (a/r)^2. f is the true anomaly.

    >>> import kepler_processor as kp
    >>> kp.equation_of_centre(3)
    2*e*sin(M) + 5*e^2*sin(2*M)/4 - e^3*sin(M)/4 + 13*e^3*sin(3*M)/12 + O(e^4)
    """
    order = read_order(order)
    return within_laplace_limit((radius_power(-2, order) * _eta(order) - 1).integrate(M), e)


@lru_cache(maxsize=128)
def _radius_power(n: int, order: int) -> ps.Series:
    _limits.require_elliptic(order, n)
    if n == -1:
        power = 1 + _eccentric_minus_mean(order).diff(M)
    elif n == 1:
        power = 1 - e * _eccentric_cos_and_sin(order)[0]
    else:
        power = _radius_power(-1 if n < 0 else 1, order) ** abs(n)
    power = power.truncate(order, e)
    return within_laplace_limit(power, e) if n else power


def radius_power(n: int, order: int) -> ps.Series:
    """Return (r/a)^n through e^order, where r/a = 1 - e cos E.

    >>> import kepler_processor as kp
    >>> kp.radius_power(1, 2)
    1 - e*cos(M) + e^2/2 - e^2*cos(2*M)/2 + O(e^3)
    """
    return _radius_power(whole_number(n, "n"), read_order(order))


@lru_cache(maxsize=16)
def _eccentric_cos_and_sin(order: int) -> tuple[ps.Series, ps.Series]:
    return _at_eccentric_anomaly(ps.cos(M), order), _at_eccentric_anomaly(ps.sin(M), order)


@lru_cache(maxsize=128)
def _phase_power(m: int, order: int, anomaly: Anomaly) -> ps.Series:
    """Return exp(i m anomaly) in exponential form, where its coefficients are real."""
    _limits.require_elliptic(order, m)
    if m < 0:
        return _phase_power(-m, order, anomaly).conjugate()
    if m != 1:
        return (_phase_power(1, order, anomaly) ** m).truncate(order, e)
    cosine, sine = _eccentric_cos_and_sin(order)
    if anomaly == "true":  # r cos f = a (cos E - e), and r sin f = a eta sin E
        inverse_radius = _radius_power(-1, order)
        cosine, sine = (cosine - e) * inverse_radius, _eta(order) * sine * inverse_radius
    return (cosine + ps.I * sine).to_exponential()


@lru_cache(maxsize=128)
def _exponential_radius_power(n: int, order: int) -> ps.Series:
    return _radius_power(n, order).to_exponential()


def radius_phase(n: int, m: int, order: int, anomaly: Anomaly = "true") -> ps.Series:
    """Return (r/a)^n exp(i m anomaly) in exponential form."""
    n, m, order = whole_number(n, "n"), whole_number(m, "m"), read_order(order)
    one_of(anomaly, "the anomaly", ("true", "eccentric"))
    return _exponential_radius_power(n, order) * _phase_power(m, order, anomaly)


def radius_cos(n: int, m: int, order: int, *, anomaly: Anomaly = "true") -> ps.Series:
    """Return (r/a)^n cos(m f) through e^order, or with anomaly="eccentric", (r/a)^n cos(m E).

    >>> import kepler_processor as kp
    >>> kp.radius_cos(1, 1, 1)
    cos(M) - 3*e/2 + e*cos(2*M)/2 + O(e^2)
    """
    return within_laplace_limit(radius_phase(n, m, order, anomaly).to_trigonometric().real, e)


def radius_sin(n: int, m: int, order: int, *, anomaly: Anomaly = "true") -> ps.Series:
    """Return (r/a)^n sin(m f) through e^order, or with anomaly="eccentric", (r/a)^n sin(m E).

    >>> import kepler_processor as kp
    >>> kp.radius_sin(0, 1, 1, anomaly="eccentric")
    sin(M) + e*sin(2*M)/2 + O(e^2)
    """
    return within_laplace_limit(radius_phase(n, m, order, anomaly).to_trigonometric().imag, e)


def speed_power(n: int, order: int) -> ps.Series:
    """Return (v/na)^n through e^order, where v is the speed: (v/na)^2 = 2a/r - 1.

    >>> import kepler_processor as kp
    >>> kp.speed_power(1, 2)
    1 + e*cos(M) - e^2/4 + 3*e^2*cos(2*M)/4 + O(e^3)
    """
    n, order = whole_number(n, "n"), read_order(order)
    _limits.require_elliptic(order, n)
    power = (2 * _radius_power(-1, order) - 1) ** Fraction(n, 2)
    return within_laplace_limit(power.truncate(order, e), e)


def anomaly_difference(target: AnyAnomaly, source: AnyAnomaly, order: int) -> ps.Series:
    """Return one anomaly less another, as a series in e and the second, through e^order.

    Each is "mean", "eccentric" or "true", and stands as the plain angle M, E or f.

    >>> import kepler_processor as kp
    >>> kp.anomaly_difference("mean", "true", 2)
    -2*e*sin(f) + 3*e^2*sin(2*f)/4 + O(e^3)
    """
    names = {"mean": "M", "eccentric": "E", "true": "f"}
    for anomaly in (target, source):
        one_of(anomaly, "an anomaly", tuple(names))
    angle = ps.angles(names[source])
    if target == source:
        return ps.Series(0).truncate(read_any_order(order), e)
    if (target, source) == ("mean", "eccentric"):  # Kepler's equation
        return (-e * ps.sin(angle)).truncate(read_any_order(order), e)
    order = read_order(order)
    if source == "mean":
        radius = radius_power(1, order)
    else:
        _limits.require_terms(order**2 / 4, f"a series through the order {order}", bits=order)
        wave = (e * ps.cos(angle)).truncate(order, e)
        radius = 1 - wave if source == "eccentric" else (1 - e**2) / (1 + wave)
    # dM = (r/a) dE = (r/a)^2 df / eta
    powers = {"mean": 0, "eccentric": 1, "true": 2}
    rate = radius ** (powers[source] - powers[target])
    rate *= _eta(order) ** ((target == "true") - (source == "true"))
    difference = (rate - 1).truncate(order, e).integrate(angle)
    return within_laplace_limit(difference, e) if source == "mean" else difference
