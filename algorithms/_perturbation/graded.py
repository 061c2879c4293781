"""Quantities that are found degree by degree, with each homogeneous part formed once, on demand.

Write f = f_0 + f_1 + ..., where the series f_d has the degree d in the small quantities. The parts
of a product, a quotient and a power follow from parts of no higher degree:

    p = f g:    p_d = the sum of f_j g_(d-j), for j = 0, ..., d
    q = f/g:    q_d = (f_d - the sum of g_j q_(d-j), for j = 1, ..., d) / g_0
    p = f^k:    p_d = the sum of ((k + 1) j/d - 1) f_j p_(d-j) / f_0, for j = 1, ..., d

The last is Miller's recurrence (Knuth, The Art of Computer Programming, volume 2, §4.7). It is the
part of degree d of f E(p) = k E(f) p, where Euler's operator E multiplies each part by its degree.

A derivation states its equations once, in these quantities, and reads their part of degree d when
it comes to that degree. It may then correct the unknowns of degree d, and read that part again. The
terms with 0 < j < d cannot have changed, so they are kept. Each part has limits of its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache

from poisson import Series, sum_of_products


class KnownParts:
    """The parts formed so far of all the quantities of one problem, by degree.

    `chop` is applied to each new part, to drop the terms that are too small to matter.
    """

    def __init__(self, chop: Callable[[Series], Series]) -> None:
        self.chop = chop
        self.of_degree: dict[int, dict[Graded, Series]] = defaultdict(dict)

    def forget(self, degree: int) -> None:
        """Drop the parts of the highest degree, after an unknown of that degree has changed."""
        self.of_degree.pop(degree, None)


class Graded:
    """A quantity whose part of degree d is `quantity[d]`, which `rule(d)` forms when first read."""

    def __init__(self, known: KnownParts, rule: Callable[[int], Series]) -> None:
        self.known, self._rule = known, rule

    def __getitem__(self, degree: int) -> Series:
        parts = self.known.of_degree[degree]
        if self not in parts:
            parts[self] = self.known.chop(self._rule(degree))
        return parts[self]

    def __add__(self, other: Graded) -> Graded:
        return Graded(self.known, lambda d: self[d] + other[d])

    def __sub__(self, other: Graded) -> Graded:
        return Graded(self.known, lambda d: self[d] - other[d])

    def __mul__(self, other: Graded) -> Graded:
        """Where a part of the left factor is zero, the matching part of the right is not formed."""

        def products(d: int, degrees: Iterable[int]) -> Series:
            needed = (j for j in degrees if self[j] or self[j].limits)
            return sum_of_products((self[j], other[d - j]) for j in needed)

        inner = cache(lambda d: products(d, range(1, d)))
        return Graded(self.known, lambda d: inner(d) + products(d, {0, d}))

    def times(self, factor: Series | Fraction | int) -> Graded:
        """Multiply by something of degree 0."""
        return Graded(self.known, lambda d: self[d] * factor)

    def times_degree(self) -> Graded:
        """Apply Euler's operator E, which obeys the rules of a derivative."""
        return Graded(self.known, lambda d: self[d] * d)

    def power(self, exponent: Fraction, leading: Series, inverse: Series) -> Graded:
        """Return f^exponent, given `leading` = f_0^exponent and `inverse` = 1/f_0."""

        @cache
        def inner(d: int) -> Series:
            pairs = ((self[j] * ((exponent + 1) * j / d - 1), power[d - j]) for j in range(1, d))
            return sum_of_products(pairs)

        def rule(d: int) -> Series:
            if d == 0:
                return leading
            return self.known.chop(inner(d) + self[d] * (leading * exponent)) * inverse

        power = Graded(self.known, rule)
        return power

    def divided_by(self, divisor: Graded, inverse: Series) -> Graded:
        """Return f/g, given `inverse` = 1/g_0. The part f_0 must be zero."""

        @cache
        def inner(d: int) -> Series:
            return sum_of_products((divisor[j], quotient[d - j]) for j in range(1, d))

        quotient = Graded(self.known, lambda d: self.known.chop(self[d] - inner(d)) * inverse)
        return quotient
