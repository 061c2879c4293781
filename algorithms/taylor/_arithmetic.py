"""The two kinds of number that steps are taken in: floats in the kernel, and mpfr."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import starmap
from operator import mul
from typing import Any

import gmpy2
import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms.taylor._recurrences import Recurrences
from poisson.internal.arguments import real_array
from poisson.internal.types import Floats
from poisson.internal.work import FloatRecurrences

_ROOT_TWO = math.sqrt(2)


class FloatArithmetic:
    precision = 53
    number_bytes = 8
    log2_negligible = -960  # below this, underflow leaves no relative accuracy to keep

    def context(self) -> AbstractContextManager[Any]:
        # A step that overflows is found by its values, and taken again.
        return np.errstate(all="ignore")

    def number(self, value: Any, what: str, parameters: Mapping[Any, Any] | None = None) -> Any:
        try:
            number = ps.Series(value).evaluate(parameters or {}, precision=self.precision)
        except ps.PoissonError as error:
            raise ps.PoissonError(f"{what}: {error}") from None
        if not isinstance(number, float | gmpy2.mpfr):
            raise ps.PoissonError(f"{what} must be one real number, not {number!r}")
        return number

    def array(self, values: Any, what: str) -> NDArray[Any]:
        return real_array(values, what)

    def log2(self, values: NDArray[Any]) -> Floats:
        return np.asarray(np.log2(np.abs(values)))

    def exp2(self, exponent: float) -> Any:
        return math.exp2(min(exponent, 1023))

    def power_of_two_near(self, value: Any) -> Any:
        return self.exp2(math.frexp(value / _ROOT_TWO)[1])

    def hypot(self, x: NDArray[Any], y: NDArray[Any]) -> Any:
        return np.hypot(x, y)

    def compile(self, recurrences: Recurrences) -> Any:
        return FloatRecurrences(recurrences.operations, recurrences.rates)


class PreciseArithmetic(FloatArithmetic):
    log2_negligible = -(2**20)

    def __init__(self, precision: int) -> None:
        self.precision, self.number_bytes = precision, 80 + precision // 8

    def context(self) -> AbstractContextManager[Any]:
        return gmpy2.context(precision=self.precision)  # type: ignore[no-any-return]

    def array(self, values: Any, what: str) -> NDArray[Any]:
        given = np.asarray(values, dtype=object)
        numbers = [self.number(x, what) for x in given.flat]
        return np.array(numbers, dtype=object).reshape(given.shape)

    def log2(self, values: NDArray[Any]) -> Floats:
        exponents, fractions = np.array([gmpy2.frexp(x) for x in values.flat], dtype=float).T
        with np.errstate(divide="ignore"):
            return np.reshape(exponents + np.log2(np.abs(fractions)), values.shape)

    def exp2(self, exponent: float) -> Any:
        return gmpy2.exp2(exponent)

    def power_of_two_near(self, value: Any) -> Any:
        return self.exp2(gmpy2.get_exp(value / _ROOT_TWO))

    def hypot(self, x: NDArray[Any], y: NDArray[Any]) -> Any:
        return np.frompyfunc(gmpy2.hypot, 2, 1)(x, y)

    def compile(self, recurrences: Recurrences) -> Any:
        return _PreciseRecurrences(recurrences)


class WideArithmetic(FloatArithmetic):
    """Floats, but for the products within the recurrences, which have the range of mpfr."""

    def compile(self, recurrences: Recurrences) -> Any:
        return _WideRecurrences(recurrences)


class _WideRecurrences:
    def __init__(self, recurrences: Recurrences) -> None:
        self._precise = _PreciseRecurrences(recurrences)

    def expand(self, state: Floats, unit: float, order: int) -> Floats:
        with gmpy2.context(precision=53):
            values = list(map(gmpy2.mpfr, state.tolist()))
            return self._precise.expand(values, gmpy2.mpfr(unit), order).astype(float)

    def bound(self, sizes: Floats) -> Floats:
        with gmpy2.context(precision=53):
            return self._precise.bound(list(map(gmpy2.mpfr, sizes.tolist()))).astype(float)


class _PreciseRecurrences:
    """The interface of the kernel's recurrences, over arrays of mpfr."""

    def __init__(self, recurrences: Recurrences) -> None:
        self.recurrences, self.positive = recurrences, recurrences.with_weights(abs)

    def expand(self, state: Sequence[Any], unit: Any, order: int) -> NDArray[Any]:
        return np.array(self.recurrences.expand(state, unit, order, _dot), dtype=object).T

    def bound(self, sizes: Sequence[Any]) -> NDArray[Any]:
        return np.array(self.positive.expand(sizes, gmpy2.mpfr(1), 1, _dot), dtype=object)[:, 1]


def _dot(pairs: Iterable[tuple[Any, Any]]) -> Any:
    return sum(starmap(mul, pairs))
