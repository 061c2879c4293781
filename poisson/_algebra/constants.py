"""Powers and functions of constants: exact where they can be, and refused where they cannot."""

from __future__ import annotations

import math
from collections.abc import Callable

import gmpy2
from gmpy2 import mpq

from poisson._base.numbers import (
    EXACT,
    Number,
    Rational,
    fraction,
    read_number,
    require_modest_power,
    split_square,
    to_number,
    working_precision,
)
from poisson._core.text import body_text
from poisson._errors import DivisorError, PoissonError
from poisson._terms import ring
from poisson._terms.body import ONE, Body, constant, radical_sum

_GUARD_BITS = 32


def number_in(body: Body) -> Number:
    """Return a constant as a Fraction, float, complex, mpfr or mpc, or None if none can hold it."""
    scalar = body.scalar()
    if scalar is None or scalar.precision < EXACT:
        return scalar and to_number(*scalar)
    return None if scalar.imaginary else fraction(scalar.real)


def irrational(what: str) -> PoissonError:
    return PoissonError(
        f"{what} is irrational, and an exact series cannot hold it; put a variable in its place, "
        "or choose a precision first with to_float() or with_precision(bits)"
    )


def numerically(function: Callable[[Number], Number], body: Body, name: str = "a function") -> Body:
    """Return the principal value of a gmpy2 function at an inexact constant."""
    scalar = body.scalar()
    assert scalar is not None
    bits = body.precision + _GUARD_BITS
    argument = to_number(scalar.real, scalar.imaginary, bits)
    with working_precision(bits):
        result = function(argument)
        if gmpy2.is_nan(result):  # no real value
            result = function(gmpy2.mpc(argument))
        if not gmpy2.is_finite(result):
            raise PoissonError(f"{name} of {body_text(body)} is infinite, or too large to hold")
        value = read_number(result)
    assert value is not None
    return constant(value.real, value.imaginary, body.precision)


def power(body: Body, exponent: Rational) -> Body:
    """Return the principal value of a power of a constant."""
    if not body:
        if exponent < 0:
            raise DivisorError("division by zero")
        return body
    parts = body.radical_parts()
    if body.precision < EXACT:
        if parts.keys() == {1} and parts[1] < 0 and exponent.denominator == 2:
            # By way of the square root, so that the real part is exactly zero.
            return _whole_power(numerically(gmpy2.sqrt, body), exponent.numerator)
        return numerically(lambda x: x**exponent, body, f"the power {exponent}")
    growth = max(max(abs(v.numerator), v.denominator, abs(n)) for n, v in parts.items())
    require_modest_power(growth * len(parts), exponent)
    if exponent.denominator == 1:
        return _whole_power(body, int(exponent))
    root = _rational_root(parts[1], exponent.denominator) if parts.keys() == {1} else None
    if root is not None:
        return _whole_power(root, int(exponent.numerator))
    raise irrational(f"({body_text(body)})^({exponent})")


def _whole_power(body: Body, exponent: int) -> Body:
    parts = body.radical_parts()
    if parts.keys() == {1} and body.precision == EXACT:
        value = parts[1]
        return constant(value ** (exponent % 2 if abs(value) == 1 else exponent))
    if exponent < 0:
        body, exponent = _inverse(body), -exponent
    result = ONE
    for bit in bin(exponent)[2:]:
        result = ring.multiply(result, result)
        if bit == "1":
            result = ring.multiply(result, body)
    return result


def _rational_root(value: Rational, degree: int) -> Body | None:
    """Return a root that is rational, or the square root of a rational."""
    if value < 0 and degree != 2:
        return None
    order = degree if degree % 2 else degree // 2
    top, top_is_exact = gmpy2.iroot(abs(value.numerator), order)
    bottom, bottom_is_exact = gmpy2.iroot(value.denominator, order)
    if not (top_is_exact and bottom_is_exact):
        return None
    if degree % 2:
        return constant(mpq(top, bottom))
    (a, m), (b, n) = split_square(top), split_square(bottom)
    return radical_sum({m * n if value > 0 else -m * n: mpq(a, b * n)})


def _inverse(body: Body) -> Body:
    """Clear the roots from a denominator one at a time, each by a conjugate."""
    numerator = ONE
    while (parts := body.radical_parts()).keys() != {1}:
        if min(parts) < 0:
            changes_sign = {n: n < 0 for n in parts}
        else:
            factor = max(parts)  # narrowed until each radicand has all of it or none of it
            for n in parts:
                factor = shared if (shared := math.gcd(factor, n)) > 1 else factor
            changes_sign = {n: n % factor == 0 for n in parts}
        conjugate = radical_sum(
            {n: -v if changes_sign[n] else v for n, v in parts.items()}, body.precision
        )
        numerator, body = ring.multiply(numerator, conjugate), ring.multiply(body, conjugate)
    return ring.scaled(numerator, 1 / parts[1])


def cos_and_sin_of_pi_times(multiple: Rational) -> tuple[Body, Body]:
    """Return the exact cosine and sine of a multiple of pi/12."""
    steps = multiple * 12
    if steps.denominator != 1:
        raise irrational(f"the cosine or sine of {multiple} times pi")
    quarter = mpq(1, 4)
    step = radical_sum({6: quarter, 2: quarter, -6: quarter, -2: -quarter})  # exp(i pi/12)
    parts = _whole_power(step, int(steps % 24)).radical_parts()
    cosine = radical_sum({n: v for n, v in parts.items() if n > 0})
    return cosine, radical_sum({-n: v for n, v in parts.items() if n < 0})
