"""Reversion of maps (Brumberg's INVERS).

A map near the identity is inverted by iteration. Any other is solved for by Newton's method, from
the inverse of its linear part.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives
from poisson._algebra.expansions import Small
from poisson._base.numbers import Rational
from poisson._core.arguments import as_mapping, as_series, as_symbols
from poisson._core.types import (
    SeriesLike,
    VariableLike,
)
from poisson._core.value import Series, make, variable_of
from poisson._errors import LimitError, PoissonError, SingularError
from poisson._substitution import matrices, solving, substitution
from poisson._substitution.equations import System, times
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
from poisson._terms.symbols import Symbol, placeholder

Key = TypeVar("Key", bound=VariableLike)


def revert(mapping: Mapping[Key, SeriesLike]) -> dict[Key, Series]:
    """Return the inverse of a map x -> A x + P(x), in the same variables.

    The inverse X(x) solves A X + P(X) = x. The linear part A must be invertible, and each P small
    or of higher degree. A variable with no limit may also be shifted by a constant. An exact entry
    takes the limits of the others.

    >>> import poisson as ps
    >>> e, M = ps.variables("e"), ps.angles("M")
    >>> ps.revert({M: (M - e * ps.sin(M)).truncate(2, e)})[M]
    M + e*sin(M) + e^2*sin(2*M)/2 + O(e^3)
    >>> ps.revert({e: (2 * e + e**2).truncate(3, e)})[e]
    e/2 - e^2/8 + e^3/16 + O(e^4)
    """
    given = as_mapping(mapping, "the map")
    images = [as_series(image) for image in given.values()]
    symbols = as_symbols(list(given), *images)
    shifts = {s: image - variable_of(s) for s, image in zip(symbols, images, strict=True)}
    shifts = {s: shift for s, shift in shifts.items() if not arithmetic.is_zero(shift)}
    for s in shifts:
        if s.definition:
            raise PoissonError(f"{s} cannot be mapped by itself: it is {s.describe()}")
    inverse = _inverse_shifts(shifts) if shifts else {}
    if inverse is None:
        found = _inverse_by_newton({s: variable_of(s) + shift for s, shift in shifts.items()})
        return {key: found.get(s, variable_of(s)) for key, s in zip(given, symbols, strict=True)}
    return {key: variable_of(s) + inverse.get(s, 0) for key, s in zip(given, symbols, strict=True)}


def _inverse_by_newton(images: Mapping[Symbol, Series]) -> dict[Symbol, Series]:
    orders = lowest_orders({}, *map(arithmetic.orders_of, images.values()))
    unknowns = {s: placeholder(s.name, is_angle=s.is_angle) for s in images}
    renamed = {s: variable_of(u) for s, u in unknowns.items()}
    equations = [substitution.substitute(f, renamed) - variable_of(s) for s, f in images.items()]
    try:
        start = _lowest_inverse(images, orders)
        found = solving.root(equations, {u: start[s] for s, u in unknowns.items()}, list(orders))
    except SingularError:
        raise PoissonError(
            "the linear part of the map is singular, so its inverse is no power series"
        ) from None
    except LimitError:
        if orders:
            raise
        raise growth.no_end("the inverse of this map", "map") from None
    return {s: found[u] for s, u in unknowns.items()}


def _lowest_inverse(images: Mapping[Symbol, Series], orders: Orders) -> dict[Symbol, Series]:
    """Return the inverse where the limited variables vanish. The map must be linear there."""
    start = dict.fromkeys(images, as_series(0))
    if not orders:
        return start
    system = System([], [], list(orders))
    lowest = {s: system.split(arithmetic.limit(f, orders), 0)[0] for s, f in images.items()}
    free = [s for s in images if s not in system.small]
    for s, part in lowest.items():
        slopes = [derivatives.diff(part, x) for x in free]
        is_linear = all(d._body.symbols.isdisjoint(images) for d in slopes)
        if part and not (s in free and is_linear and part._body.symbols.isdisjoint(system.small)):
            wanted = "linear" if s in free else "small"
            raise PoissonError(
                f"the map is not near the identity, nor near another linear map: the image of {s} "
                f"begins with {part._brief()}, which is not {wanted}; solve() takes a start"
            )
    if free:
        matrix = matrices.inverse([[derivatives.diff(lowest[s], x) for x in free] for s in free])
        if matrix is None:
            raise SingularError
        moved = [variable_of(s) - substitution.substitute(lowest[s], start) for s in free]
        start.update(zip(free, times(matrix, moved, {}), strict=True))
    return start


def _inverse_shifts(shifts: Mapping[Symbol, Series]) -> dict[Symbol, Series] | None:
    """Return Q, for which x + Q inverts x + P; or None if the map is not near the identity."""
    orders = lowest_orders({}, *map(arithmetic.orders_of, shifts.values()))
    if not orders:
        return None
    shifts = {
        s: arithmetic.limit(
            p, {w: n for w, n in orders.items() if w not in arithmetic.orders_of(p)}
        )
        for s, p in shifts.items()
    }
    gain = _gain_of_a_step(shifts, orders)
    if gain is None:
        return None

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


def _gain_of_a_step(shifts: Mapping[Symbol, Series], orders: Orders) -> Rational | None:
    """Return the degrees that a step gains, if the map is near the identity."""
    limited, total = limited_symbols(orders), total_grading(orders)
    gains = []
    for s, shift in shifts.items():
        relative = shift / variable_of(s) if s in limited else shift
        try:
            Small(relative, "the reversion")
        except LimitError:
            return None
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
