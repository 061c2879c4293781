"""The limits of a root, from those of its equations.

Let X solve the known terms, let R be the remainders, and let A invert the Jacobian's lowest part
L. The error E of X obeys E = -A R(X) - A (J - L) E, where J is a mean of the Jacobian between X and
the root. If J - L is small, E lies past the limits of A R(X), as the last term hands them on.
"""

from __future__ import annotations

from functools import reduce

from poisson._algebra import arithmetic, derivatives
from poisson._base.numbers import EXACT, Rational
from poisson._core.arguments import all_symbols
from poisson._core.value import Series
from poisson._errors import LimitError, PoissonError
from poisson._substitution.equations import Point, System, substituted
from poisson._substitution.starts import Start
from poisson._terms.frames import Grading
from poisson._terms.remainder import (
    INFINITY,
    OPAQUE,
    Floor,
    Floors,
    Orders,
    Remainder,
    floors_of_powers,
    floors_of_product,
    grading_of,
    lowest_orders,
    lowest_past,
    plus,
    remainder_of,
)
from poisson._terms.symbols import Symbol


def _unknowable(reason: str) -> LimitError:
    return LimitError(
        f"no term of the solution can be vouched for: {reason}; compute the equations to a higher "
        "order, or keep them exact and give the limit to the start"
    )


def require_regular_remainders(system: System, start: Point) -> None:
    """Refuse divisors and definitions in unknown terms, unless the known ones show them regular."""
    hidden = {
        x
        for f in system.equations
        for x in system.unknowns
        if f._remainder and f._remainder.floors.get(x) == OPAQUE
    }
    for x in hidden:
        if not any(x in f._body.inner_symbols for f in system.known):
            raise _unknowable(f"only the terms left out hold {x} in a divisor or a definition")
    lowest = {x: system.split(start[x], 0)[0] for x in system.unknowns}
    if any(start[x] and not lowest[x] for x in hidden):
        try:
            for row in system.jacobian:
                for derivative in row:
                    substituted(derivative, lowest)
        except PoissonError:
            raise _unknowable("the terms left out may divide by a small unknown") from None


def _degree_past(
    limit: tuple[Grading, Rational], floors: Floors, point: Point, target: Grading
) -> Rational:
    """Bound from below the degree, at a point, of the terms past one limit."""
    grading, order = limit
    zeros = {s for s in floors if s in point and arithmetic.is_zero(point[s])}
    if any(floors[s].low < 0 and floors[s].unit for s in zeros):
        return -INFINITY
    grading = tuple((s, weight) for s, weight in grading if s not in zeros)
    if not grading:
        return INFINITY if order > 0 else -INFINITY
    floors = {s: floor for s, floor in floors.items() if s not in zeros}
    degrees: dict[Symbol, Rational] = {}
    for s, floor in floors.items():
        degree = arithmetic.lowest_degree(point[s], target) if s in point else None
        if degree is None:
            degrees[s] = dict(target).get(s, 0)
        elif s.is_angle or not floor.unit:
            degrees[s] = min(degree, 0)
        elif floor.low < 0 and arithmetic.lowest_known(point[s], target) != degree:
            return -INFINITY
        else:
            degrees[s] = degree
    return lowest_past(degrees, grading, order, floors)


def limits_at(system: System, f: Series, point: Point, *, is_final: bool) -> Orders:
    """Return limits for the remainder of an equation at an exact point.

    Until the point is final, an unknown that is still zero may yet get terms.
    """
    orders, floors = arithmetic.bounds_of(f)
    found: list[Orders] = [{}]
    for limit in orders.items():
        rest = {s: weight for s, weight in limit[0] if s not in point}
        own = grading_of(rest)[0] if rest else ()
        targets = sorted(system.gradings, key=lambda w: (w != limit[0], w != own))
        degrees = {w: _degree_past(limit, floors, point, w) for w in (*targets, system.total)}
        target = next((w for w, degree in degrees.items() if degree > 0), None)
        if target is None and (is_final or all(point.values()) or own):
            raise _unknowable("the terms that an equation leaves out are not small at the start")
        if target is not None and degrees[target] < INFINITY:
            found.append({target: degrees[target]})
    return lowest_orders(*found)


def with_limits(start: Start, root: Point, reached: Orders) -> dict[Symbol, Series]:
    """Give its true limits to the root of the known terms, which was found within `reached`."""
    system = start.system
    remainders = [limits_at(system, f, root, is_final=True) for f in system.equations]
    errors = [
        dict(lowest_orders(reached, *(r for a, r in zip(row, remainders, strict=True) if a)))
        for row in start.inverse
    ]
    floors, lowest = _floors(start, root), lowest_orders(*errors)
    # The Jacobian is needed only as far as the limits differ, and to show that it is steady.
    near = {w: min(n, start.error + reached.get(w, n) - n) for w, n in lowest.items()}
    blur = arithmetic.unknown(Remainder(near, floors), EXACT)
    around = {s: x + blur for s, x in root.items()}
    gains = [
        [_gains(system, f, x, d, around, near) for x, d in zip(system.unknowns, row, strict=True)]
        for f, row in zip(system.equations, system.jacobian, strict=True)
    ]
    for _ in errors:  # an error passes through each unknown at most once
        for error, row in zip(errors, start.inverse, strict=True):
            for gain_by_unknown in (g for a, g in zip(row, gains, strict=True) if a):
                for other, gain in zip(errors, gain_by_unknown, strict=True):
                    passed = {w: plus(n, gain[w]) for w, n in other.items()}
                    error.update(lowest_orders(error, passed))
    approximate = any(f._approximate for f in system.equations)
    return {
        s: arithmetic.with_remainder(x._body, remainder_of(error, floors), approximate)
        for (s, x), error in zip(root.items(), errors, strict=True)
    }


def _gains(
    system: System, f: Series, x: Symbol, derivative: Series, around: Point, near: Orders
) -> dict[Grading, Rational]:
    """Bound from below the degrees of one entry of J - L, and check that it is small."""
    gains = dict.fromkeys([*near, system.total], INFINITY)
    if x not in all_symbols(f):
        return gains
    if derivative:
        value = arithmetic.limit(substituted(derivative, around), near)
        rest = arithmetic.keeping_limits(value, system.split(value, 0)[1]._body)
        gains = {w: arithmetic.lowest_degree(rest, w) for w in gains}
    if f._remainder:
        orders, floors = derivatives.shifted_remainder(f, x, -1)
        for w in gains:
            degrees = (_degree_past(limit, floors, around, w) for limit in orders.items())
            gains[w] = min(gains[w], *degrees)
    if gains[system.total] <= 0:
        raise _unknowable("the terms left out may change the Jacobian at the start")
    if min(gains.values()) < 0:
        raise LimitError(
            "no term of the solution can be vouched for: what one limit leaves out has negative "
            "powers of another's variables; use one weighted limit over them all"
        )
    return gains


def _floors(start: Start, root: Point) -> Floors:
    """Bound the exponents in every term of the root, a polynomial in A, X and derivatives of F."""
    system = start.system
    parts = [*root.values(), *(a for row in start.inverse for a in row)]
    bounds = [arithmetic.bounds_of(f).floors for f in parts]
    for f in system.equations:
        own = arithmetic.bounds_of(f).floors
        bounds.append({s: own[s] for s in own if root.keys().isdisjoint({s, *s.depends_on})})
        for s in root.keys() & own.keys():
            if not own[s].is_polynomial:
                bounds.append(_floors_of_any_power(system, root[s], own[s]))
    floors = floors_of_powers(reduce(floors_of_product, bounds))
    # A definition that holds an unknown becomes a new variable, whose derivatives may divide by it.
    return {s: Floor(-INFINITY, x.unit) if s.definition else x for s, x in floors.items()}


def _floors_of_any_power(system: System, x: Series, floor: Floor) -> Floors:
    """Bound what the lowest part of x brings into a function that is expanded about it."""
    lead = system.split(x, system.degree(x) if floor.unit else 0)[0]._body
    if floor.unit and lead.is_monomial and not lead.inner_symbols:
        return {s: Floor(-INFINITY, floor.unit * unit) for s, unit in lead.frame.unit_of.items()}
    return {s: OPAQUE for s in lead.symbols if s not in system.small}
