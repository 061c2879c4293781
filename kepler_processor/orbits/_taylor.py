"""Two-body motion in powers of time (Brumberg, chapter 2, §3).

The nth derivative of the position is f_n r + g_n v. Since r'' = -mu r, for mu = GM/r^3,

    f_(n+1) = f_n' - mu g_n,    g_(n+1) = g_n' + f_n.

Lagrange's invariants mu, sigma = r.v/r^2 and epsilon = v^2/r^2 - mu have polynomial rates:

    mu' = -3 mu sigma,    sigma' = epsilon - 2 sigma^2,    epsilon' = -sigma (mu + 2 epsilon).
"""

import math

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import read_order
from kepler_processor.orbits._elliptic import e

mu, sigma, epsilon, t = ps.variables("mu0 sigma0 epsilon0 t")


def fg_derivatives(order: int) -> tuple[list[ps.Series], list[ps.Series]]:
    """Return the lists of f_n and g_n up to the order; the nth derivative of r is f_n r + g_n v.

    They are polynomials in the local invariants at the epoch: mu0 = GM/r^3, sigma0 = r.v/r^2 and
    epsilon0 = v^2/r^2 - mu0. They hold for every kind of conic.

    >>> import kepler_processor as kp
    >>> f, g = kp.fg_derivatives(4)
    >>> f[3], g[4]
    (3*mu0*sigma0, 6*mu0*sigma0)
    """
    last = read_order(order)
    _limits.require_terms(last**3 / 12, f"f and g through the order {last}", bits=2 * last)
    rates = {
        mu: -3 * mu * sigma,
        sigma: epsilon - 2 * sigma**2,
        epsilon: -sigma * (mu + 2 * epsilon),
    }

    def following(current: ps.Series, extra: ps.Series) -> ps.Series:
        return ps.total([extra, *(current.diff(x) * rate for x, rate in rates.items())])

    f, g = [ps.Series(1)], [ps.Series(0)]
    for n in range(last):
        f.append(following(f[n], -mu * g[n]))
        g.append(following(g[n], f[n]))
    return f, g


def fg_series(order: int) -> tuple[ps.Series, ps.Series]:
    """Return f and g through t^order, where the position after a time t is f r + g v.

    They are the sums of f_n t^n/n! and g_n t^n/n!, in the variables of `fg_derivatives`.

    >>> import kepler_processor as kp
    >>> kp.fg_series(3)
    (1 - mu0*t^2/2 + mu0*sigma0*t^3/2 + O(t^4), t - mu0*t^3/6 + O(t^4))
    """
    f, g = (
        ps.total(x * t**n / math.factorial(n) for n, x in enumerate(derivatives)).truncate(order, t)
        for derivatives in fg_derivatives(order)
    )
    return f, g


def pericentre_series(order: int) -> tuple[ps.Series, ps.Series]:
    """Return cos E - e and eta sin E through M^order: the orbital coordinates over a.

    They are exact in e, with eta = sqrt(1 - e^2). Here M is a power variable, so as to take a
    limit.

    >>> import kepler_processor as kp
    >>> kp.pericentre_series(2)
    (1 - e - M^2/(2*(1 - e)^2) + O(M^3), M*eta/(1 - e) + O(M^3))
    """
    order = read_order(order)
    bits = _limits.factorial_bits(order)
    _limits.require_terms(order**2 / 8, f"a series through the order {order}", bits=bits)
    M, x, ratio = ps.variables("M x ratio")
    # Kepler's equation is E + ratio (E - sin E) = x, for ratio = e/(1 - e) and x = M/(1 - e).
    E = x.truncate(max(order, 1), x)
    E = ps.revert({x: E + ratio * (E - ps.sin(E))})[x]
    inverse = ps.reciprocal(1 - e)

    def in_e(function: ps.Series) -> ps.Series:
        terms = []
        for n, part in function.coefficients(x).items():  # each over a single power of 1 - e
            top = int(part.degree(ratio))
            powers = part.coefficients(ratio).items()
            numerator = ps.total(c * e**j * (1 - e) ** (top - j) for j, c in powers)
            terms.append(numerator * inverse ** (n + top) * M**n)
        return ps.total(terms).truncate(order, M)

    return in_e(ps.cos(E)) - e, ps.dependent("eta", "sqrt", 1 - e**2) * in_e(ps.sin(E))
