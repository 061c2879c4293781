"""Powers of a Fourier series with no small parameter, by Newton's iteration (Brumberg's RAISE).

The root y = A^(-1/q) solves y^-q = A, for which Newton's step needs no division:

    y <- y + y (1 - A y^q)/q.

At each point it converges if y starts between 0 and (q + 1)^(1/q) times the root. Any rational
power is then a product of whole powers of A and y. Each product drops its smallest terms, within
a budget that shrinks with the error of y.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import mpfr, mpq

from poisson._algebra import arithmetic, complex_forms
from poisson._algebra.selection import largest_coefficient
from poisson._base.numbers import FLOAT, Rational, rational_number, whole_number
from poisson._core.arguments import as_series
from poisson._core.types import Real, SeriesLike
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson._numerical.chopping import chop_to_budget, positive_float
from poisson._numerical.cutoff import large_pairs
from poisson._numerical.program import Program
from poisson._terms import ring
from poisson._terms.body import Body
from poisson._terms.symbols import in_order

_MOST_STEPS = 200
_MOST_TERMS = 200_000
_SAMPLES = 4096
_MOST_FACTORS = 10**6  # the numerator and the denominator of the exponent each count products
_LEAST_TOLERANCE = 1e-280  # amplitudes are measured in floats, down to far below the tolerance


def fourier_power(
    series: SeriesLike, exponent: Real, tolerance: Real, *, guess: SeriesLike | None = None
) -> Series:
    """Return a rational power of a Fourier series with numerical coefficients and no zero.

    Newton's step for y = A^(-1/q) is y + y (1 - A y^q)/q. It runs from `guess`, a rough value of
    the result, if that is near enough to help, or else from a constant that is sure to converge,
    until the sum of the amplitudes of the error is below `tolerance` times that of the result. The
    result is approximate, in floats unless the series has a higher precision. The exponent's
    numerator and denominator are at most 10^6, and the tolerance is at least 1e-280.

    >>> import poisson as ps
    >>> from fractions import Fraction
    >>> S = ps.angles("S")
    >>> inverse_distance = ps.fourier_power(1.25 - ps.cos(S), Fraction(-1, 2), 1e-12)
    >>> round(inverse_distance.coefficient(ps.cos(S)), 10)  # a Laplace coefficient at alpha = 1/2
    0.5558661979
    """
    f, unit = _in_own_unit(_fourier_series(series, "the series"))
    power = mpq(rational_number(exponent, "the exponent"))
    error = positive_float(tolerance, "the tolerance")
    if power >= 0 and power.denominator == 1:
        return arithmetic.scale(f, unit) ** int(power)
    whole_number(power.numerator, "the numerator of the exponent", most=_MOST_FACTORS)
    whole_number(power.denominator, "the denominator of the exponent", most=_MOST_FACTORS)
    if error < _LEAST_TOLERANCE:
        raise PoissonError(f"the tolerance must be at least {_LEAST_TOLERANCE}, not {tolerance!r}")
    sign = _sign_of(f, unit, power, error)
    # Scaled to the norm 1, the series is at most 1, so the iteration may start from 1.
    scale = as_series(sign * mpq(f.norm())).with_precision(f.precision)
    start = None
    if guess is not None:
        rough = _fourier_series(guess, "the guess")
        rough = rough.with_precision(rough.precision or FLOAT)
        start = arithmetic.in_full_range(lambda y, x: y / (x * unit) ** power, rough, scale)
        start = start if _is_near(start, f / scale, power) else None
    try:
        with np.errstate(over="raise"):
            result = _power_of_normalised(f / scale, power, error, start)
    except (OverflowError, FloatingPointError):
        raise _too_wide(power) from None
    result = arithmetic.in_full_range(lambda y, x: y * (x * unit) ** power, result, scale)
    return make(result._body, None, True)


def _in_own_unit(f: Series) -> tuple[Series, Rational]:
    """Divide by a power of two, so that floats can measure the terms, and return that too."""
    largest = largest_coefficient(f) or mpq(1)
    unit = mpq(2) ** (largest.numerator.bit_length() - largest.denominator.bit_length())
    return (f / unit).with_precision(f.precision or FLOAT), unit


def _fourier_series(value: object, what: str) -> Series:
    f = complex_forms.to_trigonometric(as_series(value))
    body = f._body
    if body.frame.powers or body.has_divisors or f._remainder or body.labels.radicands[-1] < 0:
        raise PoissonError(
            f"{what} must be a real Fourier series with numbers for coefficients, but is "
            f"{f._brief()}; put numbers for its power variables with subs()"
        )
    return f


def _sign_of(f: Series, unit: Rational, power: Rational, error: float) -> int:
    """Return the sign that the series keeps, or say why the iteration would fail."""
    sign = -1 if power.denominator == 1 and f.coefficient(1) < 0 else 1
    least = _least_value(lambda x: sign * x, f) / f.norm() if f else 0
    problem = f"the iteration for the power {power} cannot converge"
    if least <= 2.0 ** (4 - FLOAT):
        lowest = mpfr(mpq(sign * least * f.norm()) * unit, FLOAT)
        raise PoissonError(
            f"{problem}: the series reaches {lowest:.3g}, but must keep away from "
            f"zero{'' if power.denominator == 1 else ' and be positive'}"
        )
    if (attainable := 2.0**-f._body.precision / least) > error:
        raise PoissonError(
            f"{problem} to the tolerance: rounding alone leaves {attainable:.1e}; "
            "ask for less, or use with_precision()"
        )
    if power * math.log2(least) >= sys.float_info.max_exp:
        raise _too_wide(power)
    return sign


def _too_wide(power: Rational) -> PoissonError:
    return PoissonError(
        f"the values of the power {power} of this series span more than the range of floats; "
        "take a lower power"
    )


def _is_near(start: Series, f: Series, power: Rational) -> bool:
    """Tell whether to start from the guess, and refuse one from which the steps go astray."""
    q = int(power.denominator)
    low = _least_value(lambda y, x: y / x ** float(power), start, f)
    high = -_least_value(lambda y, x: -y / x ** float(power), start, f)
    if q % 2 == 0 and high < 0:  # an even root has two signs
        low, high = -high, -low
    bound = (q + 1) ** (1 / q)
    if not (low > 0 and high < bound):
        raise PoissonError(
            f"the guess is too far off: it is from {low:.3g} to {high:.3g} times the true value, "
            f"and must keep between 0 and {bound:.3g}"
        )
    # Further off, a step is less than the error that it leaves, and may pass for convergence.
    return low**q > 0.5 and high**q < 1.5


def _least_value(function: Callable[..., Any], *series: Series) -> float:
    """Sample a function of the series over all the angles, then ever closer about its lowest."""
    angles = in_order({s for f in series for s in f._body.frame.angles})
    values_at, random = Program([f.to_float() for f in series], angles), np.random.default_rng(0)
    best, reach = np.zeros((len(angles), 1)), math.pi
    for count in [_SAMPLES] + [_SAMPLES // 32] * 60:
        points = np.hstack([best, best + random.uniform(-reach, reach, (len(angles), count))])
        values = np.atleast_1d(function(*values_at(*points)))
        best, reach = points[:, [values.argmin()]], 0.7 * reach
    return float(values.min())


def _power_of_normalised(f: Series, power: Rational, error: float, start: Series | None) -> Series:
    p, q = int(power.numerator), int(power.denominator)
    if start is not None:  # then Newton's step must be that for the result itself
        base = f if p < 0 else _inverse_root(f, 1, error / (4 * p), None)
        return _inverse_root(base ** abs(p), q, error, start)
    # f^(p/q) = f^whole * (f^(-1/q))^count
    whole = max(0, -(-p // q))
    count = whole * q - p
    root = _inverse_root(f, q, error / (4 * count), None)
    if whole:  # the factor f cancels most of the root, but none of its error
        root = _inverse_root(f, q, error / (4 * count * root.norm() ** count), root)
    result = f**whole
    for _ in range(count):
        result = _times(result, root, error / (4 * count) * (1 if whole else root.norm()))
    return result


def _times(a: Series, b: Series, budget: float) -> Series:
    pairs, left = _pairs_within(a, b, budget)
    return chop_to_budget(make(ring.sum_of_products(pairs)), left)


def _one_less_product(a: Series, b: Series, budget: float) -> Series:
    """Return 1 - a b to its last digits, which an ordinary sum would drop as rounding error."""
    precision = min(a._body.precision, b._body.precision)
    a, b = a.with_precision(precision), b.with_precision(precision)
    pairs, left = _pairs_within(-a, b, budget)
    one = (a**0)._body
    return chop_to_budget(make(ring.sum_with_noise([*pairs, (one, one)])), left)


def _pairs_within(a: Series, b: Series, budget: float) -> tuple[list[tuple[Body, Body]], float]:
    """Return the parts of a product that matter, and what the others leave of the budget."""
    threshold = budget / (64 * (len(a) + len(b)) + 1)
    pairs, skipped, _ = large_pairs(a, b, threshold)
    if skipped > budget / 2:
        pairs, skipped, _ = large_pairs(a, b, threshold * (budget / skipped) ** 2 / 64)
    return pairs, max(budget - skipped, 0)


def _inverse_root(a: Series, q: int, error: float, start: Series | None) -> Series:
    y = a**0 if start is None else start
    rounding = 2.0**-a._body.precision
    miss = least_miss = math.inf
    stalled = 0
    for _ in range(_MOST_STEPS):
        size = max(y.norm(), 1.0)
        # Early steps need few terms: no more than will be right after them.
        budget = max(error / 8, min(1e-3, miss**4) / 8)
        factor = a
        for remaining in reversed(range(1, q)):
            factor = _times(factor, y, budget / (q * size**remaining))
        step = _times(y, _one_less_product(factor, y, budget / q), budget * size) / q
        y = chop_to_budget(y + step, max(budget / size**q, error / 8))
        miss = step.norm() / size
        if miss <= error and budget <= error:
            return y if y.coefficient(1) > 0 else -y  # an even root has two signs
        stalled = stalled + 1 if least_miss <= miss < 1e-3 else 0
        least_miss = min(least_miss, max(miss, budget))  # a smaller step may have been chopped
        if not y or miss > 1e3 or len(y) > _MOST_TERMS or stalled > 3 or size**q * rounding > 1e-3:
            break
    cause = "the series comes too near zero"
    if least_miss < 1e-3:
        cause = "rounding hides the rest; ask for less, or use with_precision()"
    raise PoissonError(
        f"Newton's iteration does not converge to the tolerance: its best step changed the result "
        f"by {least_miss:.1e} of its norm, with {len(y)} terms at the end; {cause}"
    )
