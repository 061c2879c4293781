"""What the algorithms may ask about the terms that a series leaves out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gmpy2 import mpq

from poisson._algebra import arithmetic, selection
from poisson._base.numbers import Rational, simplest
from poisson._core import arguments
from poisson._core.value import Series, Variable, make
from poisson._terms.remainder import INFINITY, Remainder, grading_of, lowest_orders


def may_hold(f: Series, x: Variable) -> bool:
    """Say whether a variable stands in f, or may stand in its unknown terms."""
    return x._symbol in arguments.all_symbols(f)


def lowest_possible_degree(f: Series, weights: Mapping[Any, Any]) -> Rational:
    """Bound from below the degree of every term of f, known or not. The bound may be infinite."""
    grading, scale = arguments.as_grading((weights,), f)
    low = arithmetic.lowest_degree(f, grading)
    return low if abs(low) == INFINITY else simplest(mpq(low) / scale)


def part_of_order(f: Series, order: Rational, weights: Mapping[Any, Any]) -> Series:
    """Return a homogeneous part, with each weighted limit read as one in the other variables."""
    own, scale = arguments.as_grading((weights,), f)
    part = selection.homogeneous_part(f, order, (weights,))
    if part._remainder is None:
        return part
    limits = []
    for grading, degree in part._remainder.orders.items():
        rest = dict(grading)
        slopes = {mpq(rest.pop(x, 0), weight) for x, weight in own}
        if len(slopes) > 1 or not rest:
            limits.append({grading: degree})
        else:
            other, factor = grading_of(rest)
            limits.append({other: simplest((degree - slopes.pop() * order * scale) * factor)})
    remainder = Remainder(lowest_orders(*limits), part._remainder.floors)
    return make(part._body, remainder, part._approximate)
