"""Quantities found degree by degree: each homogeneous part is a Series, formed on demand.

The parts are kept apart since each has its own limit in m, and since those below the highest are
final, and need not be formed again.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache

from poisson import Series
from poisson.internal.algebra import sum_of_products


class Ledger:
    """The parts formed so far, of all the quantities of one problem."""

    def __init__(self, tidy: Callable[[Series], Series]) -> None:
        self.tidy = tidy
        self.parts: dict[int, dict[Graded, Series]] = defaultdict(dict)

    def forget(self, degree: int) -> None:
        """Call this when an unknown of the highest degree has changed."""
        self.parts.pop(degree, None)


class Graded:
    """A quantity whose part of degree d is `quantity[d]`."""

    def __init__(self, ledger: Ledger, rule: Callable[[int], Series]) -> None:
        self.ledger, self._rule = ledger, rule

    def __getitem__(self, degree: int) -> Series:
        known = self.ledger.parts[degree]
        if self not in known:
            known[self] = self.ledger.tidy(self._rule(degree))
        return known[self]

    def __add__(self, other: Graded) -> Graded:
        return Graded(self.ledger, lambda d: self[d] + other[d])

    def __sub__(self, other: Graded) -> Graded:
        return Graded(self.ledger, lambda d: self[d] - other[d])

    def __mul__(self, other: Graded) -> Graded:
        """Where a part of the left factor is zero, its partner is not formed."""

        def products(d: int, degrees: Iterable[int]) -> Series:
            needed = (j for j in degrees if self[j] or self[j].limits)
            return sum_of_products((self[j], other[d - j]) for j in needed)

        inner = cache(lambda d: products(d, range(1, d)))
        return Graded(self.ledger, lambda d: inner(d) + products(d, {0, d}))

    def times(self, factor: Series | Fraction) -> Graded:
        """Multiply by something of degree 0."""
        return Graded(self.ledger, lambda d: self[d] * factor)

    def euler(self) -> Graded:
        """Multiply each part by its degree. This obeys the rules of a derivative."""
        return Graded(self.ledger, lambda d: self[d] * d)

    def power(self, exponent: Fraction, leading: Series, inverse: Series) -> Graded:
        """Solve f p' = exponent f' p, given that power of the part of degree 0 and its inverse."""

        @cache
        def inner(d: int) -> Series:
            pairs = ((self[j] * ((exponent + 1) * j / d - 1), power[d - j]) for j in range(1, d))
            return sum_of_products(pairs)

        def rule(d: int) -> Series:
            if d == 0:
                return leading
            return self.ledger.tidy(inner(d) + self[d] * (leading * exponent)) * inverse

        power = Graded(self.ledger, rule)
        return power

    def over(self, divisor: Graded, inverse: Series) -> Graded:
        """Divide what has no part of degree 0, given the inverse of that part of the divisor."""

        @cache
        def inner(d: int) -> Series:
            return sum_of_products((divisor[j], quotient[d - j]) for j in range(1, d))

        quotient = Graded(self.ledger, lambda d: self.ledger.tidy(self[d] - inner(d)) * inverse)
        return quotient
