"""Derivatives and integrals by time, for angles that advance at given frequencies."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from poisson._algebra import arithmetic, derivatives
from poisson._base.numbers import EXACT, Rational, read_number
from poisson._calculus import integrals
from poisson._calculus.frequencies import Frequencies
from poisson._core.arguments import all_symbols, as_series, as_symbol, by_symbol, visible_symbols
from poisson._core.value import Series, make, variable_of
from poisson._errors import LimitError, PoissonError
from poisson._substitution import dependence
from poisson._terms import columns, ring
from poisson._terms.body import Body
from poisson._terms.frames import Grading
from poisson._terms.remainder import (
    INFINITY,
    OPAQUE,
    POLYNOMIAL,
    Floor,
    Remainder,
    plus,
    total_grading,
)
from poisson._terms.rows import raw_terms
from poisson._terms.symbols import Symbol, in_order


def _read_rates(f: Series, given: object, time: object) -> tuple[dict[Symbol, Series], Symbol]:
    rates = {s: as_series(rate) for s, rate in by_symbol(given, "the frequencies", f).items()}
    t = as_symbol(time, f)
    for s in in_order(f._body.symbols):
        if s.is_angle and not s.definition and s not in rates and s is not t:
            raise PoissonError(f"the angle {s} has no frequency; give 0 if it stands still")
    for s in rates:
        if s.definition or s is t:
            role = "the time itself" if s is t else f"{s.describe()}, and moves with its arguments"
            raise PoissonError(f"{s} takes no frequency: it is {role}")
    return rates, t


def time_derivative(f: Series, frequencies: object, time: object) -> Series:
    rates, t = _read_rates(f, frequencies, time)
    pairs = [(derivatives.diff(f, s), rate) for s, rate in rates.items()]
    return arithmetic.sum_of_products(pairs) + derivatives.diff(f, t)


def time_integral(f: Series, frequencies: object, time: object, smallest: object) -> Series:
    rates, t = _read_rates(f, frequencies, time)
    least = read_number(smallest)
    if least is None or least.imaginary or least.real < 0:
        raise PoissonError(f"smallest_divisor is a number that is not negative, not {smallest!r}")
    moving = [t, *(s for s, rate in rates.items() if not arithmetic.is_zero(rate))]
    for s, rate in rates.items():
        if not s.is_angle and s in moving and s in f._body.symbols:
            raise PoissonError(f"only angles advance in an integral by time, but {s} is no angle")
        free = [x for x in visible_symbols(rate) if not x.definition]
        if any(x in moving or (x.is_angle and x not in rates) for x in free):
            raise PoissonError(f"the frequency of {s} must be constant, but is {rate._brief()}")
    if t.is_angle:
        raise PoissonError(f"the time must be a power variable, but {t} is an angle")
    f, restore = dependence.made_explicit(f, moving, "integrate")
    if not any(s.is_angle for s in all_symbols(f)):
        return restore(integrals.integrate(f, t))
    # A dependent angle that is still there depends on nothing that moves.
    rates |= {s: as_series(0) for s in f._body.symbols if s.is_angle and s.definition}
    periodic, steady = integrals.periodic_and_steady(f._body, f._body.frame.angles)
    if periodic.lowest_exponents().get(t, 0) < 0 or periodic.frame.unit_of.get(t, 1) > 1:
        raise PoissonError(
            f"a sine or cosine integrates only beside whole powers of {t}, from 0 up"
        )

    divisors = _StrictFrequencies({variable_of(s): x for s, x in rates.items()}, least.real)
    periodic = ring.converted(periodic, min(divisors.precision, periodic.precision))
    parts = _by_parts(make(periodic), divisors.integral, {t: as_series(1), **rates})
    parts += _by_parts(make(steady), lambda g: integrals.integrate(g, t), rates)
    total = arithmetic.add([make(ring.scaled(f._body, 0), None, f._approximate), *parts])
    if f._remainder:
        total += arithmetic.unknown(_remainder(f, divisors, t), f._body.precision)
    return restore(total)


def _by_parts(
    f: Series, integral: Callable[[Series], Series], rates: Mapping[Symbol, Series]
) -> list[Series]:
    """Integrate one factor, and make up for the powers of the moving variables beside it."""
    parts = []
    while f:
        parts.append(integral(f))
        slopes = {s: derivatives.power_derivative(parts[-1]._body, s) for s in rates}
        f = -arithmetic.sum_of_products(
            (arithmetic.keeping_limits(parts[-1], slopes[s]), rates[s]) for s in rates if slopes[s]
        )
    return [*parts, f]


class _StrictFrequencies(Frequencies):
    """A frequency of exactly `smallest_divisor` is allowed."""

    def _is_tolerated(self, square: Rational) -> bool:
        return bool(square < self.tolerance**2)


def _remainder(f: Series, frequencies: Frequencies, t: Symbol) -> Remainder:
    """Bound the integral of the unknown terms, which may have any argument."""
    orders, floors = arithmetic.bounds_of(f)
    if any(s is t for grading in orders for s, _ in grading):
        raise LimitError(
            f"a series limited in {t} cannot be integrated with its angles: by parts, the "
            f"unknown terms reach every power of {t}; use without_limits() if there are none"
        )
    moving = [rate for x, rate in frequencies.rates.items() if x._symbol in floors]
    loss = partial(_highest_degree, moving, frequencies.inverses.values(), f)
    losses = {w: loss(w) for w in orders}
    if any(losses.values()) and (t in floors or any(s.is_angle for s in f._body.frame.powers)):
        raise LimitError(
            "no term of this integral can be vouched for: a frequency is small in the limited "
            "variables, and beside powers of time it divides the unknown terms again and again"
        )
    floors = {t: POLYNOMIAL, **floors}
    if floors[t].low > 0:
        floors[t] = Floor(0, floors[t].unit)
    limited = {s for grading in orders for s, _ in grading}
    bounds = [pair for rate in moving for pair in arithmetic.bounds_of(rate).floors.items()]
    # If no divisor is small, their expansions bring no negative power of a limited variable.
    is_regular = all(floor.low >= 0 for s, floor in bounds if s in limited) and (
        loss(total_grading(orders)) == 0
    )
    for s, floor in bounds:
        own = floors.get(s, POLYNOMIAL)
        low = own.low if is_regular else -INFINITY
        floors[s] = Floor(low, math.lcm(floor.unit, own.unit)) if s in limited else OPAQUE
    return Remainder({w: plus(n, -losses[w]) for w, n in orders.items()}, floors)


def _highest_degree(
    rates: Sequence[Series], inverses: Iterable[Series], f: Series, grading: Grading
) -> Rational:
    """Return the highest degree at which a combination of the frequencies can begin."""
    rates = [r for r in rates if not arithmetic.is_zero(r)]
    if all(visible_symbols(r).isdisjoint(dict(grading)) for r in rates):
        return 0
    if any(arithmetic.holds_implicitly(r._body, set(dict(grading))) for r in rates):
        rates = [
            arithmetic.to_relative_order(r, {grading: max(1, arithmetic.orders_of(f)[grading])})
            for r in rates
        ]
    degrees = [arithmetic.lowest_known(r, grading) for r in rates]
    degrees += [-arithmetic.lowest_known(x, grading) for x in inverses]
    pivots: list[tuple[Body, Series]] = []
    for rate in (r.with_precision(None) for r in rates):  # eliminate, from the lowest degree up
        while rate:
            lowest = next(iter(columns.by_degree(rate._body, grading).values()))
            term = next(raw_terms(lowest))
            radicand, value = next(iter(term.parts.items()))
            unit = ring.multiply(term.unit(), term._replace(parts={radicand: 1}).constant(EXACT))
            pivot = next((row for known, row in pivots if known == unit), None)
            if pivot is None:
                pivots.append((unit, rate / value))
                break
            rate = rate - pivot * value
        degrees.append(arithmetic.lowest_known(rate, grading))
    return max(degrees)
