"""Reading a body term by term, in the order in which series are shown."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from poisson._base.numbers import Rational, simplest
from poisson._kernel import native
from poisson._terms.body import Body, Integers, radical_sum, unit_term
from poisson._terms.frames import Grading
from poisson._terms.labels import Denominator
from poisson._terms.remainder import Remainder, total_grading
from poisson._terms.symbols import Symbol

_BYTES_OF_A_TERM = 600  # as Python's objects


class RawTerm(NamedTuple):
    parts: dict[int, Rational]  # the number in front of the square root of each radicand
    powers: tuple[tuple[Symbol, Rational], ...]
    multipliers: tuple[tuple[Symbol, int], ...]
    is_sine: bool
    denominator: Denominator

    def constant(self, precision: int) -> Body:
        return radical_sum(self.parts, precision)

    def unit(self) -> Body:
        return unit_term(self.powers, self.multipliers, self.is_sine, self.denominator)


def rows_of_terms(body: Body) -> tuple[Integers, Integers]:
    """Return the term of each row, and the first row of each term, which has one for each root."""
    owners = body.terms.numbers_without_last_label()
    return owners, np.flatnonzero(np.diff(owners, prepend=-1))


def raw_terms(body: Body) -> Iterator[RawTerm]:
    """Yield the terms in the order of their rows."""
    return _terms(body, None)


def shown_terms(body: Body, remainder: Remainder | None = None) -> Iterator[RawTerm]:
    """Yield the terms by degree in the limits, by total degree, by variable and by harmonic."""
    return _terms(body, total_grading(remainder.orders if remainder else ()))


def _terms(body: Body, leading: Grading | None) -> Iterator[RawTerm]:
    native.require_room(len(body.terms) * (_BYTES_OF_A_TERM + 40 * body.frame.width))
    frame, labels, rows = body.frame, body.labels, body.terms.rows()
    starts = rows_of_terms(body)[1].tolist() if len(labels.radicands) > 1 else range(len(rows))
    stretches = list(pairwise([*starts, len(rows)]))
    # The rows of a polynomial in one variable are in order already.
    if leading is not None and len(stretches) > 1 and frame.sine_column > 1:
        stretches = [stretches[i] for i in _display_order(body, rows[starts], leading).tolist()]
    values, table, count = body.values(), rows.tolist(), len(frame.powers)
    for start, end in stretches:
        row = table[start]
        exponents = zip(frame.powers, row, frame.units, strict=False)
        yield RawTerm(
            {labels.radicands[table[i][-1]]: values[i] for i in range(start, end)},
            tuple([(s, n if u == 1 else simplest(mpq(n, u))) for s, n, u in exponents if n]),
            tuple([pair for pair in zip(frame.angles, row[count:], strict=False) if pair[1]]),
            bool(row[-3]),
            labels.denominators[row[-2]],
        )


def _display_order(body: Body, rows: Integers, leading: Grading) -> Integers:
    frame, weights = body.frame, dict(leading)
    ordinary = [column for column, s in enumerate(frame.powers) if not s.is_phase]
    exponents = rows[:, ordinary] / np.array(frame.units, dtype=np.float64)[ordinary]
    harmonic = rows[:, len(frame.powers) : frame.sine_column]
    keys = [
        (exponents * [weights.get(frame.powers[c], 0) for c in ordinary]).sum(axis=1).round(9),
        exponents.sum(axis=1).round(9),
        *(-rows[:, column] for column in ordinary),
        np.abs(harmonic.astype(np.float64)).sum(axis=1),
        *(-harmonic.T),
    ]
    return np.lexsort(keys[::-1])  # stable, so the rows' own order decides the rest
