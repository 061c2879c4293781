"""Setting a limit from the order that a user asks for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._base.numbers import Rational, rational_number, simplest
from poisson._core.arguments import as_grading
from poisson._core.value import Series, Variable, make
from poisson._errors import PoissonError
from poisson._terms.frames import Grading
from poisson._terms.remainder import POLYNOMIAL, Remainder


def truncate(f: Series, order: object, over: tuple[Any, ...]) -> Series:
    degree = rational_number(order, "the order")
    grading, scale = as_grading(over, f)
    if not over or not grading:
        raise PoissonError("say which variables the order counts, as in f.truncate(10, e)")
    for s, _ in grading:
        if s.is_angle or s.is_phase:
            raise PoissonError(f"{s} is an angle, and takes no limit; use select() or harmonic()")
    result = through_degree(f, degree * scale, grading)
    # A negative order is surely a slip, unless the series has negative degrees.
    if degree < 0 and not result and arithmetic.lowest_degree(f, grading) >= 0:
        raise PoissonError(
            f"the order is negative, {order}, but the series has no term of negative degree"
        )
    return result


def through_degree(f: Series, degree: Rational, grading: Grading) -> Series:
    """Limit f at the first degree past this one that its terms could have."""
    floors, visible = arithmetic.bounds_of(f).floors, f._body.frame.unit_of
    units = {s: floors.get(s, POLYNOMIAL).unit or visible.get(s, 1) for s, _ in grading}
    common = math.lcm(*units.values())
    step = mpq(math.gcd(*(weight * common // units[s] for s, weight in grading)), common)
    order = simplest((math.floor(degree / step) + 1) * step)
    result = arithmetic.limit(f, {grading: order})
    # Expanding a definition may have brought finer exponents.
    if result._body.degree_range(grading)[1] > degree:
        return through_degree(result, degree, grading)
    return result


def with_limit(f: Series, order: Any, weights: Mapping[Any, Any]) -> Series:
    """Declare the terms of this degree and above unknown, whatever degrees f seems to have."""
    grading, scale = as_grading((weights,), f)
    return arithmetic.limit(f, {grading: simplest(mpq(order) * scale)})


def exact_in(f: Series, variables: Iterable[Variable]) -> Series:
    """Drop the limits that count no variable but these."""
    if f._remainder is None:
        return f
    symbols = {x._symbol for x in variables}
    orders = {w: n for w, n in f._remainder.orders.items() if not dict(w).keys() <= symbols}
    return make(f._body, Remainder(orders, f._remainder.floors) if orders else None, f._approximate)
