"""Terms, coefficients and parts of a series."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq

from poisson._algebra import arithmetic, complex_forms, constants, elementary, truncation
from poisson._base.numbers import (
    EXACT,
    Rational,
    fraction,
    plain,
    rational_number,
    simplest,
    to_number,
)
from poisson._core.arguments import as_grading
from poisson._core.text import limit_text
from poisson._core.value import Series, make
from poisson._errors import LimitError, PoissonError
from poisson._terms import columns, ring
from poisson._terms.body import Body, radical_sum, unit_term
from poisson._terms.by_name import ByName
from poisson._terms.frames import Grading, degree_form
from poisson._terms.remainder import Floor, Remainder, grading_of, lowest_orders
from poisson._terms.rows import RawTerm, raw_terms, shown_terms
from poisson._terms.symbols import Symbol, in_order, require_distinct_names


@dataclass(frozen=True)
class Term:
    """One term: coefficient * powers * cos or sin(multipliers . angles) / divisors.

    The coefficient is a Fraction, float, complex, mpfr or mpc; an exact one that none of these can
    hold, such as sqrt(2) or 1 + i, is a constant series. `powers` and `multipliers` list by name
    the variables that the term has; a variable finds its own item too. `is_sine` tells a sine from
    a cosine. `unit` is the term with the coefficient 1.

    >>> import poisson as ps
    >>> e, M = ps.variables("e"), ps.angles("M")
    >>> (term,) = (e**2 * ps.sin(3 * M) / 8).terms()
    >>> term.coefficient, term.powers, term.multipliers, term.is_sine, term.unit
    (Fraction(1, 8), {'e': 2}, {'M': 3}, True, e^2*sin(3*M))
    """

    coefficient: Any
    powers: ByName[int | Fraction]
    multipliers: ByName[int]
    is_sine: bool
    divisors: Mapping[Series, int]
    _raw: RawTerm = field(repr=False, compare=False)

    def __hash__(self) -> int:
        return hash((self.coefficient, *self.powers.items(), *self.multipliers.items()))

    @property
    def unit(self) -> Series:
        return make(self._raw.unit())


def _number(parts: Mapping[int, Rational], precision: int) -> Any:
    if precision < EXACT:
        return to_number(parts.get(1, 0), parts.get(-1, 0), precision)
    return fraction(parts.get(1, 0)) if parts.keys() <= {1} else make(radical_sum(parts))


def _public(raw: RawTerm, precision: int) -> Term:
    return Term(
        _number(raw.parts, precision),
        ByName({s.name: plain(n) for s, n in raw.powers}),
        ByName({s.name: k for s, k in raw.multipliers}),
        raw.is_sine,
        {make(divisor.polynomial): power for divisor, power in raw.denominator},
        raw,
    )


def terms(f: Series) -> list[Term]:
    return [_public(raw, f._body.precision) for raw in shown_terms(f._body, f._remainder)]


def select(f: Series, predicate: Callable[[Term], object]) -> Series:
    body = f._body
    if not callable(predicate):
        raise PoissonError(f"select() takes a function of a Term, not {predicate!r}")
    keep: list[bool] = []
    for raw in raw_terms(body):
        keep += [bool(predicate(_public(raw, body.precision)))] * len(raw.parts)
    return arithmetic.keeping_limits(f, columns.selected(body, keep))


def coefficient(f: Series, term: Series) -> Any:
    if len(term) != 1 or term._remainder:
        raise PoissonError(f"a coefficient is that of a single exact term, not of {term._brief()}")
    body, frame = f._body, f._body.frame
    require_distinct_names(body.symbols | term._body.symbols)
    for grading, order in arithmetic.orders_of(f).items():
        if arithmetic.holds_implicitly(term._body, dict(grading).keys()):
            raise LimitError(
                f"{term} depends on a variable of the limit {limit_text(grading, order)}, and is "
                "expanded in this series; ask for the coefficient of a power of that variable"
            )
        if term._body.degree_range(grading)[0] >= order:
            raise _past_limit(str(term), grading, order)
    (raw,) = raw_terms(term._body)
    powers, multipliers = dict(raw.powers), dict(raw.multipliers)
    row = [powers.pop(s, 0) * unit for s, unit in frame.unit_of.items()]
    row += [multipliers.pop(s, 0) for s in frame.angles]
    parts = {}
    is_held = all(n.denominator == 1 and abs(n) < 2**62 for n in row)
    if is_held and not powers and not multipliers and raw.denominator in body.labels.denominators:
        row += [raw.is_sine, body.labels.denominators.index(raw.denominator)]
        found = body.terms.sliced(*body.terms.find([int(n) for n in row]))
        parts = Body(frame, found, body.precision, body.labels).radical_parts()
    if raw.parts == {1: 1}:
        return _number(parts, body.precision)
    divisor = constants.power(raw.constant(term._body.precision), -1)
    quotient = ring.multiply(radical_sum(parts, body.precision), divisor)
    return _number(quotient.radical_parts(), quotient.precision)


def _past_limit(what: str, grading: Grading, order: Rational) -> LimitError:
    return LimitError(
        f"{what} lies past the limit {limit_text(grading, order)}, so it is unknown; "
        "compute the series to a higher order"
    )


def degrees(f: Series, over: tuple[Any, ...]) -> list[int | Fraction | float]:
    grading, scale = as_grading(over, f)
    return [plain(mpq(n) / scale) if f else n for n in f._body.degree_range(grading)]


def homogeneous_part(f: Series, order: object, over: tuple[Any, ...]) -> Series:
    """Return the terms of one degree. A limit in that same degree has no bearing on them."""
    grading, factor = as_grading(over, f)
    degree = rational_number(order, "the degree") * factor
    if arithmetic.holds_implicitly(f._body, dict(grading).keys()):
        f = truncation.through_degree(f, degree, grading)
    orders = dict(arithmetic.orders_of(f))
    if grading in orders and degree >= (limit := orders.pop(grading)):
        raise _past_limit(f"the degree {degree}", grading, limit)
    form, scale = degree_form(f._body.frame, grading)
    target = degree * scale
    values = f._body.terms.form_values(form)
    keep = values == int(target) if target.denominator == 1 else values != values
    remainder = None
    if f._remainder and orders:
        floors = dict(f._remainder.floors)
        for s, _ in grading if len(grading) == 1 else ():
            if s in floors and floors[s].unit:  # the unknown terms have that same exponent
                floors[s] = Floor(simplest(degree), floors[s].unit)
        remainder = Remainder(orders, floors)
    return make(columns.selected(f._body, keep), remainder, f._approximate)


def harmonic(f: Series, argument: Series, angles: Sequence[Symbol]) -> Series:
    parts = elementary.split_argument(argument)
    if parts.is_shifted or not arithmetic.is_zero(parts.rest):
        raise PoissonError(f"expected an integer combination of angles, not {argument._brief()}")
    require_distinct_names(f._body.symbols | argument._body.symbols)
    if phases := complex_forms.phase_angles(f._body):
        part = harmonic(complex_forms.to_trigonometric(f), argument, angles)
        return complex_forms.to_exponential(part, phases)
    chosen = list(dict.fromkeys([*(angles or f._body.frame.angles), *parts.multipliers]))
    wanted = [parts.multipliers.get(s, 0) for s in chosen]
    rows, classes = columns.classify(f._body, columns.multiplier_forms(f._body, chosen))
    matching = [index for index, row in enumerate(rows) if wanted in (row, [-k for k in row])]
    keep = sum(classes == index for index in matching) if matching else classes < 0
    return arithmetic.keeping_limits(f, columns.selected(f._body, keep))


def collect(f: Series, symbols: Sequence[Symbol]) -> dict[Series, Series]:
    symbols = symbols or in_order({*f._body.frame.angles, *complex_forms.phase_angles(f._body)})
    angles = in_order(s for s in symbols if s.is_angle)
    symbols = [*symbols, *(s for s in map(complex_forms.phase_of, angles) if s not in symbols)]
    collected = {}
    for exponents, part in columns.by_exponents(f._body, symbols).items():
        powers = dict(zip(symbols, exponents, strict=True))
        remainder = _remainder_of_cofactor(f, powers)
        for (multipliers, is_sine), amplitude in _amplitudes(part, angles).items():
            key = unit_term(powers, zip(angles, multipliers, strict=True), is_sine)
            collected[make(key)] = make(amplitude, remainder, f._approximate)
    return collected


def coefficients(f: Series, s: Symbol) -> dict[int | Fraction, Series]:
    return {
        plain(n): make(part, _remainder_of_cofactor(f, {s: n}), f._approximate)
        for n, part in columns.by_exponent(f._body, s).items()
    }


def _amplitudes(body: Body, angles: Sequence[Symbol]) -> dict[tuple[tuple[int, ...], bool], Body]:
    """Return what multiplies the cosine and the sine of each combination of these angles."""
    if not angles:
        return {((), False): body}
    without: dict[Symbol, dict[Symbol, int]] = {s: {} for s in angles}
    found: dict[tuple[tuple[int, ...], bool], list[Body]] = {}
    for multipliers, part in columns.by_multipliers(body, angles).items():
        leading = next((k for k in multipliers if k), 0)
        sign = -1 if leading < 0 else 1
        key = tuple(sign * k for k in multipliers)
        found.setdefault((key, False), []).append(columns.remapped(part, {}, without))
        if leading:
            turned = columns.remapped(columns.turned(part), {}, without)
            found.setdefault((key, True), []).append(ring.scaled(turned, sign))
    sums = {key: ring.add(found[key]) for key in sorted(found)}
    return {key: amplitude for key, amplitude in sums.items() if amplitude}


def _remainder_of_cofactor(f: Series, powers: Mapping[Symbol, Rational]) -> Remainder | None:
    """Return the remainder of what multiplies a monomial."""
    if f._remainder is None:
        return None
    if f._remainder.limited.isdisjoint(powers):
        return f._remainder
    orders = []
    for grading, order in f._remainder.orders.items():
        if left := {s: weight for s, weight in grading if s not in powers}:
            new, scale = grading_of(left)
            used = sum(weight * powers.get(s, 0) for s, weight in grading)
            orders.append({new: simplest((order - used) * scale)})
    floors = {s: x for s, x in f._remainder.floors.items() if s not in powers or s.is_angle}
    return Remainder(lowest_orders(*orders), floors) if orders else None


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
