"""Reading a body term by term, in the order in which series are shown."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from poisson._body import Body, Integers, radical_sum, unit_term
from poisson._labels import Denominator
from poisson._numbers import Rational, simplest
from poisson._symbols import Symbol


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


def term_starts(rows: Integers) -> Integers:
    """Return the first row of each term; a term has a row for each root in its coefficient."""
    is_new = np.ones(len(rows), dtype=np.bool_)
    is_new[1:] = (rows[1:, :-1] != rows[:-1, :-1]).any(axis=1)
    return np.flatnonzero(is_new)


def raw_terms(body: Body) -> Iterator[RawTerm]:
    """Yield the terms in the order of their rows."""
    return _terms_at(body, body.terms.rows(), shown=False)


def shown_terms(body: Body) -> Iterator[RawTerm]:
    """Yield the terms by total degree, then with earlier variables first, then by harmonic."""
    return _terms_at(body, body.terms.rows(), shown=True)


def _terms_at(body: Body, rows: Integers, *, shown: bool) -> Iterator[RawTerm]:
    frame, labels = body.frame, body.labels
    starts = term_starts(rows) if len(labels.radicands) > 1 else np.arange(len(rows))
    ends = np.append(starts[1:], len(rows))[: len(starts)]
    if shown and len(starts) > 1:
        order = _display_order(body, rows[starts])
        starts, ends = starts[order], ends[order]
    values, table = body.values(), rows.tolist()
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        row = table[start]
        exponents = zip(frame.powers, row, frame.units, strict=False)
        multipliers = zip(frame.angles, row[len(frame.powers) :], strict=False)
        yield RawTerm(
            {labels.radicands[table[i][-1]]: values[i] for i in range(start, end)},
            tuple((s, n if u == 1 else simplest(mpq(n, u))) for s, n, u in exponents if n),
            tuple((s, k) for s, k in multipliers if k),
            bool(row[frame.sine_column]),
            labels.denominators[row[frame.divisor_column]],
        )


def _display_order(body: Body, rows: Integers) -> Integers:
    frame = body.frame
    ordinary = [c for c, s in enumerate(frame.powers) if not s.is_phase]
    degree = np.zeros(len(rows))
    for column in ordinary:
        degree += rows[:, column] / frame.units[column]
    harmonic = rows[:, len(frame.powers) : frame.sine_column]
    keys = [
        degree.round(9),
        *(-rows[:, column] for column in ordinary),
        np.abs(harmonic.astype(np.float64)).sum(axis=1),
        *(-harmonic.T),
    ]
    return np.lexsort(keys[::-1])  # stable, so the rows' own order settles the rest
