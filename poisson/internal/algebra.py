"""Operations on series that are too sharp or too narrow to promise to users."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._algebra.expansions import powers_within_limits
from poisson._algebra.staircase import sum_by_orders
from poisson._algebra.term_classes import TermClasses
from poisson._algebra.unknown_terms import lowest_possible_degree, may_hold, part_of_order
from poisson._base.numbers import Rational, simplest
from poisson._base.slopes import WithSlopes
from poisson._core import arguments
from poisson._core.functions import FunctionWithRoots
from poisson._numerical.agreement import agreement, lifted
from poisson._numerical.checks import checked_on_evaluation
from poisson._numerical.cutoff import Cutoff
from poisson._series import Series, Variable, make
from poisson._substitution.putting_numbers import without_rounding
from poisson._terms.remainder import Remainder


def sum_of_products(pairs: Iterable[tuple[Series, Series]], within: Series | None = None) -> Series:
    """Add up products, and form no pair of terms past the limits of `within`."""
    cap = None if within is None else arithmetic.orders_of(within)
    return arithmetic.sum_of_products(pairs, cap)


def with_limit(f: Series, order: Any, weights: Mapping[Any, Any]) -> Series:
    """Declare the terms of this degree and above unknown, whatever degrees f seems to have."""
    grading, scale = arguments.as_grading((weights,), f)
    return arithmetic.limit(f, {grading: simplest(mpq(order) * scale)})


def exact_in(f: Series, variables: Iterable[Variable]) -> Series:
    """Drop the limits that count no variable but these."""
    if f._remainder is None:
        return f
    symbols = {x._symbol for x in variables}
    orders = {w: n for w, n in f._remainder.orders.items() if not dict(w).keys() <= symbols}
    return make(f._body, Remainder(orders, f._remainder.floors) if orders else None, f._approximate)


def as_approximate(f: Series) -> Series:
    return make(f._body, f._remainder, True)


def is_polynomial_in(f: Series, variables: Iterable[Variable]) -> bool:
    """Say whether these variables stand only as whole powers from 0 up, in the known terms."""
    body, lows = f._body, f._body.lowest_exponents()
    return not any(
        s in body.inner_symbols
        or s in body.frame.angle_column
        or lows.get(s, 0) < 0
        or body.frame.unit_of.get(s, 1) > 1
        for s in (x._symbol for x in variables)
    )


def largest_coefficient(f: Series) -> Rational:
    """Return the size of the largest number among the terms, as a scale for rounding errors."""
    terms = f._body.terms
    if not f:
        return mpq(0)
    if terms.floating:
        return mpq(float(np.abs(terms.floats()).max()))
    return mpq(max(map(abs, terms.numerators())), terms.denominator)


def complex_rational(f: Series) -> tuple[Rational, Rational] | None:
    """Return the exact real and imaginary parts of a constant with no limit and no root."""
    scalar = None if f._remainder else f._body.scalar()
    return None if scalar is None else (scalar.real, scalar.imaginary)
