"""What becomes of the unknown terms of a series under a substitution.

An unknown term is a monomial past some limit, whose exponents are bounded below by the floors. For
a trial grading of the new variables, each image has a lowest degree; `lowest_past` then bounds the
degree of every such monomial. The first grading that gives a finite bound becomes the new limit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from gmpy2 import mpq

from poisson._algebra import arithmetic, powers
from poisson._base.numbers import Rational, simplest
from poisson._core.arguments import all_symbols, lone_symbol
from poisson._core.text import limit_text
from poisson._core.value import Series, make, variable_of
from poisson._errors import DivisorError, LimitError
from poisson._terms.frames import Grading
from poisson._terms.remainder import (
    INFINITY,
    OPAQUE,
    Floor,
    Floors,
    Orders,
    Remainder,
    floors_of_product,
    grading_of,
    lowest_orders,
    lowest_past,
    remainder_of,
    with_phases,
)
from poisson._terms.symbols import Symbol

Images = Mapping[Symbol, Series]


def remainder_after(f: Series, images: Images) -> tuple[Remainder | None, bool]:
    """Return the new remainder, and whether a number was put for a limited variable."""
    orders, floors = arithmetic.bounds_of(f)
    floors = with_phases(floors, images)
    zeros = {s for s, g in images.items() if arithmetic.is_zero(g)}
    numbers = {s for s, g in images.items() if s not in zeros and _is_number(g)}
    # Terms of positive degree vanish when all their variables do, whatever they divide by.
    vanishing = {s for w, n in orders.items() if n > 0 and zeros >= dict(w).keys() for s, _ in w}
    for s in zeros & floors.keys():
        if s in vanishing and (len(orders) == 1 or floors[s].low == -INFINITY):
            continue
        if -INFINITY < floors[s].low < 0 or (floors[s].low < 0 and floors[s].unit):
            raise DivisorError(
                f"{s} becomes zero, but the terms that the series leaves out may divide by it; "
                "substitute before truncating, or use without_limits()"
            )
    floors = {s: floor for s, floor in floors.items() if s not in zeros}
    new_floors = _floors_after(floors, images)
    known_lows = f._body.lowest_exponents()
    new_orders, has_numbers = [], False
    for grading, order in orders.items():
        weights = {s: weight for s, weight in grading if s not in zeros}
        for s in numbers & weights.keys():
            has_numbers = True
            order -= weights.pop(s) * min(0, known_lows.get(s, 0))
        if weights:
            new_orders.append(
                _limits_after(tuple(weights.items()), order, floors, images, new_floors)
            )
        elif order <= 0 and not has_numbers:
            raise _unknowable(grading, order)
    if not new_orders:
        return None, has_numbers
    return remainder_of(lowest_orders(*new_orders), new_floors), has_numbers


def _is_number(g: Series) -> bool:
    return g._remainder is None and all(s.definition for s in g._body.symbols)


def _limits_after(
    grading: Grading, order: Rational, floors: Floors, images: Images, new_floors: Floors
) -> Orders:
    """Return new limits, past which lie all the terms that lay past one old limit."""
    own = dict(grading)
    for candidate in _candidates(grading, images):
        weights = {s: weight for s, weight in candidate.items() if s in new_floors}
        if not weights:
            continue
        target, _ = grading_of(weights)
        for parts, others in _ways_to_split(target, floors, images):
            degrees = {
                s: _degree_of_image(s, floors, parts, target, is_limited=s in own) for s in floors
            }
            if all(degrees[s] > 0 for s in own):
                bound = lowest_past(degrees, grading, order, floors)
                if bound > -INFINITY:
                    return {**others, target: bound}
    raise _unknowable(grading, order)


def _ways_to_split(
    target: Grading, floors: Floors, images: Images
) -> Iterator[tuple[Images, Orders]]:
    """Yield the parts of the images to be bounded in the target, and limits that cover the rest.

    What an image leaves out past another limit may stay past that one, if no other factor of an
    unknown term has a negative degree there.
    """
    yield images, {}
    limited = {s: g._remainder for s, g in images.items() if s in floors and g._remainder}
    others = dict(lowest_orders({}, *(remainder.orders for remainder in limited.values())))
    others.pop(target, None)
    if not others or not all(s.is_angle or floors[s].is_polynomial for s in limited):
        return
    for grading in others:
        for s, floor in floors.items():
            degree = _degree_of_image(s, floors, images, grading, is_limited=False)
            if degree < 0 or (degree > 0 and floor.low < 0):
                return
    parts = dict(images)
    for s, (orders, inner) in limited.items():
        kept = Remainder({target: orders[target]}, inner) if target in orders else None
        parts[s] = make(images[s]._body, kept)
    if not any(arithmetic.is_zero(parts[s]) for s in limited):
        yield parts, others


def _unknowable(grading: Grading, order: Rational) -> LimitError:
    return LimitError(
        f"no term can be vouched for after this substitution: the unknown terms "
        f"{limit_text(grading, order)} would no longer be small. Substitute before truncating, "
        "give the replacement a limit of its own, or use without_limits() to take the known "
        "terms as exact"
    )


def _candidates(grading: Grading, images: Images) -> Iterator[Mapping[Symbol, Rational]]:
    """Yield gradings in which the images of the limited variables may be small, the best first."""
    yield dict(grading)
    for s, _ in grading:
        if s in images:
            yield from map(dict, arithmetic.orders_of(images[s]))
    inherited: dict[Symbol, Rational] = {}
    for s, weight in grading:
        shares = _small_variables(images[s]) if s in images else {s: 1}
        for y, share in shares.items():
            inherited[y] = max(inherited.get(y, 0), weight * share)
    yield inherited


def _small_variables(g: Series) -> dict[Symbol, Rational]:
    """Return equal weights under which g has the degree 1, on as few variables as seems right."""
    floors = arithmetic.bounds_of(g).floors
    usable = [s for s in g._body.frame.powers if not s.is_angle and not s.is_phase]
    usable = [s for s in usable if floors[s].low >= 0]
    usable = [s for s in usable if not s.definition] or usable
    lows = g._body.lowest_exponents()
    for symbols in ([s for s in usable if lows[s] > 0], usable):
        degree = arithmetic.lowest_degree(g, tuple((s, 1) for s in symbols)) if symbols else 0
        if degree > 0:
            return dict.fromkeys(symbols, 1 / mpq(degree))
    return {}


def _degree_of_image(
    s: Symbol, floors: Floors, images: Images, target: Grading, *, is_limited: bool
) -> Rational:
    """Return d such that every power s^n of the remainder turns into a degree of n d or more."""
    if s not in images:
        return dict(target).get(s, 0)
    g, floor = images[s], floors[s]
    if all_symbols(g).isdisjoint(dict(target)):
        return 0
    if not g._body.inner_symbols.isdisjoint(dict(target)):
        g = arithmetic.to_relative_order(g, {target: 1})
    degree = arithmetic.lowest_degree(g, target)
    if s.is_angle and floor.unit:
        return min(degree, 0)
    if floor.is_polynomial:
        return degree
    # A negative or fractional power takes its degree from the lowest terms, which must be known.
    if g._body.degree_range(target)[0] != degree:
        return -INFINITY
    may_meet_pole = not floor.unit and not is_limited and degree == 0
    return -INFINITY if may_meet_pole and not _is_shift(s, floors, images, target) else degree


def _is_shift(s: Symbol, floors: Floors, images: Images, target: Grading) -> bool:
    """Say whether s becomes a small shift of a variable that no other opaque one starts from.

    Only then is an unknown divisor, such as x - y, sure not to become small.
    """

    def start(x: Symbol) -> Series:
        g = make(images[x]._body) if x in images else variable_of(x)
        return arithmetic.limit(g, {target: mpq(1, 2**32)}).without_limits()

    y = lone_symbol(start(s))
    if y is None:
        return False
    others = [x for x, floor in floors.items() if not floor.unit and x is not s]
    others = [x for x in others if x in images or (y is not s and s not in x.depends_on)]
    return all(start(x)._body.symbols.isdisjoint({y, *y.depends_on}) for x in others)


def _floors_after(floors: Floors, images: Images) -> Floors:
    result: Floors = {}
    for s, floor in floors.items():
        if s in images:
            result = floors_of_product(result, _floors_of_powers(floor, images[s]))
        elif s.depends_on.isdisjoint(images):
            result = floors_of_product(result, {s: floor})
    return result


def _floors_of_powers(floor: Floor, g: Series) -> Floors:
    """Bound the exponents in every power of g that the floor allows."""
    inner = arithmetic.bounds_of(g).floors
    if floor.is_polynomial:
        return {
            y: Floor(simplest(x.low * floor.low) if x.low >= 0 else -INFINITY, x.unit)
            for y, x in inner.items()
        }
    lead = powers.leading_monomial(g)
    if lead is None or not floor.unit:
        return dict.fromkeys(inner, OPAQUE) | _floors_of_small_shift(g, inner)
    exponents = lead.lowest_exponents()
    floors = {}
    for y, x in inner.items():
        exponent = exponents.get(y, 0)
        bounded = x.low >= exponent >= 0 and (exponent == 0 or floor.low > -INFINITY)
        low = (simplest(exponent * floor.low) if exponent else 0) if bounded else -INFINITY
        floors[y] = Floor(low, math.lcm(x.unit, (mpq(exponent) / floor.unit).denominator))
    return floors


def _floors_of_small_shift(g: Series, inner: Floors) -> dict[Symbol, Floor]:
    """Use that a function of x + small is a power series in the variables of the small part."""
    limited = g._remainder.limited if g._remainder else set()
    lows = g._body.lowest_exponents()
    has_start = bool(g._body) and all(
        g._body.degree_range(w)[0] == 0 for w in arithmetic.orders_of(g)
    )
    return {
        y: Floor(0, inner[y].unit)
        for y in limited
        if has_start and inner[y].low >= 0 and lows.get(y, 0) == 0
    }
