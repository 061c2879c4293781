"""Derivatives, integrals and means."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._base.numbers import Rational
from poisson._errors import PoissonError
from poisson._series import Series, make
from poisson._substitution import dependence
from poisson._terms import columns, growth, ring
from poisson._terms.body import ZERO, Body, unit_term
from poisson._terms.labels import Divisor
from poisson._terms.remainder import INFINITY, Floor, Remainder, plus
from poisson._terms.symbols import Symbol


def diff(f: Series, x: Symbol) -> Series:
    body = body_derivative(f._body, x)
    if f._remainder is None:
        return make(body, None, f._approximate)
    remainder = _shifted_remainder(f, x, -1)
    if x in f._body.inner_symbols:  # the chain rule may have brought in more
        return arithmetic.attach(body, remainder, f._approximate)
    return make(body, remainder, f._approximate)


def repeated_diff(f: Series, x: Symbol, count: int) -> Series:
    if count > growth.MOST_STEPS:
        steps = count if f._remainder else min(count, count_of_derivatives(f._body, x))
        growth.require_few_steps(steps, f"the derivative by {x}")
    for _ in range(count):
        f = diff(f, x)
        if arithmetic.is_zero(f):
            break
    return f


def count_of_derivatives(body: Body, x: Symbol) -> Rational:
    """Return how many derivatives by x are not zero: the degree of a polynomial, or infinity."""
    low, high = body.degree_range(((x, 1),)) if body else (0, 0)
    is_endless = x in body.inner_symbols or x in body.frame.angle_column
    return INFINITY if is_endless or low < 0 or body.frame.unit_of.get(x, 1) > 1 else high


def body_derivative(body: Body, x: Symbol) -> Body:
    parts = [_explicit_derivative(body, x)]
    if x in body.inner_symbols:
        for u in body.frame.dependents:
            if x in u.depends_on:
                rate = dependence.derivative(u, x)
                parts.append(ring.multiply(_explicit_derivative(body, u), rate))
        if x in body.labels.symbols:
            parts += _derivatives_of_divisors(body, x)
    return parts[0] if len(parts) == 1 else ring.add(parts)


def _explicit_derivative(body: Body, x: Symbol) -> Body:
    if x not in body.frame.angle_column:
        return power_derivative(body, x)
    if x not in body.frame.power_column:
        return harmonic_derivative(body, x)
    return ring.add([power_derivative(body, x), harmonic_derivative(body, x)])


def power_derivative(body: Body, x: Symbol) -> Body:
    """Differentiate only the power of x in each term."""
    column = body.frame.power_column.get(x)
    if column is None:
        return ring.converted(ZERO, body.precision)
    unit = body.frame.units[column]
    terms = body.terms.times_form([(column, 1)]).shifted([(column, -unit)])
    if unit > 1:
        terms = ring.scaled_terms(terms, None, [mpq(1, unit)])
    return body.with_terms(terms)


def harmonic_derivative(body: Body, x: Symbol) -> Body:
    """Differentiate only the sine or cosine in each term."""
    column = body.frame.angle_column.get(x)
    if column is None:
        return ring.converted(ZERO, body.precision)
    return body.with_terms(body.terms.times_form([(column, 1)]).turned())


@lru_cache(maxsize=1 << 14)
def _logarithmic_derivative(divisor: Divisor, x: Symbol) -> Body:
    return ring.multiply(
        body_derivative(divisor.polynomial, x), unit_term(denominator=((divisor, 1),))
    )


def _derivatives_of_divisors(body: Body, x: Symbol) -> list[Body]:
    parts = []
    for denominator, numerator in columns.by_denominator(body).items():
        rates = [
            ring.scaled(_logarithmic_derivative(divisor, x), -power)
            for divisor, power in denominator
            if x in divisor.symbols
        ]
        if rates:
            factor = ring.multiply(ring.add(rates), unit_term(denominator=denominator))
            parts.append(ring.multiply(numerator, factor))
    return parts


def _shifted_remainder(f: Series, x: Symbol, step: int) -> Remainder:
    """Return the remainder of f once the exponents of x have changed by `step`."""
    assert f._remainder is not None
    for s in f._remainder.limited:
        if x in s.depends_on:
            raise PoissonError(
                f"the series is limited in {s}, which depends on {x}, so nothing is known of how "
                f"its remainder varies with {x}; use without_limits(), or a limit in {x}"
            )
    orders, floors = arithmetic.described(f)
    if x.is_angle or (x not in floors and step < 0):
        return Remainder(orders, {x: Floor(0, 1), **floors})
    floor = floors.get(x, Floor(0, 1))
    low = plus(floor.low, step)
    return Remainder(
        {w: plus(n, step * dict(w).get(x, 0)) for w, n in orders.items()},
        {**floors, x: Floor(max(low, 0) if floor.is_polynomial else low, floor.unit)},
    )


def integrate(f: Series, x: Symbol) -> Series:
    f, restore = dependence.made_explicit(f, [x], "integrate")
    body = _by_angle(f._body, x) if x.is_angle else power_integral(f._body, x)
    remainder = _shifted_remainder(f, x, 1) if f._remainder else None
    return restore(make(body, remainder, f._approximate))


def power_integral(body: Body, x: Symbol) -> Body:
    """Integrate only the power of x in each term."""
    raised = ring.multiply(body, unit_term({x: 1}))
    column = raised.frame.power_column.get(x)
    if body and (column is None or not raised.column(column).all()):
        term = make(columns.by_exponent(body, x)[-1]) / make(unit_term({x: 1}))
        raise PoissonError(
            f"the integral of {term._brief()} by {x} needs the logarithm of {x}, which is no "
            "Poisson series; subtract that part, and name log with dependent()"
        )
    if column is None:
        return body
    unit = raised.frame.units[column]
    return columns.weighted(raised, [(column, 1)], lambda n: mpq(unit, n))


def _by_angle(body: Body, x: Symbol) -> Body:
    periodic, steady = periodic_and_steady(body, [x])
    parts = [power_integral(steady, x)]
    growth.require_few_steps(periodic.degree_range(((x, 1),))[1], f"integrating by parts over {x}")
    while periodic:  # by parts, until the power of x is used up
        form = [(periodic.frame.angle_column[x], 1)]
        parts.append(columns.turned(columns.weighted(periodic, form, lambda k: mpq(-1, k))))
        periodic = ring.scaled(power_derivative(parts[-1], x), -1)
    return ring.add(parts)


def periodic_and_steady(body: Body, angles: Sequence[Symbol]) -> tuple[Body, Body]:
    varies = columns.varies(body, angles)
    return columns.selected(body, varies), columns.selected(body, ~varies)


def average(f: Series, angles: Sequence[Symbol]) -> Series:
    for s in angles:
        if not s.is_angle and s in f._body.symbols:
            raise PoissonError(f"a mean is taken over an angle, but {s} is {s.describe()}")
    f, restore = dependence.made_explicit(f, angles, "average")
    body = f._body
    for s in angles:
        if s in body.frame.power_column:
            secular = columns.selected(body, body.column(body.frame.power_column[s]))
            raise PoissonError(
                f"the secular term {make(secular)._brief(1)} grows with {s}, so it has no mean "
                f"over {s}; subtract the secular terms first"
            )
    return restore(
        arithmetic.keeping_limits(f, columns.selected(body, ~columns.varies(body, angles)))
    )
