"""The other expansions of (a2/Delta)^n in Brumberg's chapter 6, §2.

All start from Delta^2 = r1^2 + r2^2 - 2 r1 r2 cos psi, where psi is the angle between the planets.
They differ in the part of it about which the power is expanded.
"""

import math
from fractions import Fraction
from itertools import product

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import read_harmonic, read_order
from kepler_processor.disturbing import _two_planets as pair
from kepler_processor.orbits._convergence import within_radius
from kepler_processor.orbits._elliptic import radius_power
from kepler_processor.orbits._orbit import mutual_cosine
from kepler_processor.special._hypergeometric import hypergeometric_symbol
from kepler_processor.special._laplace import derivative_symbol
from kepler_processor.special._polynomials import gegenbauer
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import whole_number
from poisson.internal.types import Real
from poisson.internal.work import require_memory


def _read_degree(degree: object, order: int | None) -> int:
    """Read the degree in alpha of an expansion through an order, or in closed form."""
    top = whole_number(degree, "the degree in alpha", least=0, most=_limits.ORDER)
    count = top**6 / 8 if order is None else top**2 / 4 * (1 + order**4 / 24)
    _limits.require_terms(count, f"the expansion through alpha^{top}", bits=top)
    return top


def _read_harmonic(harmonic: object, families: int) -> int:
    """Each harmonic of each family of functions is a variable, and so a column of every term."""
    top = read_harmonic(harmonic)
    require_memory(8 * (families * top) ** 2, f"the expansion through the harmonic {top}")
    return top


def _radius(body: int, n: int, order: int) -> ps.Series:
    series = radius_power(n, order).without_limits().rename({"e": f"e{body}", "M": f"M{body}"})
    return pair.in_longitudes(series).truncate(order, pair.SMALL)


def legendre_expansion(
    degree: int, order: int | None = None, *, power: int = 1, averaged: bool = False
) -> ps.Series:
    """Return (a2/Delta)^power through alpha^degree, for orbits that are far apart.

    It is the sum of alpha^k rho1^k rho2^(-power-k) C_k(cos psi), with Gegenbauer polynomials of
    index power/2. With an order it is in the variables of `disturbing_function`. With none it is
    exact in the eccentricities and inclinations, in the closed forms of Orbit("1") and Orbit("2").
    `averaged` takes the mean over both orbits, and writes varpi - Omega for omega.

    >>> import kepler_processor as kp
    >>> kp.legendre_expansion(2, averaged=True).subs({"s1": 0, "s2": 0})
    1 + alpha^2/(4*eta2^3) + 3*alpha^2*e1^2/(8*eta2^3) + O(alpha^3)
    """
    order = None if order is None else read_order(order)
    top, n, (inner, outer) = _read_degree(degree, order), pair.read_power(power), pair.ORBITS
    cosine = mutual_cosine(inner, outer) if order is None else pair.cosine_series(order)
    terms = []
    for k in range(top + 1):
        term = gegenbauer(k, Fraction(n, 2), cosine)
        if order is not None:
            term *= _radius(1, k, order) * _radius(2, -n - k, order)
            term = term.average(pair.lam1, pair.lam2) if averaged else term
        elif averaged:
            term = pair.in_longitudes(_double_mean(term.reduce(), k, -n - k))
        else:
            term *= inner["rho"] ** k * outer["rho"] ** (-n - k)
        terms.append(term * pair.alpha**k)
    total = ps.total(terms).truncate(top, pair.alpha)
    if order is not None:
        return pair.checked(total, None)
    radii = (1 + inner["e"], 1 - outer["e"]) if averaged else (inner["rho"], outer["rho"])
    return within_radius(total, pair.alpha * radii[0], radii[1])


def _double_mean(f: ps.Series, *powers: int) -> ps.Series:
    """Average f rho1^n1 rho2^n2. Each harmonic of a true anomaly needs only its own mean."""
    for orbit, n in reversed(list(zip(pair.ORBITS, powers, strict=True))):
        harmonics = f.collect(orbit["f"]).items()
        f = ps.sum_of_products(
            (orbit.mean(wave * orbit["rho"] ** n), factor) for wave, factor in harmonics
        )
    return f


def distance_power(
    order: int,
    *,
    power: int = 1,
    degree: int | None = None,
    alpha: Real | None = None,
    tolerance: float = 1e-12,
) -> ps.Series:
    """Return (a2/Delta)^power by raising the series of Delta^2, with no Laplace coefficient.

    Give a `degree` in a literal alpha, for an exact series. Or give a number for `alpha`: the
    circular part is then raised by `poisson.fourier_power`, with every harmonic that the tolerance
    needs.

    >>> import kepler_processor as kp
    >>> kp.distance_power(0, degree=1).without_limits()
    1 + alpha*cos(lam1 - lam2)
    """
    last, exponent = read_order(order), Fraction(-pair.read_power(power), 2)
    if (degree is None) == (alpha is None):
        raise ps.PoissonError("give either a degree in alpha, or a number for alpha")
    ratio = pair.read_ratio(alpha) or pair.alpha
    top = _read_degree(degree, last) if alpha is None else 0
    if alpha is not None:
        what = "the power of 1/distance, with a number for alpha,"
        whole_number(power, what, most=_limits.DEGREE)
    cosine = pair.cosine_series(last)
    inner, outer = _radius(1, 1, last) * ratio, _radius(2, 1, last)
    square = inner**2 + outer**2 - 2 * inner * outer * cosine
    if alpha is None:
        return pair.checked(square.truncate(top, pair.alpha) ** exponent, None)
    circular = square.homogeneous_part(0, pair.SMALL)
    rest, factor, pairs = square - circular, ps.Series(1), []
    for k in range(last + 1):
        circular_power = ps.fourier_power(circular, exponent - k, tolerance)
        pairs.append((circular_power, factor * pair.binomial(exponent, k)))
        factor = ps.sum_of_products([(factor, rest)], within=square)
    return pair.checked(ps.sum_of_products(pairs, within=square).truncate_like(square), ratio)


def departure_expansion(order: int, *, harmonic: int, power: int = 1) -> ps.Series:
    """Return (a2/Delta)^power in the departures from circular motion (Brumberg 1970).

    For each body x + iy = a (1 - p) exp(i lam), q is the conjugate of p, and z = a w. The order is
    the total degree in p1, q1, w1, p2, q2 and w2, and the harmonics of lam1 - lam2 up to `harmonic`
    are given, in exponential form. Each coefficient is a power of 1/(1 - alpha^2) times a
    hypergeometric function of alpha^2 that stays finite at alpha = 1. F_m1o2_3o2_2 is F(-1/2, 3/2;
    2). The later harmonics are cut off, so the result is marked approximate.

    >>> import kepler_processor as kp
    >>> kp.departure_expansion(0, harmonic=0, power=3)
    F_m1o2_m1o2_1/((1 - alpha)^2*(1 + alpha)^2) + O((p1, p2, q1, q2, w1, w2)) [approximate]
    """
    last, n = read_order(order), pair.read_power(power)
    top = _read_harmonic(harmonic, last + 1)
    whole_number(n, "the power of 1/distance", most=_limits.DEGREE)
    count = (2 * top + 1) * math.comb(last + 6, 6) / 2
    _limits.require_terms(count, f"the expansion through the order {last} and the harmonic {top}")
    (p1, q1), (p2, q2) = ps.conjugate_variables("p1 q1"), ps.conjugate_variables("p2 q2")
    (w1, w2), harmonics = ps.variables("w1 w2"), range(-top, top + 1)
    alpha, turn, pairs = pair.alpha, ps.variables("_turn"), []
    # Delta^2/a2^2 = (1 - alpha turn + u)(1 - alpha/turn + v) + height^2, where
    # turn = exp(i (lam1 - lam2)). Its power is a binomial series in height^2, u and v.
    u, v, height = alpha * turn * p1 - p2, alpha / turn * q1 - q2, w2 - alpha * w1
    for m, k, l in product(range(last // 2 + 1), range(last + 1), range(last + 1)):
        if 2 * m + k + l <= last:
            x = Fraction(-n, 2) - m
            weight = pair.binomial(Fraction(-n, 2), m) * pair.binomial(x, k) * pair.binomial(x, l)
            monomial = weight * u**k * v**l * height ** (2 * m)
            for shift, part in monomial.coefficients(turn).items():
                waves = (_harmonic(k - x, l - x, j - int(shift)) * turn**j for j in harmonics)
                pairs.append((part, ps.total(waves)))
    known = ps.sum_of_products(pairs).subs({turn: pair.phase(pair.lam1 - pair.lam2)})
    return as_approximate(known.truncate(last, p1, q1, w1, p2, q2, w2))


def _harmonic(a: Fraction, b: Fraction, j: int) -> ps.Series:
    """Return the coefficient of z^j in (1 - alpha z)^-a (1 - alpha/z)^-b, in Euler's form."""
    if j < 0:
        return _harmonic(b, a, -j)
    low, high = sorted((1 - a, j + 1 - b))
    function = hypergeometric_symbol(low, high, j + 1, pair.alpha**2)
    pole = ps.reciprocal(1 - pair.alpha**2) ** int(a + b - 1)
    return function * pole * (-pair.alpha) ** j * pair.binomial(-a, j)


def crossing_expansion(count: int, *, power: int = 1, harmonic: int | None = None) -> ps.Series:
    """Return (a2/Delta)^power for orbits that may cross in projection (Hori and Yuasa 1978).

    For the true longitudes theta, and k = cos^2((i1 + i2)/2), let

        Delta0^2 = r1^2 + r2^2 - 2 k r1 r2 cos(theta1 - theta2)
                 = R0^2 (1 - 2 beta cos(theta1 - theta2) + beta^2).

    This is the binomial series in (Delta^2 - Delta0^2)/Delta0^2 through the power `count`, which
    converges unless the orbits meet. It is in the closed forms of Orbit("1") and Orbit("2"), and in
    `Delta0`, over a2; alpha may exceed 1. With a `harmonic`, the powers of Delta0 are Fourier
    series to that one, in the Laplace coefficients of `beta`.

    >>> import kepler_processor as kp
    >>> kp.crossing_expansion(0)
    1/Delta0 [approximate]
    """
    last = whole_number(count, "the count", least=0, most=_limits.ORDER)
    n, (inner, outer) = pair.read_power(power), pair.ORBITS
    _limits.require_terms(last**5, f"the expansion through the count {last}", bits=last)
    gap = ps.total(inner[x] - outer[x] for x in ("f", "omega", "Omega"))  # theta1 - theta2
    k = (inner["c"] * outer["c"] - inner["s"] * outer["s"]) ** 2
    r1, r2 = pair.alpha * inner["rho"], outer["rho"]
    squares, cross = r1**2 + r2**2, 2 * r1 * r2
    excess = (cross * (k * ps.cos(gap) - mutual_cosine(inner, outer))).reduce()
    if harmonic is None:
        distance = ps.dependent("Delta0", "sqrt", squares - k * cross * ps.cos(gap))
        inverses = [distance ** (-n - 2 * m) for m in range(last + 1)]
    else:
        top = _read_harmonic(harmonic, last + 1)
        root = ps.dependent("root0", "sqrt", squares**2 - (k * cross) ** 2)
        scale = ps.dependent("R0", "sqrt", (squares + root) / 2)
        beta = ps.dependent("beta", k * cross / (2 * scale**2))
        waves, inverses = [ps.cos(j * gap) / (1 if j else 2) for j in range(top + 1)], []
        for s in (Fraction(n, 2) + m for m in range(last + 1)):
            fourier = ps.total(derivative_symbol(s, j, 0, beta) * x for j, x in enumerate(waves))
            inverses.append(fourier * scale ** int(-2 * s))
    terms = (pair.binomial(Fraction(-n, 2), m) * excess**m * x for m, x in enumerate(inverses))
    return as_approximate(ps.total(terms))
