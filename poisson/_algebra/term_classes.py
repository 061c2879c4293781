"""Sorting terms into classes, to treat each class alike without a Python loop over the terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from poisson._algebra import arithmetic
from poisson._base.numbers import EXACT, Rational
from poisson._core.value import Series, Variable
from poisson._terms import columns as _columns
from poisson._terms import ring
from poisson._terms.body import canonical_form
from poisson._terms.frames import embedding, frame_of


class TermClasses:
    """The terms of a series, by the values of linear forms in their exponents and multipliers.

    In a form, an angle stands for its multiplier, and a power variable for its whole exponent.
    """

    def __init__(self, f: Series, forms: Sequence[Mapping[Variable, int]]) -> None:
        self._f, frame = f, f._body.frame
        columns = {s: c for s, c in frame.power_column.items() if not s.is_angle}
        columns |= frame.angle_column
        rows, self._classes = _columns.classify(
            f._body,
            [
                [(columns[x._symbol], weight) for x, weight in form.items() if x._symbol in columns]
                for form in forms
            ],
        )
        self._counted = {x._symbol for form in forms for x in form}
        self.keys = [tuple(row) for row in rows]

    def selected(self, is_chosen: Sequence[bool]) -> Series:
        """Keep some classes, given in the order of `keys`."""
        keep = np.array(is_chosen, dtype=np.bool_)[self._classes]
        return arithmetic.keeping_limits(self._f, _columns.selected(self._f._body, keep))

    def parts(self) -> list[Series]:
        body = self._f._body
        pieces = body.terms.partitioned(self._classes, len(self.keys))
        return [arithmetic.keeping_limits(self._f, body.with_terms(terms)) for terms in pieces]

    def weighted(self, factors: Sequence[Rational]) -> Series:
        """Multiply each class by its number."""
        body = self._f._body
        if not body:
            return self._f
        return arithmetic.keeping_limits(
            self._f, ring.scaled_by_class(body, self._classes, factors)
        )

    def times(self, variables: Sequence[Variable]) -> Series:
        """Multiply each class by its variable, and put 1 for the variables of the forms."""
        body, symbols = self._f._body, [x._symbol for x in variables]
        assert self._f._remainder is None and body.precision == EXACT
        assert body.frame.symbols.isdisjoint(symbols)
        units = {s: unit for s, unit in body.frame.unit_of.items() if s not in self._counted}
        frame = frame_of({**dict.fromkeys(symbols, 1), **units}, body.frame.angles)
        raised = np.array([frame.power_column[s] for s in symbols], dtype=np.int64)[self._classes]
        terms = body.terms.repacked(
            len(frame.powers), len(frame.angles), embedding(body.frame, frame), raised
        )
        return arithmetic.keeping_limits(self._f, canonical_form(frame, terms, EXACT, body.labels))
