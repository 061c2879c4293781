"""The limits of a series that is differentiated along a vector field again and again.

The field has a rate for each variable. A sum of such derivatives, as in a Lie series, can stop
where no known term is left, provided that no derivative lowers a limited degree. For then the
unknown terms stay past the limits, however often they are differentiated.
"""

from collections.abc import Mapping
from functools import reduce

from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._base.numbers import Rational, simplest
from poisson._core.value import Series, Variable, make
from poisson._errors import LimitError
from poisson._terms import remainder
from poisson._terms.frames import Grading
from poisson._terms.remainder import INFINITY, Remainder

Field = Mapping[Variable, Series]

_ENOUGH = 8  # the degrees through which a definition is expanded, to find where it starts


def invariant(f: Series, field: Field) -> tuple[Series, Field]:
    """Return f and the rates that are not zero, under limits that no derivative lowers.

    A field may lower the degree in x while it raises that in eps. A limit in x then gives way to
    a weighted one in x and eps.
    """
    field = {x: rate for x, rate in field.items() if not arithmetic.is_zero(rate)}
    for w in (gradings := _gradings(f, field)):
        rises = {v: _rise(_known(field), v) for v in gradings if v != w}
        small = next((v for v, rise in rises.items() if 0 < rise < INFINITY), None)
        if small and (fall := -_rise(field, w)) > 0 and fall < INFINITY:
            slope = mpq(fall) / rises[small]
            f = _weighted(f, w, small, slope)
            field = {x: _weighted(rate, w, small, slope) for x, rate in field.items()}
    for w in _gradings(f, field):
        if _rise(field, w) < 0:
            raise LimitError(
                f"the generator may lower the limited degree in {', '.join(s.name for s, _ in w)}, "
                "so unknown terms could reach every degree; give both series one weighted limit "
                "that it raises, or drop the limit of an exact series with without_limits()"
            )
    return f, field


def is_raised(f: Series, field: Field) -> bool:
    """Say whether each derivative raises a degree in which f is limited, so that the sum ends."""
    orders = arithmetic.orders_of(f)
    return bool(orders) and _rise(_known(field), remainder.total_grading(orders)) > 0


def with_all_products(f: Series, field: Field) -> Series:
    """Let the unknown terms of f hold any product of the rates, as the later derivatives do."""
    if f._remainder is None:
        return f
    floors = (arithmetic.bounds_of(g).floors for g in (f, *field.values()))
    bounds = remainder.floors_of_powers(reduce(remainder.floors_of_sum, floors))
    return make(f._body, Remainder(f._remainder.orders, bounds), f._approximate)


def _gradings(f: Series, field: Field) -> list[Grading]:
    return list({w: None for g in (f, *field.values()) for w in arithmetic.orders_of(g)})


def _known(field: Field) -> Field:
    return {x: make(rate._body) for x, rate in field.items() if rate}


def _rise(field: Field, w: Grading) -> Rational:
    """Return the least by which a derivative along the field raises a weighted degree."""

    def rise(weight: int, rate: Series) -> Rational:
        return arithmetic.lowest_degree(arithmetic.limit(rate, {w: weight + _ENOUGH}), w) - weight

    return min((rise(dict(w).get(x._symbol, 0), f) for x, f in field.items()), default=INFINITY)


def _weighted(f: Series, w: Grading, small: Grading, slope: Rational) -> Series:
    """Replace the limit of f in w by the one in w + slope * small that follows from it."""
    if w not in arithmetic.orders_of(f) or (low := arithmetic.lowest_degree(f, small)) == -INFINITY:
        return f
    weights = {s: dict(w).get(s, 0) + slope * dict(small).get(s, 0) for s, _ in w + small}
    grading, scale = remainder.grading_of(weights)
    f = arithmetic.limit(f, {grading: simplest((arithmetic.orders_of(f)[w] + slope * low) * scale)})
    orders, floors = arithmetic.bounds_of(f)
    others = {v: n for v, n in orders.items() if v != w}
    return make(f._body, Remainder(others, floors), f._approximate)
