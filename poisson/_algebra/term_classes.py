"""Sorting terms into classes, to treat each class alike without a Python loop over the terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from poisson._algebra import arithmetic
from poisson._base.numbers import EXACT, Rational
from poisson._core.value import Series, Variable
from poisson._terms import columns, ring
from poisson._terms.body import IMAGINARY_UNIT, canonical_form
from poisson._terms.frames import embedding, frame_of


class TermClasses:
    """The terms of a series, by the values of linear forms in their exponents and multipliers.

    In a form, a power variable stands for its whole exponent, and an angle for its multiplier: in
    the sine or cosine, or else in the exponential.
    """

    def __init__(self, f: Series, forms: Sequence[Mapping[Variable, int]]) -> None:
        self._f, frame = f, f._body.frame
        column_of = {s: c for s, c in frame.power_column.items() if not s.is_angle}
        column_of |= {s.phase_angle: c for s, c in column_of.items() if s.is_phase}
        column_of |= frame.angle_column
        rows, self._classes = columns.classify(
            f._body,
            [
                [(column_of[x._symbol], n) for x, n in form.items() if x._symbol in column_of]
                for form in forms
            ],
        )
        self._counted = {x._symbol for form in forms for x in form}
        self.keys = [tuple(row) for row in rows]

    @classmethod
    def by_harmonic(cls, f: Series, angles: Sequence[Variable]) -> TermClasses:
        """Sort the terms by their multipliers of these angles."""
        return cls(f, [{angle: 1} for angle in angles])

    def selected(self, is_chosen: Sequence[bool] | NDArray[np.bool_]) -> Series:
        """Keep some classes, given in the order of `keys`."""
        keep = np.array(is_chosen, dtype=np.bool_)[self._classes]
        return arithmetic.keeping_limits(self._f, columns.selected(self._f._body, keep))

    def parts(self) -> list[Series]:
        body = self._f._body
        pieces = body.terms.partitioned(self._classes, len(self.keys))
        return [arithmetic.keeping_limits(self._f, body.with_terms(terms)) for terms in pieces]

    def weighted(
        self, real: Sequence[Rational], imaginary: Sequence[Rational] = (), precision: int = EXACT
    ) -> Series:
        """Multiply each class by its number, given by parts that are known to this precision."""
        body, classes = self._f._body, self._classes
        if precision < body.precision:  # rounding may drop terms, so it comes last
            return self.weighted(real, imaginary).with_precision(precision)
        if not body:
            return self._f
        result = ring.scaled_by_class(body, classes, real)
        if any(imaginary):
            turned = ring.multiply(ring.scaled_by_class(body, classes, imaginary), IMAGINARY_UNIT)
            result = ring.add([result, turned])
        return arithmetic.keeping_limits(self._f, result)

    def scaled(self, factors: Sequence[Series]) -> Series:
        """Multiply each class by its series."""
        numbers = [number for x in factors if not x._remainder and (number := x._body.scalar())]
        if len(numbers) < len(factors) or any(x._approximate for x in factors):
            return arithmetic.sum_of_products(zip(self.parts(), factors, strict=True))
        precision = min((x.precision for x in numbers), default=EXACT)
        return self.weighted([x.real for x in numbers], [x.imaginary for x in numbers], precision)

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
