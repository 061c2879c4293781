"""The named functions that come with the engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import gmpy2
import numpy as np

from poisson._algebra import complex_forms, elementary, powers
from poisson._algebra.divisors import reciprocal
from poisson._core.functions import Function, register_function
from poisson._core.value import Series, make
from poisson._terms.body import IMAGINARY_UNIT
from poisson._terms.symbols import PHASE

Values = Sequence[Series]


class _Standard(Function):
    """A function that NumPy, gmpy2 and SymPy can all compute by one formula."""

    def formula(self, library: Any, *arguments: Any) -> Sequence[Any]:
        return [getattr(library, self.name)(*arguments)]

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        return self.formula(np, *arguments)

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        return self.formula(gmpy2, *arguments)

    def to_sympy(self, *arguments: Any) -> Sequence[Any]:
        import sympy

        return self.formula(sympy, *arguments)

    def expand(self, *arguments: Series) -> Values:
        return self.formula(elementary, *arguments)


class Identity(_Standard):
    """A name for a series."""

    name = "identity"

    def formula(self, library: Any, *arguments: Any) -> Sequence[Any]:
        return arguments

    def derivative(self, values: Values, arguments: Values, index: int) -> Sequence[int]:
        return [1]

    def relations(self, values: Values, arguments: Values) -> Mapping[Series, Series]:
        return {values[0]: arguments[0]}


class SquareRoot(_Standard):
    name = "sqrt"
    positive_values = (0,)

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        return [1 / (2 * values[0])]

    def relations(self, values: Values, arguments: Values) -> Mapping[Series, Series]:
        return {values[0] ** 2: arguments[0]}


class Power(_Standard):
    """x^r, for a constant r."""

    name = "power"
    argument_count = 2

    def formula(self, library: Any, *arguments: Any) -> Sequence[Any]:
        return [arguments[0] ** arguments[1]]

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        exponent = powers.constant_exponent(arguments[1]).real
        if abs(exponent.numerator) == 1:  # then 1/x is itself a power of the value
            return [exponent * values[0] ** (1 - 1 / exponent)]
        return [exponent * values[0] * reciprocal(arguments[0])]

    def relations(self, values: Values, arguments: Values) -> Mapping[Series, Series]:
        x, exponent = arguments[0], powers.constant_exponent(arguments[1]).real
        if exponent.denominator > 1024 or not exponent:
            return {}
        if exponent < 0:
            return {values[0] ** -exponent.denominator: x**-exponent.numerator}
        return {values[0] ** exponent.denominator: x**exponent.numerator}


class Exponential(_Standard):
    name = "exp"
    positive_values = (0,)

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        return values


class Logarithm(_Standard):
    name = "log"

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        return [reciprocal(arguments[0])]


class Arctangent(_Standard):
    """On its cut, at iy with |y| > 1, the real part is pi/2 with the sign of y, as in SymPy.

    NumPy and gmpy2 would go by the sign of a zero, which is an accident of the sum. So the argument
    is turned into the upper half-plane, and adding 0j leaves its zero positive.
    """

    name = "atan"

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        (z,) = arguments
        if not np.iscomplexobj(z):
            return [np.arctan(z)]
        sign = np.where(z.imag < 0, -1, 1)
        return [sign * np.arctan(sign * z + 0j)]

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        (z,) = arguments
        if not isinstance(z, gmpy2.mpc):
            return [gmpy2.atan(z)]
        sign = -1 if z.imag < 0 else 1
        return [sign * gmpy2.atan(sign * z + 0j)]

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        return [reciprocal(1 + arguments[0] ** 2)]


class CosineAndSine(_Standard):
    name = "cos_sin"
    value_count = 2

    def formula(self, library: Any, *arguments: Any) -> Sequence[Any]:
        return [library.cos(*arguments), library.sin(*arguments)]

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        return [-values[1], values[0]]

    def relations(self, values: Values, arguments: Values) -> Mapping[Series, Series]:
        return {values[1] ** 2: 1 - values[0] ** 2}


class Phase(_Standard):
    """exp(i x) of an angle."""

    name = PHASE

    def formula(self, library: Any, *arguments: Any) -> Sequence[Any]:
        return [library.exp(getattr(library, "I", 1j) * arguments[0])]

    def expand(self, *arguments: Series) -> Values:
        return [complex_forms.to_exponential(elementary.exp(make(IMAGINARY_UNIT) * arguments[0]))]

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        return [make(IMAGINARY_UNIT) * values[0]]


class Pi(_Standard):
    name = "pi"
    positive_values = (0,)
    argument_count = 0
    expand = Function.expand  # it has none

    def formula(self, library: Any, *arguments: Any) -> Sequence[Any]:
        return [gmpy2.const_pi() if library is gmpy2 else library.pi]


def register_standard_functions() -> None:
    for function in _Standard.__subclasses__():
        register_function(function())
