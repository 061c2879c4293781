"""Factors that a row holds as an index into a table: literal divisors, and square roots.

However many different ones a series has, each sort costs its terms one column. The imaginary unit
is the square root of -1, so a complex coefficient is two rows that differ in their last label.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from poisson._terms.symbols import Interner, Symbol

if TYPE_CHECKING:
    from poisson._terms.body import Body


class Divisor:
    """A normalised polynomial that stands in denominators. Made by `divisor_of` alone."""

    def __init__(self, polynomial: Body) -> None:
        self.polynomial = polynomial
        self.symbols = polynomial.symbols
        self.order = (
            tuple(s.order for s in polynomial.frame.powers),
            polynomial.frame.units,
            polynomial.terms.rows().tolist(),
            polynomial.values(),
            polynomial.labels.radicands,
            polynomial.precision,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return divisor_of, (self.polynomial,)

    def __lt__(self, other: Divisor) -> bool:
        return self.order < other.order


_divisors: Interner[Divisor] = Interner()


def divisor_of(polynomial: Body) -> Divisor:
    return _divisors.get(polynomial, lambda: Divisor(polynomial))


Denominator: TypeAlias = tuple[tuple[Divisor, int], ...]  # in order, with positive powers


class Labels:
    """The tables. Each is in order and starts with the factor 1, whether or not a row uses it."""

    def __init__(self, denominators: tuple[Denominator, ...], radicands: tuple[int, ...]) -> None:
        self.denominators = denominators
        self.radicands = radicands  # free of squares; the root of -n is i times the root of n

    def __reduce__(self) -> tuple[Any, ...]:
        return labels_of, (self.denominators, self.radicands)

    @property
    def tables(self) -> tuple[tuple[Denominator, ...], tuple[int, ...]]:
        return self.denominators, self.radicands

    @cached_property
    def divisors(self) -> frozenset[Divisor]:
        return frozenset(d for denominator in self.denominators for d, _ in denominator)

    @cached_property
    def symbols(self) -> frozenset[Symbol]:
        return frozenset[Symbol]().union(*{d.symbols for d in self.divisors})


NO_LABELS = Labels(((),), (1,))


def labels_of(denominators: tuple[Denominator, ...], radicands: tuple[int, ...]) -> Labels:
    if len(denominators) == len(radicands) == 1:
        return NO_LABELS
    return Labels(denominators, radicands)


def denominator_table(denominators: Iterable[Denominator]) -> tuple[Denominator, ...]:
    # A dictionary keeps the runs that are already in order, which makes the sort cheap.
    return tuple(sorted(dict.fromkeys([(), *denominators])))


def radicand_table(radicands: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted({1, *radicands}, key=lambda n: (n < 0, abs(n))))


def denominator_product(a: Denominator, b: Denominator) -> Denominator:
    if not a or not b:
        return a or b
    powers = dict(a)
    for divisor, power in b:
        powers[divisor] = powers.get(divisor, 0) + power
    return tuple(sorted(powers.items()))


def radical_product(a: int, b: int) -> tuple[int, int]:
    """Write the product of two roots as a factor and a radicand."""
    shared = math.gcd(a, b)
    return -shared if a < 0 and b < 0 else shared, a * b // shared**2
