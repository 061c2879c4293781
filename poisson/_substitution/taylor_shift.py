"""Substituting x + small for x, by Taylor's series in the derivatives of the whole function.

Near the identity this takes a few long products, where going term by term would take a short one
for each divisor, harmonic and power.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives
from poisson._base.numbers import EXACT, Rational, simplest
from poisson._core.arguments import all_symbols
from poisson._core.value import Series, variable_of
from poisson._terms import growth
from poisson._terms.frames import Grading
from poisson._terms.remainder import (
    INFINITY,
    Floor,
    Remainder,
    floors_of_powers,
    floors_of_product,
    plus,
)
from poisson._terms.symbols import Symbol, in_order


class _Shift(NamedTuple):
    variable: Symbol
    size: Series
    degree: Rational
    gain: Rational  # the degree, less what a derivative by the variable costs


def shifted(f: Series, images: Mapping[Symbol, Series]) -> Series | None:
    """Return f at the images, if one of its limits makes each a small change of its variable."""
    if f._remainder is None or any(s.definition for s in (*images, *f._remainder.limited)):
        return None
    if not all(s in g._body.frame.power_column for s, g in images.items()):
        return None
    sizes = {s: images[s] - variable_of(s) for s in in_order(images)}
    if any(arithmetic.holds_implicitly(g._body, f._remainder.limited) for g in sizes.values()):
        return None
    if any(u.definition for g in sizes.values() if g._remainder for u in g._remainder.limited):
        return None
    for grading, order in f._remainder.sorted_orders():
        degrees = {s: arithmetic.lowest_degree(size, grading) for s, size in sizes.items()}
        shifts = [
            _Shift(s, sizes[s], n, plus(n, -dict(grading).get(s, 0))) for s, n in degrees.items()
        ]
        lowest = arithmetic.lowest_degree(f, grading)
        if lowest > -INFINITY and all(0 < shift.gain < INFINITY for shift in shifts):
            for shift in shifts:
                if (steps := mpq(order - lowest) / shift.gain) > growth.MOST_STEPS:
                    x = shift.variable  # a polynomial in it may have fewer derivatives
                    steps = min(steps, derivatives.count_of_derivatives(f._body, x))
                    growth.require_few_steps(steps, f"Taylor's series in the shift of {x}")
            known = _taylor(f, shifts, grading, order, order - lowest)
            precision = min(EXACT, *(size._body.precision for size in sizes.values()))
            return known + arithmetic.unknown(_tail(f, shifts, grading, order), precision)
    return None


def _taylor(
    f: Series, shifts: Sequence[_Shift], grading: Grading, order: Rational, room: Rational
) -> Series:
    """Sum below an order, by Horner's rule; `room` is the gain that takes every term past it."""
    f = arithmetic.limit(f, {grading: order})
    if not shifts:
        return f
    (x, size, degree, gain), others = shifts[0], shifts[1:]
    parts: list[Series] = []
    while True:
        k = len(parts)
        parts.append(_taylor(f, others, grading, simplest(order - k * degree), room - k * gain))
        has_vanished = not f and len(arithmetic.orders_of(f)) == 1
        if (k + 1) * gain >= room or has_vanished or x not in all_symbols(f):
            break
        f = arithmetic.scale(derivatives.diff(f, x), mpq(1, k + 1))
        f = arithmetic.limit(f, {grading: simplest(order - (k + 1) * degree)})
    total = parts.pop()
    while parts:
        part = parts.pop()
        cap = {grading: simplest(order - len(parts) * degree)}
        total = part + arithmetic.sum_of_products([(size, total)], cap)
    return total


def _tail(f: Series, shifts: Sequence[_Shift], grading: Grading, order: Rational) -> Remainder:
    """Bound the terms not formed, which hold any derivative of f and any power of the shifts."""
    floors = dict(arithmetic.bounds_of(f).floors)
    for x in (shift.variable for shift in shifts if shift.variable in floors):
        floors[x] = Floor(0 if floors[x].is_polynomial else -INFINITY, floors[x].unit)
    for shift in shifts:
        powers = floors_of_powers(arithmetic.bounds_of(shift.size).floors)
        floors = dict(floors_of_product(floors, powers))
    return Remainder({grading: order}, floors)
