"""Reversion of near-identity maps (Brumberg's INVERS)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._algebra.expansions import Small
from poisson._base.numbers import Rational
from poisson._core.arguments import as_mapping, as_series, as_symbols
from poisson._core.types import (
    SeriesLike,
    VariableLike,
)
from poisson._core.value import Series, make, variable_of
from poisson._errors import LimitError, PoissonError
from poisson._substitution import substitution
from poisson._terms import growth
from poisson._terms.remainder import (
    INFINITY,
    OPAQUE,
    Floor,
    Orders,
    Remainder,
    limited_symbols,
    lowest_orders,
    total_grading,
)
from poisson._terms.symbols import Symbol

Key = TypeVar("Key", bound=VariableLike)


def revert(mapping: Mapping[Key, SeriesLike]) -> dict[Key, Series]:
    """Return the inverse of a near-identity map x -> x + P(x), in the same variables.

    The inverse x + Q(x) solves Q = -P(x + Q). Each P must be small, and, for a limited variable,
    small beside that variable. An exact entry takes the limits of the others.

    >>> import poisson as ps
    >>> e, M = ps.variables("e"), ps.angles("M")
    >>> ps.revert({M: (M - e * ps.sin(M)).truncate(2, e)})[M]
    M + e*sin(M) + e^2*sin(2*M)/2 + O(e^3)
    """
    given = as_mapping(mapping, "the map")
    images = [as_series(image) for image in given.values()]
    symbols = as_symbols(list(given), *images)
    shifts = {s: image - variable_of(s) for s, image in zip(symbols, images, strict=True)}
    shifts = {s: shift for s, shift in shifts.items() if not arithmetic.is_zero(shift)}
    inverse = _inverse_shifts(shifts) if shifts else {}
    return {key: variable_of(s) + inverse.get(s, 0) for key, s in zip(given, symbols, strict=True)}


def _inverse_shifts(shifts: Mapping[Symbol, Series]) -> dict[Symbol, Series]:
    orders = lowest_orders({}, *map(arithmetic.orders_of, shifts.values()))
    if not orders:
        raise growth.no_end("the inverse of this map", "map")
    shifts = {
        s: arithmetic.limit(
            p, {w: n for w, n in orders.items() if w not in arithmetic.orders_of(p)}
        )
        for s, p in shifts.items()
    }
    gain = _gain_of_a_step(shifts, orders)

    def step(guess: Mapping[Symbol, Series]) -> dict[Symbol, Series]:
        moved = {s: variable_of(s) + q for s, q in guess.items()}
        return {s: -substitution.substitute(p, moved) for s, p in shifts.items()}

    # An error in Q, relative to the weight of its variable, comes back from a step `gain` higher.
    total = total_grading(orders)
    weights = {s: dict(total).get(s, 0) for s in shifts}
    end = max(sum(arithmetic.orders_of(p).values()) - weights[s] for s, p in shifts.items())
    growth.require_few_steps(mpq(end) / gain, "the reversion")
    inverse = {s: -p for s, p in shifts.items()}
    correct_below = 2 * gain
    while True:
        if len(orders) == 1:  # each step goes no further than it can be right
            inverse = {
                s: arithmetic.limit(q, {total: correct_below + weights[s]})
                for s, q in inverse.items()
            }
        inverse = step(inverse)
        correct_below += gain
        if correct_below >= end:
            break
    return {s: _with_floors_of_iteration(q, shifts) for s, q in inverse.items()}


def _gain_of_a_step(shifts: Mapping[Symbol, Series], orders: Orders) -> Rational:
    """Check that the map is near the identity, and return the degrees that a step gains."""
    limited, total = limited_symbols(orders), total_grading(orders)
    gains = []
    for s, shift in shifts.items():
        if s.definition:
            raise PoissonError(f"{s} cannot be mapped by itself: it is {s.describe()}")
        relative = shift / variable_of(s) if s in limited else shift
        try:
            Small(relative, "the reversion")
        except LimitError:
            raise PoissonError(
                f"the map is not near the identity: {s} changes by {shift._brief()}, which is not "
                f"small{f' beside {s}' if s in limited else ''} in the limited variables"
            ) from None
        gains.append(arithmetic.lowest_degree(relative, total))
    if min(gains) <= 0:
        raise LimitError(
            "no term of the inverse can be vouched for: what one limit leaves out has negative "
            "powers of another's variables; use one weighted limit over them all"
        )
    return min(gains)


def _with_floors_of_iteration(q: Series, shifts: Mapping[Symbol, Series]) -> Series:
    """Lower the floors of q, since further steps would multiply by derivatives of the shifts."""
    assert q._remainder is not None
    floors = dict(q._remainder.floors)
    for shift in shifts.values():
        for s, floor in arithmetic.bounds_of(shift).floors.items():
            own = floors.get(s, floor)
            unit = floor.unit * own.unit if floor.unit != own.unit else own.unit
            is_unbounded = floor.low < 0 or (s in shifts and floor.unit != 1)
            floors[s] = (
                Floor(-INFINITY if is_unbounded else min(own.low, 0), unit) if unit else OPAQUE
            )
    return make(q._body, Remainder(q._remainder.orders, floors), q._approximate)
