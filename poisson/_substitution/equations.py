"""A system of equations between series, and what can be said of it near a guess.

The known terms of the equations are kept apart from their remainders, and a guess is an exact
series. Newton's method works on the known terms alone. The remainders set the limits of the root.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives, powers
from poisson._algebra.divisors import reciprocal
from poisson._base.numbers import Rational, simplest
from poisson._core.value import Series, make
from poisson._errors import LimitError
from poisson._substitution.matrices import Matrix, reduced
from poisson._substitution.substitution import substitute
from poisson._terms import columns, ring
from poisson._terms.body import unit_term
from poisson._terms.frames import Grading
from poisson._terms.remainder import INFINITY, Orders, grading_of, lowest_orders, total_grading
from poisson._terms.symbols import Symbol

Point: TypeAlias = Mapping[Symbol, Series]


class System:
    """Equations, their unknowns, and the gradings of the small variables in the root."""

    def __init__(
        self, equations: Sequence[Series], unknowns: Sequence[Symbol], gradings: Sequence[Grading]
    ) -> None:
        self.equations = equations
        self.unknowns = unknowns
        self.gradings = gradings
        self.known = [make(f._body) for f in equations]
        # A degree, with no grading named, is one in the sum of them all.
        weights = dict(total_grading(gradings))
        self.total: Grading
        self._scale: Rational
        self.total, self._scale = grading_of(weights) if weights else ((), 1)
        self.small = weights.keys()

    @cached_property
    def jacobian(self) -> Matrix:
        return [[derivatives.diff(f, x) for x in self.unknowns] for f in self.known]

    def degree(self, f: Series) -> Rational:
        """Return the lowest degree of a known term, or infinity."""
        return f._body.degree_range(self.total)[0] if f else INFINITY

    def end(self, orders: Orders) -> Rational:
        """Return a degree from which every term lies past these limits, or infinity."""
        ends = [orders.get(self.total, INFINITY)]
        if all(w in orders for w in self.gradings):
            ends.append(simplest(sum(orders[w] for w in self.gradings) * self._scale))
        return min(ends)

    def closed(self, orders: Orders) -> Orders:
        """Add a limit in the whole degree, if these have no end but count every small variable."""
        counted = dict(total_grading(orders))
        if self.end(orders) < INFINITY or not self.small <= counted.keys():
            return orders
        ratio = max(mpq(weight, counted[s]) for s, weight in self.total)
        return self.below(math.ceil(ratio * sum(orders.values())), orders)

    def below(self, degree: Rational, orders: Orders | None = None) -> Orders:
        return lowest_orders({self.total: degree}, orders or {}) if self.total else {}

    def split(self, f: Series, degree: Rational) -> tuple[Series, Series]:
        """Return the known terms through this degree, and those above it."""
        if not self.total:
            return make(f._body), make(ring.scaled(f._body, 0))
        parts = columns.by_degree(f._body, self.total)
        zero = ring.scaled(f._body, 0)
        low = ring.add([zero, *(part for n, part in parts.items() if n <= degree)])
        high = ring.add([zero, *(part for n, part in parts.items() if n > degree)])
        return make(low), make(high)

    def from_degree(self, f: Series, degree: Rational) -> Series:
        """Drop the lower terms, where they are known to be zero but for rounding or relations."""
        parts = columns.by_degree(f._body, self.total)
        zero = ring.scaled(f._body, 0)
        return make(ring.add([zero, *(part for n, part in parts.items() if n >= degree)]))

    def lowest_terms(
        self, row: Sequence[Series], point: Point, bound: Rational, above: Rational | None = None
    ) -> list[Series]:
        """Return the values as far as the first term of any, or else as far as the bound.

        Only terms of a degree `above` the given one count.
        """
        degree = 1
        while True:
            values = [value_at(f, point, self.below(degree)) for f in row]
            values = [reduced(f if above is None else self.split(f, above)[1]) for f in values]
            if any(values) or degree >= bound:
                return values
            degree = min(2 * degree, bound)

    @property
    def bits(self) -> int:
        """The precision, to which every equation has been brought."""
        return self.known[0]._body.precision


def substituted(f: Series, point: Point) -> Series:
    """Substitute in an exact series. Where it divides by a sum, that becomes a literal divisor."""
    sums = {
        s: -n
        for s, n in f._body.lowest_exponents().items()
        if n < 0 and s in point and f._body.frame.unit_of[s] == 1
        if len(powers.lowest_part(point[s])) > 1
    }
    if not sums:
        return substitute(f, point)
    value = substitute(f * make(unit_term(sums)), point)
    return math.prod((reciprocal(point[s]) ** n for s, n in sums.items()), start=value)


def value_at(f: Series, point: Point, orders: Orders) -> Series:
    """Return the terms within these limits of an exact series at an exact point."""
    if not orders or not f:
        return substituted(f, point)
    # A small unknown may be a divisor, so its first term must show.
    lows = [{w: arithmetic.lowest_known(x, w) + 1 for w in orders} for x in point.values()]

    def attempt(working: Orders) -> Series:
        images = {
            s: arithmetic.limit(x, {w: max(n, low[w]) for w, n in working.items()}) if x else x
            for (s, x), low in zip(point.items(), lows, strict=True)
        }
        return arithmetic.limit(substituted(f, images), working)

    value = arithmetic.limit(arithmetic.with_guard_orders(orders, attempt), orders)
    if arithmetic.orders_of(value) != orders:
        raise LimitError(
            f"no term of the solution can be vouched for: {f._brief()} has no expansion about the "
            "start within the limits; use one weighted limit over all the small variables"
        )
    return make(value._body)


def product(a: Sequence[Sequence[Series]], b: Sequence[Sequence[Series]], cap: Orders) -> Matrix:
    """Multiply matrices of exact series, forming no term past the cap."""
    return [
        [
            make(arithmetic.sum_of_products(zip(row, column, strict=True), cap)._body)
            for column in zip(*b, strict=True)
        ]
        for row in a
    ]


def times(matrix: Matrix, vector: Sequence[Series], cap: Orders) -> list[Series]:
    return [entry for (entry,) in product(matrix, [[x] for x in vector], cap)]
