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
from typing import Any

import gmpy2
import numpy as np

from poisson.internal import Floats

BITS = 128  # of the logarithms of factorials
_FEW_POINTS = 24  # up to here Python's floats are quicker than arrays
_MOST_POINTS = 1 << 13  # in one run of the recurrence, so that they stay in the cache


@lru_cache(maxsize=4096)
def log_factorial(n: int) -> Any:
    with gmpy2.context(precision=BITS):
        return gmpy2.log(gmpy2.fac(n)) if n < 5000 else gmpy2.lngamma(n + 1)


def wigner(l: int, m: int, j: int, angles: Floats, log_scale: Any) -> Floats:
    """Return exp(log_scale) (-1)^(m-j) d^l_{m,j}, which is infinite past the range of floats."""
    a, b, n = abs(m - j), abs(m + j), l - max(abs(m), abs(j))
    s, c, sign = np.sin(angles.ravel() / 2), np.cos(angles.ravel() / 2), (-1) ** max(0, j - m)
    values, is_low = np.empty_like(s), np.abs(s) <= np.abs(c)
    with np.errstate(over="ignore", under="ignore"):
        if is_low.any():
            values[is_low] = sign * _half(n, a, b, s[is_low], c[is_low], log_scale)
        if not is_low.all():
            values[~is_low] = sign * (-1) ** n * _half(n, b, a, c[~is_low], s[~is_low], log_scale)
    return values.reshape(angles.shape)


def _half(n: int, a: int, b: int, s: Floats, c: Floats, log_scale: Any) -> Any:
    """Return the values where |s| <= |c|."""
    with gmpy2.context(precision=BITS):
        top, high, low, bottom, of_a = map(log_factorial, (n + a + b, n + a, n + b, n, a))
        constant = (log_scale + (top + high - low - bottom) / 2 - of_a) / gmpy2.const_log2()
        whole = int(constant)
        factor = float(gmpy2.exp2(constant - whole))
    squares = s * s
    if len(s) <= _FEW_POINTS:
        jacobi, exponents = np.array([_jacobi(n, a, b, x, math) for x in squares.tolist()]).T
    else:
        runs = np.array_split(squares, len(s) // _MOST_POINTS + 1)
        jacobi, exponents = np.concatenate([_jacobi(n, a, b, x, np) for x in runs], axis=1)
    of_s, exponents_of_s = _power(s, a)
    # c is near 1, so its own rounding would count b times.
    logarithm = np.log1p(-squares) * (b / 2)
    exponents_of_c = np.trunc(logarithm / 512) * 739  # 739 log 2 is near 512
    of_c = np.exp(logarithm - exponents_of_c * math.log(2)) * (np.sign(c) if b % 2 else 1)
    exponents = exponents + exponents_of_s + exponents_of_c + whole
    exponents = np.minimum(np.maximum(exponents, -4000), 4000).astype(np.int32)
    return np.ldexp(factor * jacobi * of_s * of_c, exponents)


def _power(x: Floats, n: int) -> tuple[Any, Any]:
    """Return x^n as a mantissa and a power of two."""
    mantissa, exponent = np.frexp(x)
    power, total = mantissa ** (n % 500), exponent * float(n)
    if n >= 500:
        rest, more = _power(mantissa**500, n // 500)
        power, total = power * rest, total + more
    power, more = np.frexp(power)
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
