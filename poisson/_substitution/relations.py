"""Reduction by the relations of dependent variables and by divisors, and the test for zero."""

from __future__ import annotations

import math
from collections.abc import Set
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from poisson._algebra import arithmetic, complex_forms, divisors, powers
from poisson._base.numbers import Rational
from poisson._core import definitions
from poisson._core.arguments import as_series
from poisson._core.functions import function_named
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson._substitution import rewriting
from poisson._substitution.substitution import substitute
from poisson._terms import columns, growth, ring
from poisson._terms.body import Body, unit_term
from poisson._terms.labels import Denominator
from poisson._terms.symbols import Symbol, in_order


class Relation(NamedTuple):
    """u^degree = value. The degree may be negative."""

    degree: Rational
    value: Body


@lru_cache(maxsize=1024)
def _rules_for(u: Symbol) -> dict[Series, Series]:
    name, arguments, *_ = definitions.definition_of(u)
    rules = function_named(name).relations(definitions.family(u), arguments)
    for key in rules:
        if len(key) != 1 or len(key._body.frame.powers + key._body.frame.angles) != 1:
            raise PoissonError(f"a relation of {name} is for one value, not for {key}")
    return {
        key: as_series(value) for key, value in rules.items() if u in key._body.frame.dependents
    }


def relation_of(u: Symbol) -> Relation | None:
    rules = ((key._body, value) for key, value in _rules_for(u).items() if key._body.is_monomial)
    return next((Relation(key.lowest_exponents()[u], value._body) for key, value in rules), None)


def reduce(f: Series) -> Series:
    # A limited variable is never rewritten: its degree is what the limit counts.
    limited = f._remainder.limited if f._remainder else set()
    body, done = _cancel_divisors(f._body), set(limited)
    while u := _outermost(body, done):
        done.add(u)
        if not u.is_angle and (relation := relation_of(u)):
            body = _cancel_divisors(_raise_poles(_lower_powers(body, u, relation), u, relation))
    if body and (body.frame.dependents or body.has_divisors) and vanishes(body, limited):
        body = ring.scaled(body, 0)
    return arithmetic.with_remainder(body, f._remainder, f._approximate)


def equals(f: Series, g: Series) -> bool:
    difference = f - g
    limited = difference._remainder.limited if difference._remainder else set()
    return vanishes(difference._body, limited)


def vanishes(body: Body, limited: Set[Symbol]) -> bool:
    """Decide whether the terms add up to zero."""
    if not body.frame.dependents and not body.has_divisors:
        return not body
    body = complex_forms.to_trigonometric(make(body))._body
    return all(_part_vanishes(part, set(limited)) for part in _independent_parts(body))


def _independent_parts(body: Body) -> list[Body]:
    """Split by the variables that no definition or divisor holds; such parts cannot cancel."""
    if not body.has_divisors:
        return [body]
    frame, inner = body.frame, body.inner_symbols
    free = [frame.power_column[s] for s in frame.powers if s not in inner and not s.definition]
    if not any(s.is_angle for s in inner) and not any(s.definition for s in frame.angles):
        free += range(len(frame.powers), frame.sine_column + 1)
    values, classes = columns.classify(body, [[(column, 1)] for column in free])
    parts = sorted(body.terms.partitioned(classes, len(values)), key=len)
    return [body.with_terms(terms) for terms in parts]


def _part_vanishes(body: Body, done: set[Symbol]) -> bool:
    """Clear the denominators, and eliminate the dependent variables from the outermost in."""
    while True:
        body, _ = divisors.over_common_denominator(body)
        u = _outermost(body, done)
        if u is None:
            return not body
        done.add(u)
        if identities := {
            key: value for key, value in _rules_for(u).items() if key._body.frame.angles
        }:
            body = rewriting.subs(make(body), identities, are_identities=True)._body
        form, relation = definitions.closed_form(u), relation_of(u)
        low, high = body.degree_range(((u, 1),))
        if form is not None and body and body.frame.unit_of.get(u, 1) == 1:
            cleared = ring.multiply(body, unit_term({u: -min(low, 0)}))
            body = complex_forms.to_trigonometric(substitute(make(cleared), {u: form}))._body
        elif relation and body:
            low, high = (0, high) if u.is_angle else (low, high)
            cleared = ring.multiply(body, unit_term({u: -low if relation.degree > 0 else -high}))
            body = _lower_powers(cleared, u, relation)


def _outermost(body: Body, done: Set[Symbol]) -> Symbol | None:
    """Return a dependent variable on which none of those still to be treated depends."""
    left = [u for u in body.frame.dependents if u not in done]
    # Among the values of one function, a relation may bring in those that have none.
    return max(
        left, key=lambda u: (len(u.depends_on), u.is_angle, bool(_rules_for(u))), default=None
    )


def _lower_powers(body: Body, u: Symbol, relation: Relation) -> Body:
    """Put the value for u^degree, as often as it goes into a term."""
    while True:
        parts = columns.by_exponent(body, u)
        counts = {n: max(0, int(n // relation.degree)) for n in parts}
        if not any(counts.values()):
            return body
        value = make(relation.value)
        body = ring.sum_of_products(
            [
                (
                    ring.multiply(part, unit_term({u: n - counts[n] * relation.degree})),
                    powers.power(value, counts[n])._body,
                )
                for n, part in parts.items()
            ]
        )


def _raise_poles(body: Body, u: Symbol, relation: Relation) -> Body:
    """Where u's exponent has the other sign than `degree`, divide by the value of u^degree."""
    value = relation.value
    if u in value.symbols or value.frame.angles or value.has_divisors or not value:
        return body
    if not value.frame.powers or min(value.lowest_exponents().values()) < 0:
        return body
    parts, finished = columns.by_exponent(body, u), []
    while parts:
        n = min(parts, key=lambda n: n / relation.degree)
        part = parts.pop(n)
        if n * relation.degree < 0:
            quotient, part = _divide_both_ways(part, value)
            if quotient:
                above = n + relation.degree
                parts[above] = ring.add([quotient, *([parts[above]] if above in parts else [])])
        finished.append(ring.multiply(part, unit_term({u: n})))
    return ring.add(finished) if finished else body


def _cancel_divisors(body: Body) -> Body:
    """Divide each numerator by its divisors, keeping only the remainder over them."""
    if not body.has_divisors:
        return body
    levels: dict[int, dict[Denominator, list[Body]]] = {}

    def put(denominator: Denominator, numerator: Body) -> None:
        level = levels.setdefault(sum(power for _, power in denominator), {})
        level.setdefault(denominator, []).append(numerator)

    for denominator, numerator in columns.by_denominator(body).items():
        put(denominator, numerator)
    finished = []
    while levels:
        for denominator, numerators in levels.pop(max(levels)).items():
            numerator = ring.add(numerators)
            for divisor, _ in denominator:
                quotient, numerator = _divide(numerator, divisor.polynomial)
                if quotient:
                    lowered = ((d, n - (d is divisor)) for d, n in denominator)
                    put(tuple((d, n) for d, n in lowered if n), quotient)
            finished.append(ring.multiply(numerator, unit_term(denominator=denominator)))
    return ring.add(finished)


def _divide_both_ways(body: Body, polynomial: Body) -> tuple[Body, Body]:
    """Divide, and by a polynomial in one variable take out the negative powers of it as well."""
    quotient, body = _divide(body, polynomial)
    x, *others = polynomial.frame.powers
    parts = columns.by_exponent(polynomial, x)
    if others or 0 not in parts:
        return quotient, body
    quotients, inverse = [quotient], powers.monomial_power(parts[0], -1)
    tail = ring.subtract(polynomial, parts[0])
    if (depth := -body.lowest_exponents().get(x, 0)) > 0:
        growth.require_few_steps(depth / tail.lowest_exponents()[x], "cancelling a divisor")
    while body.lowest_exponents().get(x, 0) < 0:
        is_pole = body.column(body.frame.power_column[x]) < 0
        quotients.append(ring.multiply(columns.selected(body, is_pole), inverse))
        body = ring.subtract(columns.selected(body, ~is_pole), ring.multiply(quotients[-1], tail))
    return ring.add(quotients), body


def _divide(body: Body, polynomial: Body) -> tuple[Body, Body]:
    """Return the quotient, and a remainder in which no term holds the polynomial's leading one."""
    lead = divisors.leading_term(polynomial)
    tail, inverse = ring.subtract(polynomial, lead), powers.monomial_power(lead, -1)
    exponents = lead.lowest_exponents()
    quotients = []
    if body and exponents and tail:
        steps = min(body.degree_range(((s, 1),))[1] / n for s, n in exponents.items())
        growth.require_few_steps(steps, "cancelling a divisor")
    while body and exponents.keys() <= body.frame.unit_of.keys():
        divisible = np.ones(len(body.terms), dtype=np.bool_)
        for s in in_order(exponents):
            least = math.ceil(exponents[s] * body.frame.unit_of[s])
            divisible &= body.column(body.frame.power_column[s]) >= int(least)
        if not divisible.any():
            break
        quotients.append(ring.multiply(columns.selected(body, divisible), inverse))
        rest = columns.selected(body, ~divisible)
        body = ring.subtract(rest, ring.multiply(quotients[-1], tail))
    return ring.add(quotients), body
