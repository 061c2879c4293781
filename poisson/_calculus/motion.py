"""Derivatives and integrals by time, for angles that advance at given frequencies."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from operator import mul

from gmpy2 import mpq

from poisson._algebra import arithmetic, derivatives
from poisson._algebra.divisors import reciprocal
from poisson._base.numbers import EXACT, Rational, read_number
from poisson._calculus import integrals
from poisson._core.arguments import all_symbols, as_series, as_symbol, by_symbol, visible_symbols
from poisson._core.value import Series, make, variable_of
from poisson._errors import DivisorError, LimitError, PoissonError
from poisson._kernel import native
from poisson._substitution import dependence
from poisson._terms import columns, ring
from poisson._terms.body import Body, constant, over_one_denominator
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

    frequencies_of = _Frequencies(rates, least.real, arithmetic.orders_of(f))
    parts = _by_parts(make(periodic), frequencies_of.integral, {t: as_series(1), **rates})
    parts += _by_parts(make(steady), lambda g: integrals.integrate(g, t), rates)
    total = arithmetic.add([make(ring.scaled(f._body, 0), None, f._approximate), *parts])
    if f._remainder:
        total += arithmetic.unknown(frequencies_of.remainder(f, t), f._body.precision)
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


class _Frequencies:
    """The frequencies of the arguments, checked as divisors."""

    def __init__(
        self, rates: Mapping[Symbol, Series], smallest: Rational, orders: Mapping[Grading, Rational]
    ) -> None:
        self.rates = rates
        self.smallest = smallest
        self.orders = orders
        self.numbers = {s: None if r._remainder else r._body.scalar() for s, r in rates.items()}
        self.precision = min((rate._body.precision for rate in rates.values()), default=EXACT)
        self.inverses: dict[tuple[tuple[Symbol, int], ...], Series] = {}

    def integral(self, f: Series) -> Series:
        """Integrate the sines and cosines alone."""
        body = ring.converted(columns.turned(f._body), min(self.precision, f._body.precision))
        angles = body.frame.angles
        numbers = [self.numbers[s] for s in angles]
        if all(number and not number.imaginary for number in numbers):
            arguments, classes = columns.classify(body, columns.multiplier_forms(body, angles))
            factors = self._negated_inverses(angles, arguments)
            approximate = f._approximate or any(self.rates[s]._approximate for s in angles)
            return make(ring.scaled_by_class(body, classes, factors), f._remainder, approximate)
        return -arithmetic.sum_of_products(
            (arithmetic.keeping_limits(f, part), self._inverse(dict(zip(angles, k, strict=True))))
            for k, part in columns.by_multipliers(body, angles).items()
        )

    def _negated_inverses(
        self, angles: Sequence[Symbol], arguments: list[list[int]]
    ) -> list[Rational]:
        """Return -1 over each frequency. Only those that are near to too small go to `_number`."""
        rates, denominator = over_one_denominator(
            [x.real for s in angles if (x := self.numbers[s])]
        )
        reach = max(map(abs, chain.from_iterable(arguments)), default=0)
        noise = math.ceil(self._noise(reach * sum(map(abs, rates))))
        safe = max(noise, math.ceil(self.smallest * denominator))
        frequencies = [sum(map(mul, k, rates)) for k in arguments]
        for k, frequency in zip(arguments, frequencies, strict=True):
            if abs(frequency) <= safe:
                self._number(dict(zip(angles, k, strict=True)))
        return [mpq(-denominator, frequency) for frequency in frequencies]

    def _noise(self, magnitudes: Rational) -> Rational:
        """Return what rounding may leave of a zero, by the rule that drops terms which cancel."""
        if self.precision == EXACT:
            return 0
        return mpq(magnitudes) / (1 << (self.precision - native.NOISE_BITS))

    def _number(self, multipliers: Mapping[Symbol, int]) -> Rational:
        parts = [k * number.real for s, k in multipliers.items() if (number := self.numbers[s])]
        frequency = mpq(sum(parts))
        if abs(frequency) <= self._noise(sum(map(abs, parts))) or abs(frequency) < self.smallest:
            raise self._too_small(multipliers, make(constant(frequency, 0, self.precision)))
        return frequency

    def _inverse(self, multipliers: Mapping[Symbol, int]) -> Series:
        key = tuple((s, k) for s, k in multipliers.items() if k)
        if key not in self.inverses:
            frequency = arithmetic.add([self.rates[s] * k for s, k in key])
            if all(self.numbers[s] and not self.rates[s].imag for s, _ in key):
                self._number(dict(key))
            elif self._is_negligible(frequency):
                raise self._too_small(multipliers, frequency)
            self.inverses[key] = reciprocal(frequency)
        return self.inverses[key]

    def _is_negligible(self, frequency: Series) -> bool:
        if frequency.equals(0):
            return True
        is_number = all(s.definition for s in frequency._body.symbols)
        return is_number and abs(complex(frequency.without_limits())) < self.smallest

    def _too_small(self, multipliers: Mapping[Symbol, int], frequency: Series) -> DivisorError:
        argument = arithmetic.add([variable_of(s) * k for s, k in multipliers.items()])
        bound = f", below {float(self.smallest):g}" if self.smallest else ""
        return DivisorError(
            f"the argument {argument} has the frequency {frequency}{bound}, so its terms cannot be "
            "integrated as periodic ones; take them out with harmonic(), and treat them as resonant"
        )

    def remainder(self, f: Series, t: Symbol) -> Remainder:
        """Bound the integral of the unknown terms, which may have any argument."""
        orders, floors = arithmetic.described(f)
        if any(s is t for grading in orders for s, _ in grading):
            raise LimitError(
                f"a series limited in {t} cannot be integrated with its angles: by parts, the "
                f"unknown terms reach every power of {t}; use without_limits() if there are none"
            )
        moving = [rate for s, rate in self.rates.items() if s in floors]
        losses = {w: self._highest_degree(moving, w) for w in orders}
        if any(losses.values()) and (t in floors or any(s.is_angle for s in f._body.frame.powers)):
            raise LimitError(
                "no term of this integral can be vouched for: a frequency is small in the limited "
                "variables, and beside powers of time it divides the unknown terms again and again"
            )
        floors = {t: POLYNOMIAL, **floors}
        if floors[t].low > 0:
            floors[t] = Floor(0, floors[t].unit)
        limited = {s for grading in orders for s, _ in grading}
        bounds = [pair for rate in moving for pair in arithmetic.described(rate).floors.items()]
        # If no divisor is small, their expansions bring no negative power of a limited variable.
        is_regular = all(floor.low >= 0 for s, floor in bounds if s in limited) and (
            self._highest_degree(moving, total_grading(orders)) == 0
        )
        for s, floor in bounds:
            own = floors.get(s, POLYNOMIAL)
            low = own.low if is_regular else -INFINITY
            floors[s] = Floor(low, math.lcm(floor.unit, own.unit)) if s in limited else OPAQUE
        return Remainder({w: plus(n, -losses[w]) for w, n in orders.items()}, floors)

    def _highest_degree(self, rates: Sequence[Series], grading: Grading) -> Rational:
        """Return the highest degree at which a combination of the frequencies can begin."""
        rates = [r for r in rates if not arithmetic.is_zero(r)]
        if all(visible_symbols(r).isdisjoint(dict(grading)) for r in rates):
            return 0
        if any(arithmetic.holds_implicitly(r._body, set(dict(grading))) for r in rates):
            rates = [
                arithmetic.to_relative_order(r, {grading: max(1, self.orders[grading])})
                for r in rates
            ]
        degrees = [arithmetic.lowest_known(r, grading) for r in rates]
        degrees += [-arithmetic.lowest_known(x, grading) for x in self.inverses.values()]
        pivots: list[tuple[Body, Series]] = []
        for rate in (r.with_precision(None) for r in rates):  # eliminate, from the lowest degree up
            while rate:
                lowest = next(iter(columns.by_degree(rate._body, grading).values()))
                term = next(raw_terms(lowest))
                radicand, value = next(iter(term.parts.items()))
                unit = ring.multiply(
                    term.unit(), term._replace(parts={radicand: 1}).constant(EXACT)
                )
                pivot = next((row for known, row in pivots if known == unit), None)
                if pivot is None:
                    pivots.append((unit, rate / value))
                    break
                rate = rate - pivot * value
            degrees.append(arithmetic.lowest_known(rate, grading))
        return max(degrees)
