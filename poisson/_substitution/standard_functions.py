"""The named functions that come with the engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import gmpy2
import numpy as np

from poisson._algebra import branches, complex_forms, elementary, powers
from poisson._algebra.divisors import reciprocal
from poisson._core.functions import Function, register_function
from poisson._core.value import Series, make
from poisson._errors import NoExpansionError, NotRealError
from poisson._substitution.dependence import dependent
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


def _real_or_nan(z: Any) -> Any:
    return np.where(z.imag == 0, z.real, np.nan) if np.iscomplexobj(z) else z


class PolarAngle(_Standard):
    """atan2(y, x) of real y and x, in (-pi, pi]. It is 0 at the origin.

    The sign of a zero is an accident of the sum, so adding 0 makes it positive.
    """

    name = "atan2"
    argument_count = 2
    expand = Function.expand  # it has none

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        y, x = map(_real_or_nan, arguments)
        return [np.arctan2(y + 0.0, x + 0.0)]

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        if any(z.imag for z in arguments):
            return [gmpy2.nan()]
        return [gmpy2.atan2(*(z.real if z else gmpy2.mpfr(0) for z in arguments))]

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        y, x = arguments
        square = x**2 + y**2
        frame = square._body.frame
        if frame.angles or any(s.is_angle or s.is_phase for s in frame.powers):
            square = dependent([f"{values[0]}_radius2"], square)  # a divisor holds no angle
        return [(-y if index else x) * reciprocal(square)]

    def to_sympy(self, *arguments: Any) -> Sequence[Any]:
        import sympy

        return [sympy.S.Zero if all(z == 0 for z in arguments) else sympy.atan2(*arguments)]

    def code(self, language: str, *arguments: str) -> Sequence[str]:
        y, x = arguments
        if language == "fortran":
            return [f"polar_angle_({y}, {x})"]
        return [f"{'atan2' if language == 'c' else 'numpy.arctan2'}({y} + 0.0, {x} + 0.0)"]

    def support_code(self, language: str) -> str:
        return _POLAR_ANGLE_IN_FORTRAN if language == "fortran" else ""


_POLAR_ANGLE_IN_FORTRAN = """\
  ! As atan2, but 0 at the origin, and blind to the sign of a zero.
  pure double precision function polar_angle_(y, x) result(angle)
    double precision, intent(in) :: y, x
    if (abs(y) <= 0 .and. x >= 0) then
      angle = 0
    else
      angle = atan2(merge(0d0, y, abs(y) <= 0), x)
    end if
  end function polar_angle_
"""


class WherePositive(_Standard):
    """Of (value, margin): the value where the margin is positive, and no value elsewhere."""

    name = "where_positive"
    argument_count = 2

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        value, margin = arguments
        return [np.where(_real_or_nan(margin) > 0, value, np.nan)]

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        value, margin = arguments
        return [value if margin.real > 0 and not margin.imag else gmpy2.nan()]

    def derivative(self, values: Values, arguments: Values, index: int) -> Sequence[int]:
        return [0 if index else 1]

    def expand(self, *arguments: Series) -> Values:
        value, margin = arguments
        if margin._remainder or not margin._body.is_constant:
            raise NoExpansionError(f"the sign of the margin {margin._brief()} is not known")
        real, imaginary, _ = branches.parts_of(margin._body)
        if imaginary or real <= 0:
            raise NotRealError(f"it has no value where the margin is {margin._brief()}")
        return [value]

    def to_sympy(self, *arguments: Any) -> Sequence[Any]:
        import sympy

        value, margin = arguments
        return [sympy.Piecewise((value, margin > 0), (sympy.nan, True))]

    def code(self, language: str, *arguments: str) -> Sequence[str]:
        value, margin = arguments
        if language == "c":
            return [f"({margin} > 0 ? {value} : NAN)"]
        if language == "fortran":
            return [f"where_positive_({value}, {margin})"]
        return [f"numpy.where({margin} > 0, {value}, numpy.nan)"]

    def support_code(self, language: str) -> str:
        return _WHERE_POSITIVE_IN_FORTRAN if language == "fortran" else ""


_WHERE_POSITIVE_IN_FORTRAN = """\
  pure double precision function where_positive_(given, margin) result(checked)
    double precision, intent(in) :: given, margin
    checked = given
    if (.not. margin > 0) checked = sqrt(margin - 1)  ! NaN
  end function where_positive_
"""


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
