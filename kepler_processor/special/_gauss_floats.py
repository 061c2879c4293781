"""The two series of `_gauss`, summed in floats over arrays.

Each sum comes with the sum of its terms' sizes. The points at which it cancels, or leaves the range
of floats, are left to the caller, who sums them in more bits.
"""

import math
from functools import lru_cache
from typing import Any

import gmpy2
import numpy as np
from numpy.polynomial.polynomial import polyval

from kepler_processor.special._gauss import Pairs, Rational, about_one
from poisson.internal.types import Floats

# Of 1 - z. The power series takes 20,000 terms here, and its roundings reach 1e-14.
NEAR_ONE = 2e-3
_MOST_CANCELLATION = 40
_MOST_HELD = 1 << 18  # terms, over all the points
_SMALL = 1e-280  # far enough above an underflow for the terms that follow


def is_accurate(sums: Floats, sizes: Floats) -> Any:
    """Say where a sum has neither overflowed nor lost more than a few bits by cancellation."""
    return np.isfinite(sizes) & (sizes <= _MOST_CANCELLATION * np.abs(sums))


def _steps(pairs: Pairs, start: int, length: int) -> tuple[Floats, Floats, float]:
    """Return the numbers of some terms, their ratios over z, and a bound on all later ratios."""
    n, steps, bound = np.arange(start, start + length, dtype=np.float64), np.ones(length), 1.0
    for pair in pairs:
        whole = [int(i) for x in pair for i in (x.numerator, x.denominator)]
        if max(map(abs, whole)) >> 52:
            return n, steps * np.nan, bound
        # Whole numbers add without rounding, whereas a rounded a or b would bias every step.
        a, a_over, b, b_over = map(float, whole)
        steps *= ((a + n * a_over) * b_over) / ((b + n * b_over) * a_over)
        # The factor goes to 1 and not past it. No caller has a b below 0.
        bound *= max(1, abs(a / a_over + start + length) / (b / b_over + start + length))
    return n + 1, steps, bound


_first_steps = lru_cache(maxsize=1024)(_steps)


def power_series(pairs: Pairs, z: Floats, excess: Floats | None = None) -> tuple[Floats, Floats]:
    """Sum `_gauss.terms`. The true argument is z (1 + excess), which the nth term feels n times."""
    sums, sizes, last = np.ones((3, len(z)))
    active, start = np.arange(len(z)), 0
    while len(active):
        left = z[active]
        needed = start + 8 + int(-44 / math.log(max(left.max(), 1e-3)))
        length = max(8, min(needed, _MOST_HELD // len(active)) // 8 * 8)
        source = _steps if start or length > 512 else _first_steps
        numbers, steps, bound = source(tuple(pairs), start, length)
        terms = last[active, None] * np.cumprod(steps * left[:, None], axis=1)
        added = terms.sum(axis=1)
        if excess is not None:
            added += excess[active] * np.einsum("ij,j", terms, numbers)
        sums[active] += added
        sizes[active] += np.abs(terms).sum(axis=1)
        last[active], start = terms[:, -1], start + length
        rest = np.abs(terms[:, -1])  # what follows is below a geometric series
        is_open = rest > 1e-17 * np.maximum(1 - bound * left, 0) * sizes[active]
        active = active[is_open & np.isfinite(rest)]
    return sums, sizes


@lru_cache(maxsize=1024)
def _polynomials(a: Rational, b: Rational, c: Rational) -> tuple[float, list[Any]]:
    """Return the largest w that floats will serve, and the parts of F in powers of w over that."""
    with gmpy2.context(precision=128):
        # Past this the terms cancel. A power of two divides without rounding.
        reach = 2.0 ** -max(8, int(max(abs(a), abs(b), abs(c))).bit_length() - 2)
        polynomials = []
        for power, plain, logs in about_one(a, b, c, gmpy2.mpfr(reach)) or ():
            scale = max(map(abs, plain + logs))
            scaled = (np.array([float(x / scale) for x in xs] or [0.0]) for xs in (plain, logs))
            polynomials.append((float(power), scale, *scaled))
    return reach, polynomials


def series_about_one(
    a: Rational, b: Rational, c: Rational, w: Floats, factor: Any = 1
) -> tuple[Floats, Floats]:
    """Return a gmpy2 factor times F(a, b; c; 1 - w), for w below NEAR_ONE."""
    reach, parts = _polynomials(a, b, c)
    t = np.where(w <= reach, w / reach, np.nan)
    sums, sizes, logarithm = 0 * t if parts else np.nan * t, 0 * t, np.log(t)
    for power, scale, plain, logs in parts:
        with gmpy2.context(precision=64):
            weight = float(scale * factor)
        weights = (weight if abs(weight) > _SMALL else np.nan) * t**power
        sums += weights * (polyval(t, plain) + logarithm * polyval(t, logs))
        sizes += abs(weights) * (polyval(t, abs(plain)) - logarithm * polyval(t, abs(logs)))
    return sums, np.where(sizes > _SMALL, sizes, np.nan)
