"""Multiplying the kernel's terms by numbers, each class of them by its own."""

from __future__ import annotations

from collections.abc import Sequence

import gmpy2
import numpy as np
from gmpy2 import mpq

from poisson._base.memory import require_memory
from poisson._base.numbers import FLOAT, Rational, to_float
from poisson._kernel import native
from poisson._terms.body import Body, Integers, over_one_denominator

FloatFactor = tuple[float, float, int]  # (a, b, n) for a / b * 2^n

_GUARD_BITS = 64
_FLOAT_REACH = 1000  # floats have all their digits within so many bits of 1


def scaled_terms(
    terms: native.Terms, classes: Integers | None, factors: Sequence[Rational]
) -> native.Terms:
    """Multiply term i by factors[classes[i]]."""
    if not terms.floating:
        return terms.scaled(*over_one_denominator(factors), classes)
    return terms.scaled_floats([_float_factor(factor) for factor in factors], classes)


def _float_factor(factor: Rational) -> FloatFactor:
    """Write a factor for the kernel. The reciprocal of a float divides, which rounds only once."""
    top, bottom = int(factor.numerator), int(factor.denominator)
    twos = top.bit_length() - bottom.bit_length()
    if not -_FLOAT_REACH < twos < _FLOAT_REACH:
        return to_float(factor / mpq(2) ** twos), 1.0, max(-(2**30), min(twos, 2**30))
    if top.bit_count() == 1 and bottom.bit_length() - (bottom & -bottom).bit_length() < FLOAT:
        return 1.0, bottom / top, 0
    return top / bottom, 1.0, 0


def with_roots_as_numbers(body: Body, precision: int) -> native.Terms:
    """Take more bits of the roots until they outlast any cancellation, as in (sqrt(2) - 1)^50."""
    radicands, column = body.labels.radicands, body.frame.radical_column
    classes = body.column(column)
    imaginary = np.array([n < 0 for n in radicands], dtype=np.int64)[classes]
    # No sum of different roots is zero, so each of these parts must be left.
    parts = 2 * body.terms.numbers_without_last_label() + imaginary
    count, guard = 1 + np.count_nonzero(np.diff(parts)), _GUARD_BITS
    while True:
        bits = precision + guard
        require_memory(len(radicands) * 2.0 * bits, f"square roots to {bits} bits")
        roots = [mpq(gmpy2.isqrt(abs(n) << 2 * bits), 1 << bits) for n in radicands]
        terms = scaled_terms(body.terms, classes, roots).with_column(column, imaginary, guard)
        if len(terms) == count:
            return terms
        guard *= 2
