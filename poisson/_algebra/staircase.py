"""Adding up orders of a small parameter that are each known to a degree of their own.

Let the part of order n be known below the degree u(n) in some other variables. A plain sum would
keep only the degrees below the least u(n). But every unknown term also lies past the one limit

    degree + slope * n >= the least of u(n) + slope * n,

whatever the slope is, so a weighted limit can follow the staircase.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._base.numbers import Rational, simplest
from poisson._core import arguments
from poisson._core.arguments import as_series
from poisson._core.value import Series
from poisson._terms import ring
from poisson._terms.frames import Grading
from poisson._terms.remainder import (
    INFINITY,
    Floor,
    Orders,
    Remainder,
    floors_of_sum,
    grading_of,
    lowest_orders,
)

Steps = Mapping[Rational, Rational]  # a degree for each order


def sum_by_orders(
    parts: Mapping[Rational, Series], weights: Mapping[Any, Any], kept: Series | None = None
) -> Series:
    """Add up parts, under the limits that lose the least of what each of them knows.

    The caller guarantees that no term of a part, known or not, is of a lower order than its key.
    The terms of `kept`, which are all of one order, stay in the sum.
    """
    own, scale = arguments.as_grading((weights,), as_series(0))
    orders = {simplest(n * scale): f for n, f in parts.items() if not arithmetic.is_zero(f)}
    remainders = [arithmetic.bounds_of(f) for f in orders.values() if f._remainder]
    if not remainders:
        return arithmetic.add(list(parts.values()))
    end = min(remainder.orders.get(own, INFINITY) for remainder in remainders)
    within = {n: f for n, f in orders.items() if n < end}
    limits: list[Orders] = [{own: end} if end < INFINITY else {}]
    for other in {w: None for f in within.values() for w in arithmetic.orders_of(f) if w != own}:
        limits.append(_limit_along(within, own, other, kept))
    floors = dict(reduce(floors_of_sum, (remainder.floors for remainder in remainders)))
    if len(own) == 1 and (x := own[0][0]) in floors and not floors[x].unit:
        floors[x] = Floor(min(orders), math.lcm(*(n.denominator for n in orders)))
    return arithmetic.with_remainder(
        ring.add([f._body for f in parts.values()]),
        Remainder(lowest_orders(*limits), floors),
        any(f._approximate for f in parts.values()),
    )


def _limit_along(
    parts: Mapping[Rational, Series], own: Grading, other: Grading, kept: Series | None
) -> Orders:
    """Return one limit that holds whatever the parts leave out past their limits in `other`."""
    unknown = {
        n: degree for n, f in parts.items() if (degree := _order_in(f, other)) is not INFINITY
    }
    # An exact part has no use for more than the degrees that it holds.
    wanted = {n: _degree_above(f, other) for n, f in parts.items() if f} | unknown
    needed = {kept._body.degree_range(own)[0]: _degree_above(kept, other)} if kept else {}
    needed = {n: min(degree, unknown.get(n, INFINITY)) for n, degree in needed.items()}
    corners = [*wanted.items(), *needed.items()]
    slopes = {mpq(a - b) / (n - m) for m, a in corners for n, b in unknown.items() if m < n}
    unit = math.lcm(*(degree.denominator for degree in wanted.values()))

    def height(slope: Rational) -> Rational:
        return min(degree + slope * n for n, degree in unknown.items())

    def merit(slope: Rational) -> tuple[Any, ...]:
        top = height(slope)
        reach = {n: mpq(math.ceil((top - slope * n) * unit), unit) for n, _ in corners}
        return (
            all(reach[n] >= degree for n, degree in needed.items()),
            min(reach.values()) >= min(unknown.values()),  # no less than in a plain sum
            sum(min(reach[n], degree) for n, degree in wanted.items()),
            not slope,
            slope,
        )

    slope = max((0, *(x for x in slopes if x > 0)), key=merit)
    weights: dict[Any, Rational] = dict(other)
    for x, weight in own if slope else ():
        weights[x] = weights.get(x, 0) + slope * weight
    grading, scale = grading_of(weights)
    return {grading: simplest(height(slope) * scale)}


def _order_in(f: Series, grading: Grading) -> Rational:
    return arithmetic.orders_of(f).get(grading, INFINITY)


def _degree_above(f: Series, grading: Grading) -> Rational:
    """Return the first whole degree above those of the known terms."""
    return math.floor(f._body.degree_range(grading)[1]) + 1
