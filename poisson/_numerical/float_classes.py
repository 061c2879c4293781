"""Numerical work on each class of the terms of a series in floats, such as each harmonic."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson._algebra import arithmetic
from poisson._algebra.term_classes import TermClasses
from poisson._base.arrays import Floats
from poisson._core.types import ByVariable, Number, Reals
from poisson._core.value import Series, Variable
from poisson._numerical.chopping import Sizes
from poisson._terms.symbols import Symbol

Complexes = NDArray[np.complex128]

_NEAR_ZERO = 1e-30  # stands for a zero, by which a term is divided to find its derivative


class FloatClasses(TermClasses):
    """The classes of a polynomial with real float coefficients. Arrays follow the order of `keys`.

    Angles may stand in it only as exponentials.
    """

    def times_floats(self, factors: Reals) -> Series:
        """Multiply each class by its number."""
        body = self._f._body
        if not body:
            return self._f
        each = [(x, 1.0, 0) for x in np.asarray(factors, dtype=np.float64).tolist()]
        terms = body.terms.scaled_floats(each, self._classes)
        return arithmetic.keeping_limits(self._f, body.with_terms(terms))

    def norms(self, sizes: ByVariable[Number]) -> Floats:
        """Return `Series.norm` of each class."""
        return self._added(Sizes(sizes, self._f).amplitudes(self._f._body)[0])

    def sums(self, values: Mapping[Variable, complex]) -> tuple[Complexes, Complexes]:
        """Return the value of each class without its exponentials, and the derivatives of those.

        The derivatives are by the variables of `values`, along a first axis.
        """
        point = {x._symbol: value or _NEAR_ZERO for x, value in values.items()}
        terms = self._f._body.terms.floats().astype(np.complex128) if self._f else np.zeros(0)
        for s, exponents in self._exponents.items():
            terms *= (point[s] ** np.arange(exponents.max() + 1))[exponents]
        parts = terms.real.copy(), terms.imag.copy()

        def weighted(weights: Any) -> Complexes:
            return self._added(parts[0] * weights) + 1j * self._added(parts[1] * weights)

        slopes = [weighted(self._exponents.get(s, 0)) / value for s, value in point.items()]
        return weighted(1), np.array(slopes)

    @cached_property
    def _exponents(self) -> dict[Symbol, NDArray[np.int16]]:
        body = self._f._body
        assert not body.frame.angles and all(n == 1 for n in body.frame.unit_of.values())
        columns = body.frame.power_column.items() if body else ()
        return {s: body.column(c).astype(np.int16) for s, c in columns if not s.is_phase}

    def _added(self, numbers: Floats) -> Floats:
        return np.bincount(self._classes, numbers, len(self.keys)).astype(np.float64, copy=False)
