"""Making literal divisors: factored, and each factor in one normal form."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
from gmpy2 import is_square, mpq

from poisson._algebra import arithmetic, constants, powers
from poisson._base.numbers import EXACT
from poisson._core.arguments import as_series
from poisson._core.types import (
    SeriesLike,
)
from poisson._core.value import Series, make
from poisson._errors import DivisorError, PoissonError
from poisson._terms import columns, ring
from poisson._terms.body import ONE, Body, constant, from_rows, unit_term
from poisson._terms.labels import NO_LABELS, Denominator, Divisor, divisor_of
from poisson._terms.rows import shown_terms

_HIGHEST_FACTORED_DEGREE = 64  # factoring takes too long past it, and only shortens the result


def reciprocal(series: SeriesLike) -> Series:
    """Return 1/series, keeping a sum in the denominator as a literal divisor.

    The divisor is factored and normalised, so 1/(4b - 2a) is -1/(2(a - 2b)). Of a series with
    limits, the part of lowest degree becomes the divisor, and the rest is expanded about it.

    >>> import poisson as ps
    >>> n1, n2, e = ps.variables("n1 n2 e")
    >>> ps.reciprocal(10 * n2 - 4 * n1) ** 2
    1/(4*(2*n1 - 5*n2)^2)
    >>> ps.reciprocal((n1 - n2 + e).truncate(1, e))
    1/(n1 - n2) - e/(n1 - n2)^2 + O(e^2)
    """
    f = as_series(series)
    if f._remainder is None:
        return make(literal_inverse(f._body), None, f._approximate)
    lead = powers.lowest_part(f)
    if lead.is_monomial:
        return powers.power(f, -1)
    if not lead or lead.frame.angles:
        raise powers.no_leading_term(f, "the reciprocal", lead)
    inverse = literal_inverse(lead)
    if arithmetic.holds_implicitly(inverse, f._remainder.limited):
        raise powers.no_leading_term(f, "the reciprocal", lead)
    return powers.power_about(f, lead, inverse, inverse, -1)


@lru_cache(maxsize=1024)
def literal_inverse(body: Body) -> Body:
    """Return 1/body as one term, or, if the body has divisors itself, over one denominator."""
    if body.is_monomial:
        return powers.monomial_power(body, -1)
    if make(body).equals(0):
        raise DivisorError(f"division by zero{f', written as {make(body)._brief()}' * bool(body)}")
    if body.frame.angles or any(s.is_angle or s.is_phase for s in body.frame.powers):
        raise PoissonError(
            f"a literal divisor holds no angle, but {make(body)._brief()} does; name it with "
            "dependent(), or give it a limit and expand it"
        )
    if body.has_divisors:
        numerator, denominator = over_common_denominator(body)
        return ring.multiply(multiplied_out(denominator), literal_inverse(numerator))
    outside = unit_term({s: -low for s, low in body.lowest_exponents().items()})
    polynomial = ring.multiply(body, outside)
    factors: dict[Divisor, int] = {}
    number = _leading_constant(polynomial)
    for factor, multiplicity in _factors(polynomial):
        normal = _normalised(factor)
        factors[divisor_of(normal)] = multiplicity
        if normal == polynomial:  # c * (1/c) need not round to 1
            number = constant(1, 0, polynomial.precision)
            break
        number = ring.multiply(number, constants.power(_leading_constant(normal), -multiplicity))
    inverse = ring.multiply(outside, unit_term(denominator=tuple(sorted(factors.items()))))
    return ring.multiply(inverse, constants.power(number, -1))


def with_each_part(body: Body, change: Callable[[Body], Body]) -> Body:
    """Apply a change that respects products to every numerator and every divisor."""
    inverses = {d: make(literal_inverse(change(d.polynomial))) for d in body.labels.divisors}
    parts = []
    for denominator, numerator in columns.by_denominator(body).items():
        factors = (inverses[divisor] ** power for divisor, power in denominator)
        parts.append(math.prod(factors, start=make(change(numerator)))._body)
    return ring.add(parts)


def divisors_of(f: Series) -> list[Series]:
    """Return the polynomials by which f has literal divisions."""
    return [make(divisor.polynomial) for divisor in f._body.labels.divisors]


def with_inverses(f: Series, inverses: Mapping[Series, Series]) -> Series:
    """Put these series for the reciprocals of some divisors. They hold no limited variable."""
    found = {d: inverses.get(make(d.polynomial)) for d in f._body.labels.divisors}
    known = {d: inverse for d, inverse in found.items() if inverse is not None}
    if not known:
        return f
    pairs = []
    for denominator, numerator in columns.by_denominator(f._body).items():
        others = unit_term(denominator=tuple(x for x in denominator if x[0] not in known))
        factors = (known[d] ** power for d, power in denominator if d in known)
        pairs.append((numerator, math.prod(factors, start=make(others))._body))
    return arithmetic.keeping_limits(f, ring.sum_of_products(pairs))


def multiplied_out(denominator: Denominator) -> Body:
    product = ONE
    for divisor, power in denominator:
        product = ring.multiply(product, powers.power(make(divisor.polynomial), power)._body)
    return product


def over_common_denominator(body: Body) -> tuple[Body, Denominator]:
    """Return the body as a numerator free of divisors, and its denominator."""
    fractions = [(part, dict(below)) for below, part in columns.by_denominator(body).items()]
    while len(fractions) > 1:  # in pairs, so that the long products are few
        pairs = zip(fractions[::2], fractions[1::2], strict=False)
        fractions = [_sum_of_two(*pair) for pair in pairs] + fractions[len(fractions) & ~1 :]
    return (fractions[0][0], tuple(sorted(fractions[0][1].items()))) if fractions else (body, ())


def _sum_of_two(*fractions: tuple[Body, dict[Divisor, int]]) -> tuple[Body, dict[Divisor, int]]:
    (_, a), (_, b) = fractions
    common = {d: max(a.get(d, 0), b.get(d, 0)) for d in a | b}
    numerators = []
    for numerator, own in fractions:
        lacking = tuple((d, n - own.get(d, 0)) for d, n in common.items() if n > own.get(d, 0))
        numerators.append(ring.multiply(numerator, multiplied_out(lacking)))
    return ring.add(numerators), common


def leading_term(polynomial: Body) -> Body:
    """Return the term with the highest power of the first variable, then of the next, and so on."""
    terms = polynomial.terms
    last_row = terms.sliced(len(terms) - 1, len(terms)).rows()[0].tolist()
    return polynomial.with_terms(terms.sliced(*terms.find(last_row[:-1])))


def _leading_constant(polynomial: Body) -> Body:
    return powers.split_monomial(leading_term(polynomial))[0]


def _normalised(polynomial: Body) -> Body:
    """Scale to coprime integers, or else to begin with 1. The first term shown is positive."""
    first = next(shown_terms(polynomial))
    number = first.constant(polynomial.precision)
    rest = ring.subtract(polynomial, ring.multiply(first.unit(), number))
    monic = ring.add([ring.multiply(rest, constants.power(number, -1)), first.unit()])
    if monic.precision < EXACT:
        return monic
    return ring.scaled(monic, mpq(monic.terms.denominator, math.gcd(*monic.terms.numerators())))


def _factors(polynomial: Body) -> list[tuple[Body, int]]:
    """Factor over the rationals, up to a constant. Other coefficients are left as they are."""
    rows = polynomial.terms.rows()[:, : len(polynomial.frame.powers)]
    # A variable that stands alone in the one term that has it leaves no room for two factors.
    alone = (rows.sum(axis=1) == 1)[:, None] & (rows == 1) & ((rows != 0).sum(axis=0) == 1)
    if alone.any() or polynomial.precision < EXACT or polynomial.labels is not NO_LABELS:
        return [(polynomial, 1)]
    if rows.max() > _HIGHEST_FACTORED_DEGREE:
        return [(polynomial, 1)]
    if len(rows) == 2:  # these are common, and SymPy is slow to load
        # A sum of two monomials factors as a t^n + b does, with n the gcd of all the exponents.
        n, (a, b) = np.gcd.reduce(rows.ravel()), polynomial.terms.numerators()
        if n == 1 or (n == 2 and not is_square(-a * b)):
            return [(polynomial, 1)]
    import sympy

    polynomials, *_ = sympy.ring([f"x{i}" for i in range(rows.shape[1])], sympy.ZZ)
    terms = dict(zip(map(tuple, rows.tolist()), polynomial.terms.numerators(), strict=True))
    factors = []
    for factor, multiplicity in polynomials.from_dict(terms).factor_list()[1]:
        factor_rows = [[*exponents, 0, 0, 0] for exponents in factor]
        values = [int(value) for value in factor.values()]
        factors.append((from_rows(polynomial.frame, factor_rows, values), multiplicity))
    return factors
