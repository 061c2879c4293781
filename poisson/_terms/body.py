"""The known terms of a series: a finite sum, in the one form that equal sums share."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from poisson._base import underflow
from poisson._base.numbers import EXACT, FLOAT, Rational, Scalar, entry, simplest, to_float
from poisson._errors import FloatOverflowError
from poisson._kernel import native
from poisson._terms.frames import (
    NO_VARIABLES,
    Form,
    Frame,
    Grading,
    degree_form,
    embedding,
    frame_of,
    require_whole_secular_power,
)
from poisson._terms.labels import NO_LABELS, Denominator, Labels, labels_of, radicand_table
from poisson._terms.symbols import Symbol

Integers: TypeAlias = NDArray[np.int64]

_BYTES_OF_A_RATIONAL = 100  # besides its digits
_LEAST_FULL_FLOAT = sys.float_info.min  # below it, floats have fewer digits


class Body:
    """Kernel terms with the meaning of their columns. Build one with `canonical_form`."""

    __slots__ = ("frame", "labels", "precision", "terms")

    def __init__(self, frame: Frame, terms: native.Terms, precision: int, labels: Labels) -> None:
        self.frame = frame
        self.terms = terms
        self.precision = precision
        self.labels = labels

    def __bool__(self) -> bool:
        return len(self.terms) > 0

    def __len__(self) -> int:
        if len(self.labels.radicands) == 1:
            return len(self.terms)
        return self.terms.count_without_last_label()

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Body)
            and self.frame is other.frame
            and self.precision == other.precision
            and self.labels.tables == other.labels.tables
            and self.terms.equals(other.terms)
        )

    def __hash__(self) -> int:
        return hash((self.frame, self.labels.tables, self.terms.digest()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Body, (self.frame, self.terms, self.precision, self.labels)

    @property
    def symbols(self) -> frozenset[Symbol]:
        """Every variable that the terms depend on, through definitions and divisors too."""
        if self.labels is NO_LABELS:
            return self.frame.symbols
        return self.frame.symbols | self.labels.symbols

    @property
    def direct_symbols(self) -> set[Symbol]:
        """The variables that have a column, and those that the divisors depend on."""
        return {*self.frame.powers, *self.frame.angles, *self.labels.symbols}

    @property
    def inner_symbols(self) -> frozenset[Symbol]:
        """The variables that stand inside definitions and divisors."""
        if self.labels is NO_LABELS:
            return self.frame.inner_symbols
        return self.frame.inner_symbols | self.labels.symbols

    @property
    def opaque_symbols(self) -> frozenset[Symbol]:
        """The inner variables, except for angles that stand only in exponentials."""
        inner = (u.depends_on for u in self.frame.dependents if not u.is_phase)
        return self.labels.symbols.union(*inner)

    @property
    def has_divisors(self) -> bool:
        return len(self.labels.denominators) > 1

    @property
    def is_constant(self) -> bool:
        return self.frame is NO_VARIABLES and not self.has_divisors

    @property
    def is_monomial(self) -> bool:
        """Whether this is one term with no sine or cosine."""
        return not self.frame.angles and len(self) == 1

    def with_terms(self, terms: native.Terms) -> Body:
        return canonical_form(self.frame, terms, self.precision, self.labels)

    def repacked(self, frame: Frame, columns: Sequence[Form]) -> Body:
        """Make each column of a new frame a linear form in the old ones, and collect like terms."""
        shape = len(frame.powers), len(frame.angles)
        terms = self.terms.repacked(*shape, columns, None, rounded_bits(self.precision))
        return canonical_form(frame, terms, self.precision, self.labels)

    def column(self, column: int) -> Integers:
        return self.terms.form_values([(column, 1)])

    def values(self) -> list[Rational]:
        """Return the exact value of the number in each row."""
        if self.terms.floating:
            return [mpq(value) for value in self.terms.floats().tolist()]
        denominator = self.terms.denominator
        # GMP ends the process where it finds no memory.
        native.require_room(len(self.terms) * (_BYTES_OF_A_RATIONAL + self.terms.bits / 4))
        return [mpq(numerator, denominator) for numerator in self.terms.numerators()]

    def degree_range(self, grading: Grading) -> tuple[Rational, Rational]:
        if not self:
            return math.inf, -math.inf
        form, scale = degree_form(self.frame, grading)
        low, high = self.terms.form_range(form)
        if scale == 1:
            return low, high
        return simplest(mpq(low, scale)), simplest(mpq(high, scale))

    def lowest_exponents(self) -> dict[Symbol, Rational]:
        ranges = zip(self.frame.unit_of.items(), self.terms.ranges(), strict=False)
        return {s: low if unit == 1 else simplest(mpq(low, unit)) for (s, unit), (low, _) in ranges}

    def scalar(self) -> Scalar | None:
        """Return the value of a constant that has no root but the imaginary unit."""
        if not self.is_constant or not {1, -1}.issuperset(self.labels.radicands):
            return None
        parts = self.radical_parts()
        return Scalar(parts.get(1, 0), parts.get(-1, 0), self.precision)

    def radical_parts(self) -> dict[int, Rational]:
        """Return the number in front of each root, for a single term."""
        labels = self.column(self.frame.radical_column).tolist()
        return {self.labels.radicands[i]: v for i, v in zip(labels, self.values(), strict=True)}


def rounded_bits(precision: int) -> int:
    """Return the precision as the kernel takes it: 0 unless its integers are rounded."""
    return precision if FLOAT < precision < EXACT else 0


def canonical_form(
    frame: Frame, terms: native.Terms, precision: int, labels: Labels = NO_LABELS
) -> Body:
    """Round the terms to the precision, and drop what they do not use from the frame and tables."""
    if precision == FLOAT:
        if terms.take_underflow():
            underflow.note()
    elif precision < EXACT:
        terms = terms.rounded(precision)
    if labels is not NO_LABELS:
        terms, denominators = _compact_table(terms, frame.divisor_column, labels.denominators)
        terms, radicands = _compact_table(terms, frame.radical_column, labels.radicands)
        if denominators is not labels.denominators or radicands is not labels.radicands:
            labels = labels_of(denominators, radicands)
    if not terms.uses_every_variable():
        smaller = _used_part(frame, tuple(bounds != (0, 0) for bounds in terms.ranges()))
        terms = terms.repacked(len(smaller.powers), len(smaller.angles), embedding(frame, smaller))
        frame = smaller
    if frame.is_fractional:
        frame, terms = _coarsest_units(frame, terms)
    return Body(frame, terms, precision, labels)


def _compact_table(
    terms: native.Terms, column: int, table: tuple[Any, ...]
) -> tuple[native.Terms, tuple[Any, ...]]:
    if len(table) == 1:
        return terms, table
    if len(table) == 2:
        return terms, table if terms.form_range([(column, 1)])[1] else table[:1]
    indices = terms.form_values([(column, 1)])
    used = np.zeros(len(table), dtype=np.bool_)
    used[0] = used[indices] = True
    if used.all():
        return terms, table
    kept = np.flatnonzero(used)
    terms = terms.with_column(column, np.searchsorted(kept, indices))
    return terms, tuple(table[index] for index in kept.tolist())


@lru_cache(maxsize=4096)
def _used_part(frame: Frame, used: tuple[bool, ...]) -> Frame:
    units = {s: unit for s, unit in frame.unit_of.items() if used[frame.power_column[s]]}
    return frame_of(units, [s for s in frame.angles if used[frame.angle_column[s]]])


def _coarsest_units(frame: Frame, terms: native.Terms) -> tuple[Frame, native.Terms]:
    units = dict(frame.unit_of)
    for column, (s, (low, high)) in enumerate(zip(frame.powers, terms.ranges(), strict=False)):
        if math.gcd(units[s], low, high) > 1:
            exponents = terms.form_values([(column, 1)])
            step = math.gcd(units[s], int(np.gcd.reduce(exponents)))
            if step > 1:
                terms = terms.with_column(column, exponents // step)
                units[s] //= step
    return frame if units == frame.unit_of else frame_of(units, frame.angles), terms


def over_one_denominator(
    values: Sequence[Rational], denominator: int | None = None
) -> tuple[list[int], int]:
    """Return the numerators over a common denominator, by default the least, and that one."""
    denominator = denominator or math.lcm(*{value.denominator for value in values})
    native.require_room(len(values) * denominator.bit_length() / 8)
    return [value.numerator * (denominator // value.denominator) for value in values], denominator


def float_coefficient(value: Rational) -> float:
    """Round a number for a series to hold, and note any digits that underflow takes from it."""
    rounded = to_float(value, FloatOverflowError)
    if abs(rounded) < _LEAST_FULL_FLOAT and abs(mpq(rounded) - value) * 2**FLOAT > abs(value):
        underflow.note()
    return rounded


def from_rows(
    frame: Frame,
    rows: Integers | Sequence[Sequence[int]],
    values: Sequence[Rational],
    precision: int = EXACT,
    labels: Labels = NO_LABELS,
) -> Body:
    matrix = np.ascontiguousarray(rows, dtype=np.int64).reshape(len(values), frame.width)
    if precision == FLOAT:
        floats = np.array([float_coefficient(value) for value in values], dtype=np.float64)
        terms = native.float_terms(len(frame.powers), matrix, floats)
    else:
        terms = native.exact_terms(len(frame.powers), matrix, *over_one_denominator(values))
    return canonical_form(frame, terms, precision, labels)


def constant(real: Rational, imaginary: Rational = 0, precision: int = EXACT) -> Body:
    if imaginary:
        return radical_sum({1: real, -1: imaginary}, precision)
    if precision == FLOAT:
        return Body(NO_VARIABLES, native.float_constant(float_coefficient(real)), FLOAT, NO_LABELS)
    return canonical_form(
        NO_VARIABLES, native.exact_constant(real.numerator, real.denominator), precision
    )


def radical_sum(parts: Mapping[int, Rational], precision: int = EXACT) -> Body:
    """Return the sum of parts[n] times the square root of n, for square-free n."""
    table = radicand_table(parts)
    rows = [[0, 0, table.index(radicand)] for radicand in parts]
    return from_rows(NO_VARIABLES, rows, list(parts.values()), precision, labels_of(((),), table))


def unit_term(
    exponents: Mapping[Symbol, Rational] | Iterable[tuple[Symbol, Rational]] = (),
    multipliers: Mapping[Symbol, int] | Iterable[tuple[Symbol, int]] = (),
    sine: bool = False,
    denominator: Denominator = (),
) -> Body:
    """Return one term with the coefficient 1."""
    powers, angles = dict(exponents), dict(multipliers)
    for s, exponent in powers.items():
        require_whole_secular_power(s, exponent)
    frame = frame_of({s: entry(exponent.denominator) for s, exponent in powers.items()}, angles)
    row = [entry(powers[s].numerator) for s in frame.powers]
    row += [entry(angles[s]) for s in frame.angles]
    labels = Labels(((), denominator), (1,)) if denominator else NO_LABELS
    return from_rows(frame, [[*row, sine, bool(denominator), 0]], [1], EXACT, labels)


ZERO = constant(0)
ONE = constant(1)
IMAGINARY_UNIT = constant(0, 1)
