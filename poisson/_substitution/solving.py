"""Roots of systems of series, by Newton's method with the order doubling.

Let X be right below the degree n, and let B invert the Jacobian J(X) below that degree. Then

    X - B F(X)        is right below 2n, and
    B + B (1 - J B)   inverts the new Jacobian below 2n (Schulz).

So only the Jacobian's lowest part is ever inverted, and the last step costs as much as all the
others. `starts` checks the start, and `solved_limits` gives the root its limits.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives
from poisson._algebra.divisors import over_common_denominator
from poisson._base.numbers import EXACT, Rational
from poisson._core.arguments import as_list, as_mapping, as_series, as_symbols
from poisson._core.types import SeriesLike, VariableLike
from poisson._core.value import Series, make
from poisson._errors import DivisorError, LimitError, MemoryBudgetError, PoissonError, SingularError
from poisson._substitution import solved_limits, starts
from poisson._substitution.equations import Point, System, product, substituted, times, value_at
from poisson._substitution.matrices import Matrix, reduced
from poisson._substitution.substitution import substitute
from poisson._terms import growth, ring
from poisson._terms.body import unit_term
from poisson._terms.frames import Grading
from poisson._terms.remainder import INFINITY, Orders, grading_of, lowest_orders
from poisson._terms.symbols import Symbol, in_order

Key = TypeVar("Key", bound=VariableLike)

# With no limit in sight, a root is followed this far: in degree, and in its number of terms.
_LONGEST_SEARCH = 32
_LARGEST_SEARCH = 200


def solve(
    equations: SeriesLike | Iterable[SeriesLike] | Mapping[Key, SeriesLike],
    start: Mapping[Key, SeriesLike],
) -> dict[Key, Series]:
    """Return the series for the unknowns that make every equation F zero, within its limits.

    `start` gives each unknown its value where the limited variables vanish. The Jacobian J must be
    regular there. Each of Newton's steps, x -> x - J^-1 F, then doubles the order. A start in
    floats need only be near the root. If the equations are exact, the limits of the start set the
    order. An unknown in which F is limited must be small.

    >>> import poisson as ps
    >>> e, (E, M) = ps.variables("e"), ps.angles("E M")
    >>> ps.solve((E - e * ps.sin(E) - M).truncate(2, e), {E: M})
    {E: M + e*sin(M) + e^2*sin(2*M)/2 + O(e^3)}
    >>> x, y = ps.variables("x y")
    >>> ps.solve([(x * y - 1 - e).truncate(2, e), x - y], {x: 1, y: 1})[x]
    1 + e/2 - e^2/8 + O(e^3)
    """
    given = as_mapping(start, "the start")
    # A system {variable: rate} is solved for its equilibrium.
    listed = equations.values() if isinstance(equations, Mapping) else equations
    functions = [as_series(f) for f in as_list(listed)]
    values = [as_series(x) for x in given.values()]
    unknowns = as_symbols(list(given), *functions)
    if not unknowns or len(functions) != len(unknowns):
        raise PoissonError(
            f"there must be one equation for each unknown, and at least one, but there are "
            f"{len(functions)} equation(s) and {len(unknowns)} unknown(s)"
        )
    for s, value in zip(unknowns, values, strict=True):
        if s.definition:
            raise PoissonError(f"{s} cannot be an unknown: it is {s.describe()}")
        if held := in_order(value._body.symbols.intersection(unknowns)):
            raise PoissonError(f"the start of {s} holds the unknown {held[0]}")
    found = root(functions, dict(zip(unknowns, values, strict=True)))
    return dict(zip(given, found.values(), strict=True))


def root(equations: Sequence[Series], start: Point, gradings: Sequence[Grading] = ()) -> Point:
    """Solve the equations. `gradings` are those of the result, if the caller knows them."""
    wanted: Orders = {}
    if not any(f._remainder for f in equations):
        wanted = lowest_orders({}, *map(arithmetic.orders_of, start.values()))
    bits = min(f._body.precision for f in equations)
    if bits == EXACT:
        bits = min(x._body.precision for x in start.values())
    equations = [
        make(ring.converted(f._body, bits), f._remainder, f._approximate) for f in equations
    ]
    point = {s: make(ring.converted(x._body, bits)) for s, x in start.items()}
    gradings = gradings or list(wanted) or _gradings(equations, point)
    system = System(equations, list(point), gradings)
    if not gradings:
        return _finite_root(system, point)
    solved_limits.require_regular_remainders(system, point)
    limits = [wanted, *map(arithmetic.orders_of, equations)]
    first = starts.examined(system, point, max(1, *(sum(x.values()) for x in limits)))
    return solved_limits.with_limits(first, *_newton(first, wanted))


def _gradings(equations: Sequence[Series], start: Point) -> list[Grading]:
    """Return the gradings of the limits, without the unknowns.

    A limit in unknowns alone passes to the variables that must be small for those to be.
    """
    limits = list(dict.fromkeys(w for f in equations for w in arithmetic.orders_of(f)))
    for u in (u for w in limits for u, _ in w if not u.depends_on.isdisjoint(start)):
        raise PoissonError(
            f"an equation is limited in {u}, which depends on an unknown; make {u} an unknown "
            "itself, or set the limit in other variables"
        )
    rests = [{s: weight for s, weight in w if s not in start} for w in limits]
    gradings = list(dict.fromkeys(grading_of(rest)[0] for rest in rests if rest))
    if all(rests):
        return gradings
    system = System(equations, list(start), gradings)
    parts = [value_at(f, start, system.below(1)) for f in system.known]
    parts += [start[s] for w in limits for s, _ in w if s in start]
    slopes = [value_at(d, start, system.below(1)) for row in system.jacobian for d in row]
    constants = {s for d in slopes for s in d._body.symbols}
    small = _small_variables([reduced(system.split(part, 0)[0]) for part in parts], constants)
    return [*gradings, small] if small else gradings


def _small_variables(parts: Sequence[Series], constants: set[Symbol]) -> Grading:
    """Return equal weights for variables that make these series small, if possible no constants."""
    found: set[Symbol] = set()
    for part in parts:
        lows = part._body.lowest_exponents()
        usable = [s for s, n in lows.items() if n >= 0 and not s.is_angle and not s.is_phase]
        usable = [s for s in usable if not s.definition] or usable
        others = [s for s in usable if s not in constants]
        if others and part._body.degree_range(tuple((s, 1) for s in others))[0] > 0:
            usable = others
        found.update([s for s in usable if lows[s] > 0] or usable)
    return tuple((s, 1) for s in in_order(found))


def _newton(start: starts.Start, wanted: Orders) -> tuple[Point, Orders]:
    """Return the root of the known terms, and the limits within which it was found."""
    system, point, inverse, right, loss = start
    inverted: Rational = 0  # `inverse` is right below this degree; at first, only at the degree 0
    while True:
        wanted = system.closed(lowest_orders(wanted, _highest_limits(system, point)))
        end = system.end(wanted)
        if right >= end:
            return point, wanted
        if end < INFINITY:
            growth.require_few_steps(mpq(end) / start.error, "the solution")
        elif right > _LONGEST_SEARCH * start.error or _is_large(point):
            raise growth.no_end("the solution", "system")
        gain = _next_degree(right, loss, end) - right
        if gain > inverted:
            cap = system.below(gain, wanted)
            jacobian = [[value_at(d, point, cap) for d in row] for row in system.jacobian]
            inverse = _improved_inverse(system, jacobian, inverse, inverted, gain, wanted)
            inverted = gain
        cap = system.below(right + gain, wanted)
        residuals = [system.from_degree(value_at(f, point, cap), right) for f in system.known]
        steps = times(inverse, [_tidy(r) for r in residuals], cap)
        point = {s: x - _tidy(step) for (s, x), step in zip(point.items(), steps, strict=True)}
        right += gain


def _next_degree(right: Rational, loss: Rational, end: Rational) -> Rational:
    """Return how far to go next, so that the last step is a whole doubling."""
    reach, goal = 2 * right - loss, end
    while INFINITY > goal > reach:
        half = math.ceil(mpq(goal + loss) / 2)
        if not right < half < goal:
            return reach
        goal = half
    return min(goal, reach)


def _highest_limits(system: System, point: Point) -> Orders:
    highest: dict[Grading, Rational] = {}
    for f in system.equations:
        for w, n in solved_limits.limits_at(system, f, point, is_final=False).items():
            highest[w] = max(n, highest.get(w, -INFINITY))
    return highest


def _improved_inverse(
    system: System, jacobian: Matrix, inverse: Matrix, right: Rational, goal: Rational, cap: Orders
) -> Matrix:
    """Take an inverse that is right below one degree to another, by Schulz's steps."""
    if not right:
        right = min(system.degree(system.split(d, 0)[1]) for row in jacobian for d in row)
    while right < goal:
        within = system.below(min(2 * right, goal), cap)
        excess = product(jacobian, inverse, within)
        excess = [[_tidy(system.from_degree(x, right)) for x in row] for row in excess]
        inverse = [
            [b - _tidy(change) for b, change in zip(*rows, strict=True)]
            for rows in zip(inverse, product(inverse, excess, within), strict=True)
        ]
        right *= 2
    return inverse


def _tidy(f: Series) -> Series:
    """Apply relations and cancel divisors, over one denominator if that is shorter."""
    if not f._body.has_divisors and not f._body.frame.dependents:
        return f
    f = reduced(f)
    if not f._body.has_divisors or f._body.precision < EXACT:
        return f
    numerator, denominator = over_common_denominator(f._body)
    poles = {s: n for s, n in numerator.lowest_exponents().items() if n < 0}
    cleared = unit_term({s: -n for s, n in poles.items()}, denominator=denominator)
    return min(
        f, reduced(make(ring.multiply(numerator, cleared))) * make(unit_term(poles)), key=len
    )


def _is_large(point: Point) -> bool:
    return any(len(x) > _LARGEST_SEARCH for x in point.values())


def _finite_root(system: System, start: Point) -> Point:
    """Return a root that needs no limit: the start, a few steps from it, or a polynomial."""
    for f in system.equations:
        for s in f._remainder.limited if f._remainder else ():
            if start[s]:
                raise LimitError(
                    f"an equation is limited in {s}, so the start of {s} must be small, but it is "
                    f"{start[s]._brief()}; expand the equation about the start"
                )
    is_limited = any(f._remainder for f in system.equations)
    try:
        inverse = starts.lowest_inverse(system, start)
    except (SingularError, DivisorError):
        raise
    except PoissonError:  # an angle in a divisor
        raise growth.no_end("the solution", "system") from None
    residuals = [reduced(substituted(f, start)) for f in system.known]
    found: Point | None = None
    if not any(residuals):
        found = start
    elif is_limited:
        raise starts.unsolved(system, residuals)
    elif count := _steps_to_the_root(system, inverse):
        found = start
        for _ in range(count):
            steps = times(inverse, [substituted(f, found) for f in system.known], {})
            found = {s: _tidy(x - d) for (s, x), d in zip(found.items(), steps, strict=True)}
    elif system.bits < EXACT:
        found = starts.refined(system, start)
    found = found or _polynomial_root(system, start, residuals)
    for f in system.equations if is_limited else ():
        for s in start:  # this raises an error if the limit leaves the Jacobian unknown
            substitute(derivatives.diff(f, s), start)
    approximate = any(f._approximate for f in system.equations)
    return {s: make(x._body, None, approximate) for s, x in found.items()}


def _steps_to_the_root(system: System, inverse: Matrix) -> int | None:
    """Count the steps with a fixed Jacobian that solve a linear or triangular system."""
    unknowns = set(system.unknowns)
    if all(unknowns.isdisjoint(d._body.symbols) for row in system.jacobian for d in row):
        return 1
    rows = product(inverse, system.jacobian, {})
    needs = [{j for j, d in enumerate(r) if not d.equals(int(i == j))} for i, r in enumerate(rows)]
    solved: set[int] = set()
    for count in range(1, len(rows) + 1):
        solved = {i for i, others in enumerate(needs) if others <= solved}
        if len(solved) == len(rows):
            return count
    return None


def _polynomial_root(system: System, start: Point, residuals: Sequence[Series]) -> Point:
    """Expand in the variables of the residuals, to rising orders, until the root is exact."""
    if all(r._body.is_constant for r in residuals):
        raise starts.unsolved(system, residuals)
    held = {s for x in start.values() for s in x._body.symbols}
    free = {s for r in residuals for s in r._body.lowest_exponents() if s not in held}
    small = tuple((s, 1) for s in in_order(free) if not s.is_angle and not s.definition)
    order, point = 4, start
    try:
        while small and order <= _LONGEST_SEARCH and not _is_large(point):
            limited = {s: arithmetic.limit(x, {small: order}) for s, x in point.items()}
            point = {s: make(x._body) for s, x in root(system.known, limited).items()}
            has_ended = all(x._body.degree_range(small)[1] < order - 1 for x in point.values())
            if has_ended and all(substituted(f, point).equals(0) for f in system.known):
                return point
            order *= 2
    except MemoryBudgetError:
        raise
    except PoissonError:
        pass  # the root is no polynomial in these variables
    raise growth.no_end("the solution", "system")
