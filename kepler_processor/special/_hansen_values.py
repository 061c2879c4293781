"""Hansen coefficients as numbers, for every e < 1.

With z = exp(iE), beta = e/(1 + eta), p = n + 1 - m and q = n + 1 + m, the Hansen coefficient
X_k^{n,m} is the coefficient of z^(k-m) in

    (1 + beta^2)^(-n-1) h(z) exp(k e (z - 1/z)/2),   h(z) = (1 - beta z)^p (1 - beta/z)^q.

So it is a sum over l of J_l(k e) Z_(k-m-l), where Z_d is the coefficient of z^d in h. Bessel's
functions fall quickly past l = k e, and each Z_d is a rational function of beta, so the work does
not grow as e nears 1. Both come from recurrences, in gmpy2's numbers; where the sum cancels, or a
recurrence is unstable, the precision is raised.
"""

# An array has __float__, and so is a `Real` too; the first overload that fits is meant.
# mypy: disable-error-code="overload-overlap"

import math
import operator
from functools import lru_cache
from typing import Any, overload

import gmpy2
import numpy as np
from gmpy2 import mpfr

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import Array, eccentricities
from kepler_processor.special import _gauss
from kepler_processor.special._hansen import hansen
from poisson.internal.arguments import as_result, whole_number
from poisson.internal.types import Floats, Real, Reals
from poisson.internal.work import require_memory

_RIGHT_BITS = 50
_UNDERFLOW = -1080  # the exponent below which a float is zero
_SPARE_BITS = 48  # the sum is cut off this far above its rounding
_MOST_STEPS = 1 << 21  # of |k| e, which counts the steps of the recurrences
_MOST_DERIVATIVE = 1000  # its terms grow with the fourth power


@overload
def hansen_value(n: int, m: int, k: int, e: Array, *, derivative: int = 0) -> Floats: ...
@overload
def hansen_value(n: int, m: int, k: int, e: Real, *, derivative: int = 0) -> float: ...
def hansen_value(n: int, m: int, k: int, e: Reals, *, derivative: int = 0) -> float | Floats:
    """Return X_k^{n,m}(e), or a derivative by e, for a number or an array with 0 <= e < 1.

    The relative error is about 1e-15, however small the coefficient, and however near e is to 1.
    See `hansen` for the definition.

    >>> import kepler_processor as kp
    >>> round(kp.hansen_value(-3, 0, 0, 0.8), 12)  # (1 - e^2)^(-3/2)
    4.62962962963
    """
    n, m, k = whole_number(n, "n"), whole_number(m, "m"), whole_number(k, "k")
    count = whole_number(derivative, "the order of the derivative", least=0)
    sizes = eccentricities(e)
    if k < 0:
        m, k = -m, -k
    values = [_value(n, m, k, size, count) for size in sizes.ravel().tolist()]
    result: float | Floats = as_result(np.reshape(values, sizes.shape), "the Hansen coefficient")
    return result


@lru_cache(maxsize=256)
def _derivative_terms(n: int, m: int, count: int) -> list[tuple[Any, ...]]:
    """Write a derivative of rho^n w^m, for w = exp(if), in powers of rho, w, e and 1/(1 - e^2)."""
    if not count:
        return [(n, m, 0, 0, 1)]
    require_memory(count**4 * 10, f"the derivative {count} of a Hansen coefficient")
    rho, w, e, pole = ps.variables("rho w e pole")
    of_w = (w**2 - 1) * (1 / rho + pole) / 2  # from df/de = sin f (1/rho + pole)
    rates = {rho: -(w + 1 / w) / 2, w: of_w, e: ps.Series(1), pole: 2 * e * pole**2}
    function = rho**n * w**m
    for _ in range(count):
        function = ps.total(function.diff(x) * rate for x, rate in rates.items())
    names = ("rho", "w", "e", "pole")
    return [(*(t.powers.get(x, 0) for x in names), t.coefficient) for t in function.terms()]


def _vanishes(n: int, m: int, k: int) -> bool:
    return n == m == 0 if k else n < -1 and abs(m) >= -n - 1


def _value(n: int, m: int, k: int, e: float, count: int) -> float:
    """Return the derivative number `count`, for k >= 0, doubling the bits until it is right."""
    if _vanishes(n, m, k):
        return 0.0
    if k == 0 and abs(m) <= n + 1 and count > n + 1 - (n + 1 - m) % 2:
        return 0.0  # the coefficient is a polynomial of lower degree
    whole_number(count, "the order of the derivative", most=_MOST_DERIVATIVE)
    if e == 0:
        exact = hansen(n, m, k, count).diff("e", count).coefficient(1)
        with gmpy2.context():
            return float(mpfr(gmpy2.mpq(exact)))
    for name, index in zip("nmk", (n, m, k), strict=True):
        whole_number(index, name, most=_limits.INDEX)
    terms = [term for term in _derivative_terms(n, m, count) if not _vanishes(term[0], term[1], k)]
    log_bounds = {x: _log_bound(*x, k, e) for x in {(term[0], term[1]) for term in terms}}

    def combined(means: dict[tuple[int, int], tuple[Any, Any]]) -> tuple[Any, Any]:
        x, total, error = mpfr(e), mpfr(0), mpfr(0)
        for power, multiple, of_e, of_pole, coefficient in terms:
            factor = gmpy2.mpq(coefficient) * x**of_e / ((1 - x) * (1 + x)) ** of_pole
            total += factor * means[power, multiple][0]
            error += abs(factor) * means[power, multiple][1]
        return total, error

    bits = 127
    with gmpy2.context(precision=bits):
        bounds = {x: gmpy2.exp(mpfr(bound)) for x, bound in log_bounds.items()}
        total, error = combined({x: (0, bound) for x, bound in bounds.items()})
    while error and max(gmpy2.get_exp(error), gmpy2.get_exp(total or error)) > _UNDERFLOW:
        _require_within_reach(n, m, k, e)
        with gmpy2.context(precision=bits):
            log_tolerance = (_SPARE_BITS - bits) * math.log(2)
            reach = max(
                _bessel_reach(k * e, bound + log_tolerance - _log_greatest(x[0], e))
                for x, bound in log_bounds.items()
            )
            require_memory(reach * (300 + bits / 2), f"X(n={n}, m={m}, k={k})")
            bessel = _bessel(k * mpfr(e), reach)
            total, error = combined({x: _mean(*x, k, e, bessel, bounds[x]) for x in bounds})
            if gmpy2.mul_2exp(error, _RIGHT_BITS) <= abs(total):
                return float(total)
        bits *= 2
    return 0.0


def _require_within_reach(n: int, m: int, k: int, e: float) -> None:
    if (abs(n) + abs(m)) * e > _limits.EXPONENT or k * e > _MOST_STEPS:
        raise ps.PoissonError(
            f"for a Hansen coefficient as a number, (|n| + |m|) e must be at most "
            f"{_limits.EXPONENT}, and |k| e at most {_MOST_STEPS}; here n = {n}, |m| = {abs(m)}, "
            f"|k| = {k} and e = {e}"
        )


def _log_greatest(n: int, e: float) -> float:
    """Return the logarithm of the greatest (r/a)^(n+1), which bounds what multiplies each J_l."""
    return (n + 1) * math.log1p(e if n >= 0 else -e)


def _log_bound(n: int, m: int, k: int, e: float) -> float:
    """Return the logarithm of Cauchy's bound on X_k^{n,m}, from the best circle |z| = exp t."""
    p, q, eta = n + 1 - m, n + 1 + m, math.sqrt((1 - e) * (1 + e))
    pole = math.log1p(eta) - math.log(e)

    def on_circle(t: float) -> float:
        # With y = sin^2(arg z/2), the size is (A + B y)^(p/2) (C + D y)^(q/2) exp(K (1 - 2y)).
        A, C = math.expm1(t - pole) ** 2 + 1e-300, math.expm1(-t - pole) ** 2 + 1e-300
        B, D = 4 * math.exp(t - pole), 4 * math.exp(-t - pole)
        K = k * (1 + eta) * (B - D) / 8
        # Its greatest value is at an end, or at a root of a y^2 + b y + c.
        a, b = 4 * K * B * D, 4 * K * (A * D + B * C) - (p + q) * B * D
        c, places = 4 * K * A * C - p * B * C - q * A * D, [0.0, 1.0]
        if (square := b * b - 4 * a * c) > 0:
            root = -(b + math.copysign(math.sqrt(square), b)) / 2
            places += [y for y in (c / root, root / a if a else 0) if 0 < y < 1]
        return (m - k) * t + max(
            (p * math.log(A + B * y) + q * math.log(C + D * y)) / 2 + K * (1 - 2 * y)
            for y in places
        )

    # The bound is convex in t. Where there is no pole, the best circle may lie past its place.
    slope = abs(n) + abs(m) + k + 1
    outside = pole + math.log(4 * slope)
    low, high = -(pole if q < 0 else outside), pole if p < 0 else outside
    best, least = 0.0, on_circle(0.0)
    while (high - low) * slope > 4:  # a golden section
        t = best + 0.382 * ((high if high - best > best - low else low) - best)
        if (size := on_circle(t)) < least:
            best, t, least = t, best, size
        low, high = (low, t) if t > best else (t, high)
    return least - (n + 1) * math.log1p(math.exp(-2 * pole))


def _bessel_reach(x: float, log_size: float) -> int:
    """Return an l past which J_l(x) is below a size, by Kapteyn's inequality."""
    if not x:
        return 0
    l = math.floor(x) + 1
    while True:
        root = math.sqrt(1 - (x / l) ** 2)
        slope = math.log(l * (1 + root)) - math.log(x)
        if (excess := l * (root - slope) - log_size) < 0:
            return l
        l += math.ceil(min(excess / slope, l - x + 8))  # Newton's step, bounded near l = x


def _bessel(x: Any, reach: int) -> list[Any]:
    """Return J_l(x) from l = reach down to -reach, by Miller's backward recurrence."""
    values, above, ratio = [mpfr(1)], 0, 2 / x if reach else 0
    for l in range(reach, 0, -1):
        values.append(l * ratio * values[-1] - above)
        above = values[-2]
    scale = 1 / (2 * gmpy2.fsum(values[reach % 2 :: 2]) - values[-1])  # J0 + 2 J2 + 2 J4 + ... = 1
    values = [value * scale for value in values]
    return values + [-x if l % 2 else x for l, x in enumerate(reversed(values)) if l]


def _mean(n: int, m: int, k: int, e: float, bessel: list[Any], bound: Any) -> tuple[Any, Any]:
    """Return a coefficient, and a bound on its error."""
    bits, x = gmpy2.get_context().precision, mpfr(e)
    beta, p, q = x / (1 + gmpy2.sqrt((1 - x) * (1 + x))), n + 1 - m, n + 1 + m
    low, high = k - m - len(bessel) // 2, k - m + len(bessel) // 2
    # Z_-d is Z_d with p and q exchanged. Each side is taken from its far end inward.
    sides = (p, q, high, max(low, 0), bessel[::-1]), (q, p, -low, max(-high, 1), bessel)
    total, error = mpfr(0), gmpy2.div_2exp(bound, bits - _SPARE_BITS - 8)
    for p, q, far, near, factors in sides:
        first = far if p < 0 else min(far, p)  # a polynomial ends at z^p
        if first < near:
            continue
        starts = [_laurent(p, q, d, beta) for d in (first + 1, first)]
        factors = factors[far - first :]
        part = gmpy2.fsum(map(operator.mul, factors, _inward(p, q, first, near, beta, *starts)))
        # The error of a linear recurrence is in proportion to its rounding; a rough run shows it.
        with gmpy2.context(precision=53):
            rough = sum(map(operator.mul, factors, _inward(p, q, first, near, beta, *starts)))
        total += part
        error += gmpy2.div_2exp(abs(rough - part), bits - 53 - 16) / (1 + beta**2) ** (n + 1)
    return total / (1 + beta**2) ** (n + 1), error


def _laurent(p: int, q: int, d: int, beta: Any) -> Any:
    """Return Z_d = binomial(p, d) (-beta)^d F(d - p, -q; d + 1; beta^2), for d >= 0."""
    if 0 <= p < d:
        return mpfr(0)
    factor, square = _gauss.binomial_coefficient(-p, d) * beta**d, beta**2
    pairs = [(-q, 1), (d - p, d + 1)]
    # Euler's transformation gives a polynomial, or a shorter one. For p and q below 0 that cancels,
    # whereas the series has positive terms, and is short unless beta is near 1.
    if p < 0 and (q >= -p or (q < 0 and square > 0.5)):
        factor, pairs = factor * (1 - square) ** (p + q + 1), [(p + 1, 1), (d + 1 + q, d + 1)]
    bits = gmpy2.get_context().precision
    return factor * _gauss.to_precision(lambda: _gauss.series(pairs, square), bits - 16)


def _inward(p: int, q: int, far: int, near: int, beta: Any, beyond: Any, current: Any) -> list[Any]:
    """Return Z_d from d = far down to near, given the first and the one beyond it.

    (d - 1 - p) Z_(d-1) = (d (beta + 1/beta) + (q - p) beta) Z_d - (d + 1 + q) Z_(d+1).
    """
    values, step, offset = [current], beta + 1 / beta, (q - p) * beta
    for d in range(far, near, -1):
        inner = ((d * step + offset) * current - (d + 1 + q) * beyond) / (d - 1 - p)
        beyond, current = current, inner
        values.append(current)
    return values
