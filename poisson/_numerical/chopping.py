"""The amplitudes of terms at typical sizes of the variables, and dropping the small ones."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpfr
from numpy.typing import NDArray

from poisson._base.arrays import Floats
from poisson._base.numbers import read_number, to_float, working_precision
from poisson._core.arguments import by_symbol
from poisson._core.types import ByVariable, Number
from poisson._core.value import Series, make, variable_of
from poisson._errors import PoissonError
from poisson._numerical import evaluation
from poisson._terms import columns, ring
from poisson._terms.body import Body
from poisson._terms.rows import rows_of_terms
from poisson._terms.symbols import Symbol, in_order


class Chopped(NamedTuple):
    """A series without its smallest terms, and a bound on the sum of the amplitudes dropped.

    >>> import poisson as ps
    >>> M = ps.angles("M")
    >>> series, dropped = (1 + 1e-9 * ps.cos(M)).chop(1e-6)
    >>> series, dropped
    (1.0 [approximate], 1e-09)
    """

    series: Series
    dropped: float


def positive_float(value: object, what: str, *, or_zero: bool = False) -> float:
    scalar = read_number(value)
    if scalar is None or scalar.imaginary or scalar.real < 0 or not (scalar.real or or_zero):
        raise PoissonError(f"{what} must be a positive number, not {value!r}")
    return to_float(scalar.real)


class _Factor(NamedTuple):
    """Row i is multiplied by the entry classes[i] of sizes^exponents."""

    sizes: NDArray[Any]
    exponents: Floats
    classes: NDArray[np.int64]


class Sizes:
    """Typical sizes of variables. One not given follows from the others, or counts as 1."""

    def __init__(self, sizes: ByVariable[Number] | None, *context: Series) -> None:
        self.given = by_symbol({} if sizes is None else sizes, "the sizes", *context)

    def of(self, s: Symbol) -> float:
        if s in self.given:
            size = read_number(self.given[s])
            if size is None:
                raise PoissonError(f"the size of {s} must be a number, not {self.given[s]!r}")
            return math.hypot(to_float(size.real), to_float(size.imaginary))
        if s.definition and s.depends_on <= self.given.keys() | {
            x for x in s.depends_on if x.definition
        }:
            return self.of_all([variable_of(s)])[0]
        return 1.0

    def of_all(self, series: list[Series]) -> list[float]:
        values = {variable_of(s): value for s, value in self.given.items()}
        return [
            abs(complex(x)) for x in evaluation.evaluate([f.to_float() for f in series], values)
        ]

    def amplitudes(self, body: Body) -> tuple[Floats, NDArray[np.int64]]:
        """Return the amplitude of each term, and the term that each row belongs to."""
        owners = rows_of_terms(body)[0] if len(body.labels.radicands) > 1 else np.arange(len(body))
        if not {1, -1}.issuperset(body.labels.radicands):
            body = ring.converted(body, ring.UNBOUNDED_FLOAT)
        factors, values = self._factors(body), None
        if body.terms.fits_floats():
            with suppress(FloatingPointError), np.errstate(all="raise"):
                values = _times_powers(body.terms.floats(), factors)
        if values is None:  # a factor leaves the range of floats, though the amplitude may not
            with working_precision(ring.UNBOUNDED_FLOAT):
                wide = [factor._replace(sizes=_unbounded(factor.sizes)) for factor in factors]
                values = _times_powers(_unbounded(body.values()), wide).astype(np.float64)
        if not np.isfinite(values).all():
            raise PoissonError("a term has no finite amplitude at these sizes of the variables")
        if len(body.labels.radicands) == 1:
            return np.abs(values), owners
        return np.hypot.reduceat(np.abs(values), rows_of_terms(body)[1]), owners

    def _factors(self, body: Body) -> list[_Factor]:
        frame, labels, factors = body.frame, body.labels, []
        for s in in_order(frame.powers):
            if (size := self.of(s)) != 1:
                column = frame.power_column[s]
                exponents, (low, high) = body.column(column), body.terms.form_range([(column, 1)])
                classes = exponents - low
                if high - low < len(exponents):
                    exponents = np.arange(low, high + 1)
                else:
                    exponents, classes = np.unique(exponents, return_inverse=True)
                factors.append(_Factor(np.array([size]), exponents / frame.unit_of[s], classes))
        if body.has_divisors:
            divisors = sorted(labels.divisors)
            sizes = self.of_all([make(divisor.polynomial) for divisor in divisors])
            size_of = dict(zip(divisors, sizes, strict=True))
            classes = body.column(frame.divisor_column)
            # The first divisor of each denominator, then the second, and so on.
            for pairs in zip_longest(*labels.denominators):
                below = np.array([(size_of[x[0]], -x[1]) if x else (1, 0) for x in pairs], float)
                factors.append(_Factor(below[:, 0], below[:, 1], classes))
        return factors


def _times_powers(values: NDArray[Any], factors: list[_Factor]) -> NDArray[Any]:
    for sizes, exponents, classes in factors:
        values = values * (sizes**exponents)[classes]
    return values


def _unbounded(numbers: Iterable[Any]) -> NDArray[Any]:
    return np.array([mpfr(x) for x in numbers], dtype=object)


def norm(f: Series, sizes: ByVariable[Number] | None) -> float:
    return float(Sizes(sizes, f).amplitudes(f._body)[0].sum())


def chop(f: Series, threshold: object, sizes: ByVariable[Number] | None) -> Chopped:
    least = positive_float(threshold, "the threshold", or_zero=True)
    amplitudes, owners = Sizes(sizes, f).amplitudes(f._body)
    return _keeping(f, amplitudes >= least, amplitudes, owners)


def chop_to_budget(f: Series, budget: float) -> Series:
    """Drop the smallest terms, as many as together stay within the budget."""
    amplitudes, owners = Sizes(None).amplitudes(f._body)
    order = np.argsort(amplitudes, kind="stable")
    keep = np.ones(len(amplitudes), dtype=np.bool_)
    keep[order[np.cumsum(amplitudes[order]) <= budget]] = False
    return _keeping(f, keep, amplitudes, owners).series


def _keeping(f: Series, keep: NDArray[np.bool_], amplitudes: Floats, owners: Any) -> Chopped:
    if keep.all():
        return Chopped(f, 0.0)
    kept = make(columns.selected(f._body, keep[owners]), f._remainder, True)
    return Chopped(kept, float(amplitudes[~keep].sum()))
