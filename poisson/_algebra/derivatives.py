"""Partial derivatives, with the chain rule for dependent variables and literal divisors."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._base.numbers import Rational, whole_number
from poisson._core.arguments import as_series
from poisson._core.definitions import definition_of, family, own_item
from poisson._core.functions import function_named
from poisson._core.value import Series, Variable, make
from poisson._errors import PoissonError
from poisson._terms import columns, growth, ring
from poisson._terms.body import ZERO, Body, unit_term
from poisson._terms.labels import Divisor
from poisson._terms.remainder import INFINITY, Floor, Remainder, plus
from poisson._terms.symbols import Symbol


def diff(f: Series, x: Symbol) -> Series:
    body = body_derivative(f._body, x)
    if f._remainder is None:
        return make(body, None, f._approximate)
    remainder = shifted_remainder(f, x, -1)
    if x in f._body.inner_symbols:  # the chain rule may have brought in more
        return arithmetic.with_remainder(body, remainder, f._approximate)
    return make(body, remainder, f._approximate)


def repeated_diff(f: Series, x: Symbol, count: int) -> Series:
    count = whole_number(count, "the order of a derivative", least=0)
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


def is_polynomial_in(f: Series, variables: Iterable[Variable]) -> bool:
    """Say whether these variables stand only as whole powers from 0 up, in the known terms."""
    return all(count_of_derivatives(f._body, x._symbol) < INFINITY for x in variables)


def body_derivative(body: Body, x: Symbol) -> Body:
    parts = [_explicit_derivative(body, x)]
    if x in body.inner_symbols:
        for u in body.frame.dependents:
            if x in u.depends_on:
                rate = _chain_rule(u, x)
                parts.append(ring.multiply(_explicit_derivative(body, u), rate))
        if x in body.labels.symbols:
            parts += _derivatives_of_divisors(body, x)
    return parts[0] if len(parts) == 1 else ring.add(parts)


@lru_cache(maxsize=4096)
def _chain_rule(u: Symbol, x: Symbol) -> Body:
    """Return du/dx for a dependent variable u."""
    name, arguments, *_ = definition_of(u)
    parts = []
    for index, argument in enumerate(arguments):
        if inner := body_derivative(argument._body, x):
            outer = own_item(u, function_named(name).derivative(family(u), arguments, index))
            parts.append((as_series(outer)._body, inner))
    return ring.sum_of_products(parts)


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


def shifted_remainder(f: Series, x: Symbol, step: int) -> Remainder:
    """Return the remainder of f once the exponents of x have changed by `step`."""
    assert f._remainder is not None
    for s in f._remainder.limited:
        if x in s.depends_on:
            raise PoissonError(
                f"the series is limited in {s}, which depends on {x}, so nothing is known of how "
                f"its remainder varies with {x}; use without_limits(), or a limit in {x}"
            )
    orders, floors = arithmetic.bounds_of(f)
    if x.is_angle or (x not in floors and step < 0):
        return Remainder(orders, {x: Floor(0, 1), **floors})
    floor = floors.get(x, Floor(0, 1))
    low = plus(floor.low, step)
    return Remainder(
        {w: plus(n, step * dict(w).get(x, 0)) for w, n in orders.items()},
        {**floors, x: Floor(max(low, 0) if floor.is_polynomial else low, floor.unit)},
    )
