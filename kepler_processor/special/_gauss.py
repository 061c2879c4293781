"""Gauss's function F(a, b; c; z) at any precision, for rational a, b and c, and 0 <= z < 1.

Its power series needs some 1/(1 - z) terms. Near z = 1 it is summed in powers of w = 1 - z, by the
formulas 15.3.3, 15.3.6 and 15.3.11 of Abramowitz and Stegun (1964). Either sum may cancel, so each
comes with the sum of its terms' sizes, from which `to_precision` decides on more bits.

All but `to_precision` work in the gmpy2 context of the caller, which belongs to one thread.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq

Rational: TypeAlias = Any  # int or mpq
# The term n + 1 of a series is the term n, times z, times (a + n)/(b + n) for each pair (a, b).
Pairs: TypeAlias = Sequence[tuple[Rational, Rational]]
Sum: TypeAlias = tuple[Any, Any]  # a sum, and that of the sizes of its terms

_ROUNDING = 48  # the bits that the roundings of a long sum may spoil
_MOST_CANCELLED = 1 << 21  # bits; what cancels further is the zero of a polynomial


def to_precision(add_up: Callable[[], Sum], bits: int, *, negligible: int | None = None) -> Any:
    """Return a sum that is right to so many bits, or else to within 2^negligible."""
    working = bits + _ROUNDING + 24
    while working < bits + _MOST_CANCELLED:
        with gmpy2.context(precision=working):
            total, size = add_up()
            error = gmpy2.mul_2exp(size, _ROUNDING) / mpfr(2) ** working
            if gmpy2.mul_2exp(error, bits) <= abs(total):
                return total
            if negligible is not None and error < mpfr(2) ** negligible:
                return total if abs(total) > error else mpfr(0)
        working = max(2 * working, min(working + gmpy2.get_exp(size), _MOST_CANCELLED - 1))
    return mpfr(0)


def is_pole(x: Rational) -> bool:
    """Say whether x is one of 0, -1, -2 and so on, where Gamma is infinite and (x)_n ends."""
    return bool(x <= 0 and x.denominator == 1)


@lru_cache(maxsize=1024)
def _log_gamma(x: Rational, bits: int) -> tuple[Any, int]:
    extra = x.numerator.bit_length() + 16  # for the whole part of the logarithm, and near a pole
    with gmpy2.context(precision=bits + extra):
        logarithm, sign = gmpy2.lgamma(mpfr(x))
    return logarithm, sign


def _gamma_ratio(above: Sequence[Rational], below: Sequence[Rational]) -> Any:
    if any(map(is_pole, below)):
        return mpfr(0)
    bits = gmpy2.get_context().precision
    ups, downs = ([_log_gamma(x, bits) for x in side] for side in (above, below))
    with gmpy2.context(precision=max(x.precision for x, _ in ups + downs)):
        ratio = gmpy2.exp(sum(x for x, _ in ups) - sum(x for x, _ in downs))
    return ratio * math.prod(sign for _, sign in ups + downs)


def binomial_coefficient(s: Rational, n: int) -> Any:
    """Return (s)_n/n!, the coefficient of z^n in (1 - z)^-s."""
    if is_pole(s):
        return (-1) ** (n % 2) * binomial_coefficient(1 - s - n, n) if n <= -s else mpfr(0)
    p, q = int(s.numerator), int(s.denominator)
    if q == 1 and min(n, p) < 1000:
        return mpfr(gmpy2.comb(p + n - 1, min(n, p - 1)))
    if n < max(500, gmpy2.get_context().precision):
        return mpfr(math.prod(range(p, p + n * q, q))) / (q**n * math.factorial(n))
    return _gamma_ratio([s + n], [s, n + 1])


def terms(pairs: Pairs, z: Any) -> Iterator[Any]:
    """Yield the terms of a series that starts with 1, until the rest is below its rounding."""
    whole = [[int(i) for x in pair for i in (x.numerator, x.denominator)] for pair in pairs]
    term = size = mpfr(1)
    rounding = mpfr(2) ** (_ROUNDING - 12 - gmpy2.get_context().precision)
    for n in itertools.count():
        yield term
        above = below = 1
        for a, a_over, b, b_over in whole:
            above *= (a + n * a_over) * b_over
            below *= (b + n * b_over) * a_over
        if not above:
            return
        term = term * z * above / below
        if n % 4 < 3:
            continue
        size += abs(term)
        if abs(term) <= rounding * size and all(b + n > 0 for _, b in pairs):
            # Each factor now goes to 1 and not past it, so the rest is below a geometric series.
            ratio = z * math.prod(max(1, abs(mpq(a + n)) / (b + n)) for a, b in pairs)
            if abs(term) <= rounding * size * (1 - ratio):
                return


def series(pairs: Pairs, z: Any) -> Sum:
    """Add up `terms`."""
    total, size, rest = mpfr(0), mpfr(0), terms(pairs, z)
    while run := list(itertools.islice(rest, 256)):
        total, size = sum(run, total), sum(map(abs, run), size)
    return total, size


class Part(NamedTuple):
    """One of the two series about z = 1, by its terms at a given w.

    At t w it is t^power times the sum of (plain[n] + logs[n] log t) t^n.
    """

    power: Rational
    plain: list[Any]
    logs: list[Any]


def about_one(a: Rational, b: Rational, c: Rational, w: Any) -> list[Part] | None:
    """Return the terms of F(a, b; c; 1 - w), or None where 15.3.11 has a pole."""
    m, shift = c - a - b, 0
    if m < 0:  # Euler's F(a, b; c; z) = w^m F(c - a, c - b; c; z)
        a, b, m, shift = c - a, c - b, -m, m
    if m.denominator == 1 and (is_pole(c - a) or is_pole(c - b)):
        return None
    parts, scale = [], w ** mpfr(shift)
    if m and (factor := scale * _gamma_ratio([c, m], [c - a, c - b])):
        regular = terms([(a, 1), (b, 1 - m)], w) if m.denominator > 1 else _finite(a, b, m, w)
        parts.append(Part(shift, [factor * term for term in regular], []))
    scale *= w ** mpfr(m)
    singular = terms([(a + m, 1), (b + m, m + 1)], w)
    if m.denominator > 1:
        if factor := scale * _gamma_ratio([c, -m], [a, b]):
            parts.append(Part(shift + m, [factor * term for term in singular], []))
    elif factor := scale * _gamma_ratio([c], [a, b, m + 1]) * (1 if m % 2 else -1):
        # Each term has log w + psi(a + m + n) + psi(b + m + n) - psi(1 + n) - psi(1 + m + n).
        places = (a + m, 1), (b + m, 1), (1, -1), (1 + m, -1)
        bracket = gmpy2.log(w) + sum(sign * _digamma(x) for x, sign in places)
        logs, plain = [factor * term for term in singular], []
        for n, term in enumerate(logs):
            plain.append(term * bracket)
            bracket += sum(mpq(sign) / (x + n) for x, sign in places)
        parts.append(Part(shift + m, plain, logs))
    return parts


def _finite(a: Rational, b: Rational, m: Rational, w: Any) -> Iterator[Any]:
    """Yield the m terms of F(a, b; 1 - m; w) that come before its pole."""
    term = mpfr(1)
    yield term
    for n in range(int(m) - 1):
        term = term * w * ((a + n) * (b + n)) / ((n + 1) * (n + 1 - m))
        yield term


def _digamma(x: Rational) -> Any:
    return gmpy2.digamma(mpfr(x, gmpy2.get_context().precision + x.numerator.bit_length()))


def is_near_one(a: Rational, b: Rational, c: Rational, z: Rational) -> bool:
    """Say whether the series in 1 - z is the less work, as counted in terms."""
    w, bits = 1 - z, gmpy2.get_context().precision
    if 4 * w > 1 or is_pole(a) or is_pole(b):
        return False
    # Those terms rise at first as the ones of exp(-x) do, and so cancel by 3 x bits or so.
    x = w * max(abs(a), abs(b))
    gammas = 300 + bits**2 // 500  # the cost of the Gamma functions, in terms
    steps = gammas + abs(c - a - b) + (bits + 4 * x) * (1 + x / 1000)
    return bool(w * steps < bits + max(a + b - c, 0))  # the series in z takes that over w


def gauss(a: Rational, b: Rational, c: Rational, z: Rational) -> Sum:
    """Return F(a, b; c; z), and the size of its terms."""
    w = mpfr(1 - z)
    if not (is_pole(a) or is_pole(b)) and (is_pole(c - a) or is_pole(c - b)):
        total, size = series([(c - a, 1), (c - b, c)], mpfr(z))
        scale = w ** mpfr(c - a - b)
        return scale * total, scale * size
    if is_near_one(a, b, c, z) and (parts := about_one(a, b, c, w)):
        total = gmpy2.fsum(x for part in parts for x in part.plain)
        return total, gmpy2.fsum(abs(x) for part in parts for x in part.plain + part.logs)
    return series([(a, 1), (b, c)], mpfr(z))
