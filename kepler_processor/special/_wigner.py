"""Wigner's d^l_{m,j}(i) in floats, at any degree.

With s = sin(i/2), c = cos(i/2), a = |m - j|, b = |m + j| and n = l - max(|m|, |j|), it is

    sqrt((n + a + b)! (n + a)!/((n + b)! n!))/a!  s^a c^b  F(-n, n + a + b + 1; a + 1; s^2),

but for its sign. F is Jacobi's polynomial over its value at i = 0. Its recurrence in n is run on
the differences, in Reinsch's manner, which keeps the digits of a small s^2; past i = pi/2, s and c
change places. The factors are far outside the range of floats, so each carries a power of two.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from poisson.internal.types import Floats

_UNIT = 1 << 96  # logarithms to the base 2 are whole numbers of 1/_UNIT, and so add exactly
_FEW_POINTS = 12  # up to here Python's floats are quicker than arrays
_MOST_POINTS = 1 << 13  # in one run of the recurrence, so that they stay in the cache


@lru_cache(maxsize=4096)
def log_factorial(n: int) -> int:
    with gmpy2.context(precision=160):
        logarithm = gmpy2.log(gmpy2.fac(n)) if n < 5000 else gmpy2.lngamma(n + 1)
        return int(logarithm / gmpy2.const_log2() * _UNIT)


def wigner(l: int, m: int, j: int, angles: Floats, log_square: int) -> Floats:
    """Return (-1)^(m-j) d^l_{m,j} times a scale; it is infinite past the range of floats.

    The scale comes as the logarithm of its square, in the units of `log_factorial`.
    """
    a, b, n = abs(m - j), abs(m + j), l - max(abs(m), abs(j))
    sign = (-1) ** max(0, j - m)
    low, high = _Half(n, a, b, sign, log_square), _Half(n, b, a, sign * (-1) ** n, log_square)
    if angles.size <= _FEW_POINTS:
        pairs = [(math.sin(i / 2), math.cos(i / 2)) for i in angles.ravel().tolist()]
        found = [low.at(s, c, math) if abs(s) <= abs(c) else high.at(c, s, math) for s, c in pairs]
        mantissas, exponents = np.reshape(found, (-1, 2)).T
    else:
        s, c = np.sin(angles.ravel() / 2), np.cos(angles.ravel() / 2)
        mantissas, exponents = both = np.empty((2, angles.size))
        is_low = np.abs(s) <= np.abs(c)
        for half, is_in, small, large in ((low, is_low, s, c), (high, ~is_low, c, s)):
            places = np.flatnonzero(is_in)
            for start in range(0, len(places), _MOST_POINTS):
                run = places[start : start + _MOST_POINTS]
                with np.errstate(under="ignore"):
                    both[:, run] = half.at(small[run], large[run], np)
    exponents = np.minimum(np.maximum(exponents, -4000), 4000).astype(np.int32)
    with np.errstate(over="ignore", under="ignore"):
        values: Floats = np.ldexp(mantissas, exponents)
    return values.reshape(angles.shape)


class _Half(NamedTuple):
    """The function where |s| <= |c|."""

    n: int
    a: int
    b: int
    sign: int
    log_square: int

    def at(self, s: Any, c: Any, library: Any) -> tuple[Any, Any]:
        """Return a mantissa and a power of two, for floats by `math`, or for arrays by NumPy."""
        (factor, exponent), squares = _constant(self), s * s
        jacobi, exponent_of_jacobi = _jacobi(self.n, self.a, self.b, squares, library)
        of_s, exponent_of_s = _power(s, self.a, library)
        # c is near 1, so its own rounding would count b times.
        logarithm = library.log1p(-squares) * (self.b / 2)
        exponent_of_c = library.trunc(logarithm / 512) * 739  # 739 log 2 is near 512
        of_c = library.exp(logarithm - exponent_of_c * math.log(2)) * (c / abs(c)) ** (self.b % 2)
        exponent += exponent_of_jacobi + exponent_of_s + exponent_of_c
        return factor * jacobi * of_s * of_c, exponent


@lru_cache(maxsize=64)
def _constant(half: _Half) -> tuple[float, int]:
    n, a, b, sign, log_square = half
    top, high, low, bottom, of_a = map(log_factorial, (n + a + b, n + a, n + b, n, a))
    exponent, rest = divmod(log_square + top + high - low - bottom - 2 * of_a, 2 * _UNIT)
    with gmpy2.context(precision=64):
        return sign * float(gmpy2.exp2(gmpy2.mpfr(rest) / (2 * _UNIT))), exponent


def _power(x: Any, n: int, library: Any) -> tuple[Any, Any]:
    """Return x^n as a mantissa and a power of two."""
    mantissa, exponent = library.frexp(x)
    power, total = mantissa ** (n % 500), exponent * float(n)
    if n >= 500:
        rest, more = _power(mantissa**500, n // 500, library)
        power, total = power * rest, total + more
    power, more = library.frexp(power)
    return power, total + more


def _steps(n: int, a: int, b: int) -> Iterator[list[tuple[float, float]]]:
    """Yield the recurrence's (A, B) in runs, each too short to leave the range of floats.

    With P_k the polynomials and D_k = P_k - P_(k-1), it is D_(k+1) = B D_k - A s^2 P_k.
    """
    length = 400 // (2 * n + a + b + 2).bit_length()
    for start in range(0, n, 100 * length):
        k = np.arange(start, min(start + 100 * length, n), dtype=np.float64)
        t, below = 2 * k + (a + b), (k + (a + 1)) * (k + (a + b + 1))
        A, B = (t + 1) * (t + 2) / below, k * (k + b) * (t + 2) / (below * np.maximum(t, 1))
        steps = list(zip(A.tolist(), B.tolist(), strict=True))
        yield from (steps[i : i + length] for i in range(0, len(steps), length))


@lru_cache(maxsize=8)
def _few_steps(n: int, a: int, b: int) -> list[list[tuple[float, float]]]:
    return list(_steps(n, a, b))


def _jacobi(n: int, a: int, b: int, square: Any, library: Any) -> tuple[Any, Any]:
    """Return F(-n, n + a + b + 1; a + 1; square) as a mantissa and a power of two."""
    value, difference, exponent = 0 * square + 1, 0 * square, 0 * square
    for steps in _few_steps(n, a, b) if n < 10_000 else _steps(n, a, b):
        for A, B in steps:
            difference = B * difference - A * square * value
            value = value + difference
        _, shift = library.frexp(abs(value) + abs(difference))
        value, difference = library.ldexp(value, -shift), library.ldexp(difference, -shift)
        exponent = exponent + shift
    return value, exponent
