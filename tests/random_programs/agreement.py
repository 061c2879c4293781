"""Does a result agree with its twin, as far as its limits say?

An exact result must equal its twin. For a limit with the weights w, each variable x is put at
x s^w, and the difference must be O(s^order): that is, the twin's coefficient of each lower power of
s must be the sum of our terms of that degree. Those coefficients are found by interpolation at tiny
values of s. Stacked limits have an s each, and the claim is for the powers within them all.
"""

import itertools
import math
import random
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import kepler_processor as kp
from random_programs.points import Allowance, Outside, Point, TooCostly, mp, number, power
from random_programs.summing import (
    definition_of,
    least_precision,
    values_of_terms,
    variables_of,
)

SUMMING_BITS = 320
_FIRST_ALLOWANCE = 20_000
_LATER_ALLOWANCE = 250_000
_MOST_BITS = 60_000
_LARGEST_OPERAND = 2**512  # past this, what cancels inside a twin may leave it no digits


class Mismatch(Exception):
    """A result is wrong."""


class Undecided(Exception):
    """A result did not match at the first try, and a closer look costs too much."""


class Scaling(NamedTuple):
    """The degrees low, low + step, ... of one limit, seen at s^step = 2^-bits (1, 2, 3, ...)."""

    weights: tuple
    low: Fraction
    step: Fraction
    count: int
    bits: int

    def degree(self, term):
        return sum(weight * term.powers.get(name, 0) for name, weight in self.weights)

    def node(self, k):
        return mp.ldexp(k + 1, -self.bits)


class Points:
    """The points of one program. They are kept, so that a line is worked out once at each."""

    def __init__(self, seed):
        self.seed = seed
        self.allowance = Allowance()
        self._points = {}

    def base(self, effort=0):
        """Return a point whose values are floats, with e, G/L and H/G those of an ellipse."""
        if effort not in self._points:
            draw = random.Random(f"{self.seed} {effort}").uniform
            values = {name: draw(0.15, 0.4) for name in ["e", "a", "x", "d", "t"]}
            values |= {name: draw(0.3, 6) for name in ["M", "g", "l1"]}
            values |= {"L1": draw(1, 1.03), "G1": draw(0.93, 0.97), "mu1": draw(0.5, 2)}
            values = {name: mp.mpf(x) for name, x in values.items()}
            self._points[effort] = Point(values, effort, self.allowance)
        return self._points[effort]

    def scaled(self, effort, scalings, nodes, moving):
        key = (effort, mp.prec, moving, *((s.weights, s.step, s.bits) for s in scalings), *nodes)
        if key not in self._points:
            point = self.base(effort).moved({})
            L, G = point["L1"], point["G1"]
            e1 = mp.sqrt(1 - (G / L) ** 2)
            for scaling, k in zip(scalings, nodes, strict=True):
                s = power(scaling.node(k), 1 / scaling.step)
                for name, weight in scaling.weights:
                    if name == "e1":
                        e1 *= s**weight
                    else:
                        point[name] *= s**weight
            if moving == "G1":
                point["G1"] = point["L1"] * mp.sqrt(1 - e1**2)
            elif moving == "L1":
                point["L1"] = point["G1"] / mp.sqrt(1 - e1**2)
            self._points[key] = point
        return self._points[key]


def check(series, twin, points, size=1, has_poles=False):
    """Raise Mismatch unless some try agrees. `size` bounds the operands, which floats may cancel.

    A try can fail through the twin's own error, but cannot agree by chance. Where the operands have
    poles, those of stacked limits may be of any depth, and a verdict takes every try.
    """
    precision = least_precision(series)
    bits = 64 if precision is None else max(precision, 64)
    points.allowance.left = _FIRST_ALLOWANCE
    plain = [_scaling(series, limit, bits) for limit in series.limits]
    first = _compare(series, twin, points, size, 0, plain)
    if first is None:
        return
    is_decided = size < _LARGEST_OPERAND
    for effort, scalings in _closer_looks(series, math.lcm(*twin.units), bits):
        points.allowance.left = _LATER_ALLOWANCE
        try:
            if _compare(series, twin, points, size, effort, scalings) is None:
                return
        except TooCostly:
            is_decided = is_decided and effort > 1 and not (has_poles and len(plain) > 1)
    raise Mismatch(first) if is_decided else Undecided(first)


def _closer_looks(series, unit, bits):
    """Yield efforts and scalings that ask less of the twin's unknown terms, the cheapest first.

    Past one limit, these may have lower and finer exponents in another's variables. And the
    expansion of 1/(a + e) in e holds only where e is far smaller than a.
    """
    limits = series.limits
    if len(limits) < 2:
        for effort, margin in [(1, 2), (2, 7)]:
            yield effort, [_scaling(series, x, 2 * bits, margin, unit**effort) for x in limits]
        # Where the coefficients grow very fast, the first unknown one spoils those looks too.
        yield 1, [_scaling(series, x, 6 * bits, 2, unit) for x in limits]
        return
    plain = {limit: _scaling(series, limit, 44) for limit in limits}
    above_zero = {limit: math.ceil(max(plain[limit].low, 0)) for limit in limits}
    for effort, margin, fine in [(1, 0, 1), (1, 2, unit), (2, 6, unit)]:
        wide = {x: _scaling(series, x, 64, above_zero[x] + margin, fine) for x in limits}
        yield effort, list(wide.values())
        for smallest in limits:
            others = [(plain if len(limits) == 2 else wide)[x] for x in limits if x is not smallest]
            depth = sum(s.bits * (s.count + (max(s.low, 0) + margin + 2) / s.step) for s in others)
            yield effort, [*others, wide[smallest]._replace(bits=int(depth))]
    # The roots of x + e^2 and of e + x have expansions together only where e^2 << x << e.
    for smallest in limits if len(limits) == 2 else ():
        wide = {x: _scaling(series, x, 0, above_zero[x] + 2, unit) for x in limits}
        sizes = {x: (1280 if x is smallest else 1024) * wide[x].step for x in limits}
        yield 1, [wide[x]._replace(bits=int(sizes[x])) for x in limits]


def _scaling(series, limit, bits, margin=0, unit=1):
    scaling = Scaling(tuple(limit.weights.items()), 0, 1, 0, bits)
    degrees = [Fraction(limit.order), *(Fraction(scaling.degree(t)) for t in series.terms())]
    if max(degrees[1:], default=-math.inf) >= limit.order:
        raise Mismatch(f"a term lies past the limit {limit}")
    step = Fraction(1, math.lcm(unit, *(degree.denominator for degree in degrees)))
    low = min(*degrees, limit.order - step) - margin
    return scaling._replace(low=low, step=step, count=int((limit.order - low) / step))


def _moving_action(series):
    """Say which of Delaunay's actions can make his e small, with all else in the series fixed."""
    limited = {name for limit in series.limits for name in limit.weights}
    variables = variables_of(series)
    dependent = [variables[name] for name in limited if definition_of(variables[name])]
    if not dependent:
        return None
    # No other dependent variable can be scaled by moving a known variable.
    if dependent != [kp.Orbit("1", elements="delaunay")["e"]]:
        raise Outside
    held = limited.union(*(term.powers for term in series.terms()))
    held |= {x.name for term in series.terms() for y in term.divisors for x in y.variables}
    return "L1" if "G1" in held else "G1"


def _compare(series, twin, points, size, effort, scalings):
    """Return a description of the worst difference, or None if it is within the tolerance."""
    ours, total = defaultdict(int), 0
    with mp.workprec(SUMMING_BITS):
        for term, value, amplitude in values_of_terms(series, points.base(effort)):
            ours[tuple(int((s.degree(term) - s.low) / s.step) for s in scalings)] += value
            total += amplitude
    theirs = _coefficients(twin, points, effort, scalings, _moving_action(series))
    # Interpolation leaves 2^-bits of the next coefficient, and a quadrature about 2^-80.
    tolerance = mp.ldexp(max(total, 1), -min([72, *(s.bits - 20 for s in scalings)]))
    if precision := least_precision(series):
        tolerance += mp.ldexp(max(total, size), 16 - precision)
    with mp.workprec(SUMMING_BITS):
        for place, value in theirs.items():
            if not abs(value - ours[place]) <= tolerance:
                degrees = [str(s.low + k * s.step) for s, k in zip(scalings, place, strict=True)]
                what = f"terms of degree {', '.join(degrees)}" if scalings else "terms"
                where = {name: float(points.base(effort)[name]) for name in points.base(effort)}
                where = {name: x for name, x in where.items() if name in variables_of(series)}
                return (
                    f"the {what} come to {mp.nstr(ours[place], 17)}, "
                    f"but the twin's to {mp.nstr(value, 17)}, at {where}"
                )
    return None


def _coefficients(twin, points, effort, scalings, moving):
    """Return the twin's coefficients, by their places in the scalings."""
    # Two more steps are for what cancels inside the twin. Rounding lets lines share their points.
    bits = sum(s.bits * (s.count + 2 + max(s.low, 0) / s.step) for s in scalings)
    bits = 256 * math.ceil((bits * (2 if moving else 1) + 200) / 256 + 2 * effort)
    places = list(itertools.product(*(range(s.count) for s in scalings)))
    if bits > _MOST_BITS or len(places) * (bits / 512) ** 1.5 > points.allowance.left:
        raise TooCostly
    with mp.workprec(bits):
        table = {k: twin(points.scaled(effort, scalings, k, moving)) for k in places}
        for axis, s in enumerate(scalings):
            starts = [power(s.node(k), -s.low / s.step) for k in range(s.count)]
            rows = [
                [number(c) * x * mp.ldexp(1, j * s.bits) for c, x in zip(row, starts, strict=True)]
                for j, row in enumerate(_inverse_vandermonde(s.count))
            ]
            table = {
                k: mp.fdot(
                    rows[k[axis]], [table[(*k[:axis], i, *k[axis + 1 :])] for i in range(s.count)]
                )
                for k in places
            }
    return table


@lru_cache
def _inverse_vandermonde(count):
    """Row j gives the coefficient of x^j from the values at 1, ..., count, after Lagrange."""
    columns = []
    for node in range(1, count + 1):
        basis = [Fraction(1)]
        for other in {*range(1, count + 1)} - {node}:
            pairs = zip([0, *basis], [*basis, 0], strict=True)
            basis = [(lower - other * same) / Fraction(node - other) for lower, same in pairs]
        columns.append(basis)
    return list(zip(*columns, strict=True))
