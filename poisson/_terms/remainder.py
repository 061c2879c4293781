"""What is known about the terms that a series leaves out.

The unknown terms fall into one set for each limit: those whose weighted degree is at least the
limit's order. Floors bound the exponents of all of them, and of the known terms too. A variable
without a floor appears in none; no exponent is bounded above.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from poisson._base.numbers import Rational, simplest
from poisson._errors import LimitError
from poisson._terms.body import Body
from poisson._terms.frames import Grading
from poisson._terms.symbols import Symbol, in_order

INFINITY = math.inf


class Floor(NamedTuple):
    """Exponents are multiples of 1/unit, and at least `low`."""

    low: Rational
    unit: int

    @property
    def is_polynomial(self) -> bool:
        return self.unit == 1 and bool(self.low >= 0)


POLYNOMIAL = Floor(0, 1)
# The variable may stand inside a definition or a divisor. A unit of 0 survives every lcm.
OPAQUE = Floor(-INFINITY, 0)

Floors: TypeAlias = Mapping[Symbol, Floor]
Orders: TypeAlias = Mapping[Grading, Rational]


class Remainder(NamedTuple):
    orders: Orders
    floors: Floors

    @property
    def limited(self) -> set[Symbol]:
        return limited_symbols(self.orders)

    def sorted_orders(self) -> list[tuple[Grading, Rational]]:
        return sorted(self.orders.items(), key=lambda limit: grading_order(limit[0]))

    def renamed(self, new: Callable[[Symbol], Symbol]) -> Remainder:
        orders = {grading_of({new(s): w for s, w in g})[0]: n for g, n in self.orders.items()}
        # Two variables that only unknown terms hold may become one.
        floors: list[Floors] = [{}, *({new(s): floor} for s, floor in self.floors.items())]
        return Remainder(orders, reduce(floors_of_product, floors))

    def lowest(self, weights: Mapping[Symbol, Rational]) -> Rational:
        """Bound from below a weighted degree of all the unknown terms."""
        return min(lowest_past(weights, *limit, self.floors) for limit in self.orders.items())


def limited_symbols(orders: Orders) -> set[Symbol]:
    return {s for grading in orders for s, _ in grading}


def grading_order(grading: Grading) -> list[tuple[tuple[str, str], int]]:
    return [(s.order, weight) for s, weight in grading]


def grading_of(weights: Mapping[Symbol, Rational]) -> tuple[Grading, Rational]:
    """Return the weights as coprime integers, and the factor that makes them so."""
    scale = mpq(
        math.lcm(*(weight.denominator for weight in weights.values())),
        math.gcd(*(weight.numerator for weight in weights.values())),
    )
    return tuple((s, int(weights[s] * scale)) for s in in_order(weights)), simplest(scale)


def total_grading(gradings: Iterable[Grading]) -> Grading:
    """Return the sum of the gradings, which is positive for anything small."""
    weights: dict[Symbol, int] = {}
    for grading in gradings:
        for s, weight in grading:
            weights[s] = weights.get(s, 0) + weight
    return tuple((s, weights[s]) for s in in_order(weights))


def lowest_past(
    weights: Mapping[Symbol, Rational], grading: Grading, order: Rational, floors: Floors
) -> Rational:
    """Bound from below a weighted degree of the terms past one limit.

    This is a linear programme with one constraint, so its dual has one variable, the price. The
    optimum is at 0, or at the least ratio of a weight to the limit's own.
    """
    if any(weight < 0 for s, weight in weights.items() if s in floors):
        return -INFINITY
    own = dict(grading)
    best = -INFINITY
    for price in {0, min(simplest(mpq(weights.get(s, 0), weight)) for s, weight in grading)}:
        total = price * order
        for s, floor in floors.items():
            if excess := weights.get(s, 0) - price * own.get(s, 0):
                if floor.low == -INFINITY:
                    break
                total += excess * floor.low
        else:
            best = max(best, simplest(total))
    return best


def plus(a: Rational, b: Rational) -> Rational:
    """Add degrees. An mpq and a float infinity would make an mpfr."""
    return a if type(a) is float else b if type(b) is float else simplest(a + b)


def floors_of(body: Body) -> dict[Symbol, Floor]:
    frame = body.frame
    floors = dict.fromkeys(frame.angles, POLYNOMIAL)
    for s, low in body.lowest_exponents().items():
        floors[s] = POLYNOMIAL if s.is_angle else Floor(low, frame.unit_of[s])
    if body.inner_symbols:
        floors |= dict.fromkeys(body.inner_symbols, POLYNOMIAL)  # the angles of exponentials
        floors |= dict.fromkeys(body.opaque_symbols, OPAQUE)
    return floors


def with_phases(floors: Floors, symbols: Iterable[Symbol]) -> Floors:
    """Unknown terms that hold an angle x may hold any power of exp(i x), if it is among these."""
    phases = [s for s in symbols if s.is_phase and s.phase_angle in floors]
    return {**floors, **dict.fromkeys(phases, Floor(-INFINITY, 1))}


def floors_of_sum(a: Floors, b: Floors) -> Floors:
    if a == b:
        return a
    pairs = ((s, a.get(s, POLYNOMIAL), b.get(s, POLYNOMIAL)) for s in {**a, **b})
    return {
        s: x if x == y else Floor(min(x.low, y.low), math.lcm(x.unit, y.unit)) for s, x, y in pairs
    }


def floors_of_product(a: Floors, b: Floors) -> Floors:
    floors = dict(a)
    for s, y in b.items():
        x = floors.get(s, POLYNOMIAL)
        if x is POLYNOMIAL:
            floors[s] = y
        elif y is not POLYNOMIAL:
            floors[s] = Floor(plus(x.low, y.low), math.lcm(x.unit, y.unit))
    return floors


def floors_of_powers(floors: Floors) -> Floors:
    """Return floors that hold for every power of a series, from the zeroth up."""
    return {s: Floor(0 if f.low >= 0 else -INFINITY, f.unit) for s, f in floors.items()}


def lowest_orders(*all_orders: Orders) -> Orders:
    orders = dict(all_orders[0])
    for others in all_orders[1:]:
        for grading, order in others.items():
            if order < orders.get(grading, INFINITY):
                orders[grading] = order
    return orders


def remainder_of(orders: Orders, floors: Floors) -> Remainder:
    """Return a remainder that has a floor for each limited variable."""
    missing = {s: POLYNOMIAL for grading in orders for s, _ in grading if s not in floors}
    return Remainder(orders, {**floors, **missing} if missing else floors)


def remainder_of_sum(remainders: list[Remainder]) -> Remainder:
    orders = lowest_orders(*(remainder.orders for remainder in remainders))
    return remainder_of(orders, reduce(floors_of_sum, (r.floors for r in remainders)))


def tightest_bounds(body: Body, remainder: Remainder | None) -> Remainder:
    """Return the limits and floors of any series, with the floors as high as can be shown."""
    if remainder is None:
        return Remainder({}, floors_of(body))
    if len(remainder.orders) == 1:
        ((grading, order),) = remainder.orders.items()
        s = grading[0][0]
        floor = remainder.floors[s]
        if len(grading) == 1 and floor.unit:
            low = min(order, body.degree_range(grading)[0])
            return Remainder(remainder.orders, {**remainder.floors, s: Floor(low, floor.unit)})
    return remainder


def remainder_of_product(a: Body, past_a: Remainder, b: Body, past_b: Remainder) -> Remainder:
    """Bound known times unknown, both ways, and unknown times unknown."""
    orders: dict[Grading, Rational] = {}

    def lower(grading: Grading, order: Rational) -> None:
        orders[grading] = min(simplest(order), orders.get(grading, INFINITY))

    for past, known in ((past_a, b), (past_b, a)):
        if known:
            for grading, order in past.orders.items():
                lower(grading, order + known.degree_range(grading)[0])
    # Past unlike limits, a product of unknown terms may be counted under either.
    choices = []
    for u, m in past_a.orders.items():
        for w, n in past_b.orders.items():
            if u == w:
                lower(u, m + n)
                continue
            options = [
                (grading_order(u), plus(m, lowest_past(dict(u), w, n, past_b.floors)), u),
                (grading_order(w), plus(n, lowest_past(dict(w), u, m, past_a.floors)), w),
            ]
            choices.append(sorted(option for option in options if option[1] > -INFINITY))
    for options in sorted(choices):  # so that a * b and b * a choose alike
        if not options:
            raise LimitError(
                "no term of this product can be vouched for: what each factor leaves out has "
                "unbounded negative powers of the other's limited variables; "
                "use one weighted limit over all of those variables"
            )
        _, order, grading = min(
            options, key=lambda o: max(0, orders[o[2]] - o[1]) if o[2] in orders else INFINITY
        )
        lower(grading, order)
    return Remainder(orders, floors_of_product(past_a.floors, past_b.floors))
