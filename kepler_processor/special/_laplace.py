"""Laplace coefficients, from b_s^j = 2 (s)_j/j! alpha^j F(s, s + j; j + 1; alpha^2)."""

# An array has __float__, and so is a `Real` too; the first overload that fits is meant.
# mypy: disable-error-code="overload-overlap"

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, cast, overload

import gmpy2
import numpy as np

import poisson as ps
from kepler_processor import _arguments, _limits
from kepler_processor._arguments import Array, exact_fraction_of_one, fraction_of_one
from kepler_processor.orbits._motion_function import Values
from kepler_processor.special import _laplace_code, _laplace_values
from kepler_processor.special._gauss import is_pole
from kepler_processor.special._laplace_values import Laplace
from poisson.internal.algebra import WithSlopes
from poisson.internal.arguments import as_result, rational_number, whole_number
from poisson.internal.types import Floats, Real, Reals, SeriesLike


def _indices(s: object, j: object, derivative: object) -> Laplace:
    count = whole_number(derivative, "the order of the derivative", least=0)
    return Laplace(gmpy2.mpq(rational_number(s, "s")), abs(whole_number(j, "j")), count)


def _rounded_indices(s: Any, j: Any, count: Any) -> Laplace:
    """Read the indices of a symbol, which come as floats when it is evaluated."""
    if j != int(j):
        raise ps.PoissonError(f"the index j of a Laplace coefficient is an integer, not {j}")
    return _indices(_arguments.rational_index(s), int(j), int(count))


def _binomial(s: Any, n: int) -> Any:
    """Return (s)_n/n! exactly."""

    def product(numbers: range) -> Any:  # by halves, which keeps the factors alike in length
        half = len(numbers) // 2
        if half <= 8:
            return gmpy2.mpz(math.prod(numbers))
        return product(numbers[:half]) * product(numbers[half:])

    p, q = int(s.numerator), int(s.denominator)
    return gmpy2.mpq(product(range(p, p + n * q, q)), gmpy2.mpz(q) ** n * gmpy2.fac(n))


def laplace_series(s: Real, j: int, order: int, *, derivative: int = 0) -> ps.Series:
    """Return a Laplace coefficient, or a derivative, as an exact series through alpha^order.

    >>> import kepler_processor as kp
    >>> kp.laplace_series(1.5, 1, 3)
    3*alpha + 45*alpha^3/8 + O(alpha^4)
    """
    order, b, alpha = (
        _arguments.read_any_order(order),
        _indices(s, j, derivative),
        ps.variables("alpha"),
    )
    length = (order - b.lowest_power) // 2 + 1
    if is_pole(b.s):  # a polynomial
        length = min(length, int(1 - b.s) - b.j - b.start)
    if length <= 0:
        return ps.Series(0).truncate(order, alpha)
    last = b.j + 2 * (b.start + length - 1)
    whole_number(last, "the order of a Laplace series, with its derivative's,", most=_limits.DEGREE)
    bits = last * (b.s.denominator.bit_length() - 1) + _limits.factorial_bits(b.count)
    _limits.require_terms(length, f"a Laplace series through the order {order}", bits=bits)
    coefficient = 2 * _binomial(b.s, b.start) * _binomial(b.s, b.j + b.start)
    coefficient *= gmpy2.comb(b.j + 2 * b.start, b.count) * gmpy2.fac(b.count)
    terms, pairs = [], b.pairs()
    for n in range(length):
        terms.append(alpha ** (b.lowest_power + 2 * n) * coefficient)
        coefficient *= math.prod(gmpy2.mpq(above + n) / (below + n) for above, below in pairs)
    return ps.total(terms).truncate(order, alpha)


@overload
def laplace_coefficient(s: Real, j: int, alpha: Array, derivative: int = 0) -> Floats: ...
@overload
def laplace_coefficient(s: Real, j: int, alpha: Real, derivative: int = 0) -> float: ...
def laplace_coefficient(s: Real, j: int, alpha: Reals, derivative: int = 0) -> float | Floats:
    """Return b_s^j(alpha), or a derivative by alpha, for a number or an array with 0 <= alpha < 1.

    (1 - 2 alpha cos S + alpha^2)^(-s) is the sum over all integers j of b_s^j cos(jS)/2. The
    relative error is below 1e-13, however near alpha is to 1. One alpha that is a `Fraction`, or
    has more bits than a float, is not rounded first.

    >>> import kepler_processor as kp
    >>> round(kp.laplace_coefficient(0.5, 1, 0.5), 12)
    0.555866197927
    """
    b, given = _indices(s, j, derivative), cast("Any", alpha)
    is_finer = isinstance(given, Fraction | gmpy2.mpq | gmpy2.mpfr) or hasattr(given, "_mpf_")
    if is_finer and 0.99 < given < 1:  # rounding would cost 1 - alpha its digits
        values = np.array(_laplace_values.float_value(b, exact_fraction_of_one(alpha, "alpha")))
    else:
        ratios = fraction_of_one(alpha, "alpha")
        values = _laplace_values.float_values(b, ratios.ravel()).reshape(ratios.shape)
    result: float | Floats = as_result(values, "the Laplace coefficient")
    return result


def laplace_symbol(
    s: Real, j: int, alpha: SeriesLike | None = None, *, label: str = ""
) -> ps.Variable:
    """Return b_s^j as a dependent variable of alpha, which is by default the variable of that name.

    It differentiates, evaluates and expands. Its name is b_1o2_3 for s = 1/2 and j = 3, followed by
    the label, and by a prime for each derivative by its argument.

    >>> import kepler_processor as kp
    >>> b = kp.laplace_symbol(0.5, 0)
    >>> (b**2).diff("alpha"), b.truncate(2, "alpha")
    (2*b_1o2_0*b_1o2_0', 2 + alpha^2/2 + O(alpha^3))
    """
    exponent, j, _ = _indices(s, j, 0)
    alpha = ps.variables("alpha") if alpha is None else alpha
    return derivative_symbol(exponent, j, 0, alpha, label)


def derivative_symbol(
    s: Fraction, j: int | ps.Series, count: int, alpha: SeriesLike, label: str = ""
) -> ps.Variable:
    """Return a derivative of b_s^j as a dependent variable. A literal index j - 1 is spelt jm1."""
    index = str(j) if isinstance(j, int) else _spelt_index(j)
    name = f"b_{str(s).replace('/', 'o').replace('-', 'm')}_{index}{label}" + "'" * count
    return ps.dependent([name], LaplaceCoefficient.name, alpha, s, j, count)


def _spelt_index(j: ps.Series) -> str:
    shift = int(j.coefficient(1))
    letter = re.sub(r"\W", "", str(j - shift).replace("-", "m").replace("+", "p"))
    return letter + (f"{'p' if shift > 0 else 'm'}{abs(shift)}" if shift else "")


class LaplaceCoefficient(ps.Function, WithSlopes):
    """Of (alpha, s, j, the order of the derivative)."""

    name = "laplace_coefficient"
    argument_count = 4

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        alpha, *indices = (np.real_if_close(x) for x in arguments)
        if not alpha.size:
            return [alpha]
        s, j, count = (float(x.flat[0]) for x in indices)
        if (indices[1] != round(j)).any():
            raise ps.PoissonError(
                "the index j of a Laplace coefficient takes one integer at a time"
            )
        b = _rounded_indices(s, j, count)
        return [laplace_coefficient(b.s, b.j, alpha, b.count)]

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        alpha, b = exact_fraction_of_one(arguments[0], "alpha"), _rounded_indices(*arguments[1:])
        return [gmpy2.mpfr(_laplace_values.precise_value(b, alpha, gmpy2.get_context().precision))]

    def slopes(self, values: Sequence[Any], arguments: Sequence[Any], index: int) -> Sequence[Any]:
        alpha, s, j, count = (np.real(x) for x in arguments)
        if (
            index == 1
            and s.size
            and _arguments.rational_index(float(s.flat[0])).denominator <= 10**6
        ):
            return [np.zeros(np.shape(values[0]))]  # `evaluate` undoes the rounding of such an s
        if index or np.any(s <= 0):
            return []
        # The terms are positive: the first is a power of alpha, and the rest grow as a pole does.
        rate = (np.abs(j) + 1) / np.maximum(alpha, 1e-290) + (2 * s + count + 2) / (1 - alpha)
        return [np.abs(values[0]) * rate]

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        alpha, s, j, count = arguments
        if index:
            raise ps.PoissonError(
                f"{values[0]} has no derivative by its index, which is an integer"
            )
        return [ps.dependent([f"{values[0]}'"], self.name, alpha, s, j, count + 1)]

    def expand(self, *arguments: ps.Series) -> Values:
        if arguments[2].variables:
            raise ps.PoissonError(f"put an integer for the index {arguments[2]} before expanding")
        alpha, (s, j, count) = arguments[0], (x.coefficient(1) for x in arguments[1:])
        if j != int(j):
            raise ps.PoissonError(f"the index j of a Laplace coefficient is an integer, not {j}")
        series = laplace_series(
            s, int(j), _arguments.order_for_limits(alpha), derivative=int(count)
        )
        return [series.subs({"alpha": alpha})]

    def code(self, language: str, *arguments: str) -> Sequence[str]:
        alpha, s, j, count = arguments
        return [f"laplace_coefficient_({alpha}, {s}, {'f' * (language == 'c')}abs({j}), {count})"]

    def support_code(self, language: str) -> str:
        return _laplace_code.LAPLACE[language]

    def to_sympy(self, *arguments: Any) -> Sequence[Any]:
        import sympy

        (alpha, s, j, count), x = arguments, sympy.Dummy()
        j = abs(j)
        factor = 2 * sympy.rf(s, j) / sympy.factorial(j)
        function = factor * x**j * sympy.hyper([s, s + j], [j + 1], x**2)
        return [sympy.diff(function, x, count).subs(x, alpha)]


laplace_function = LaplaceCoefficient()
ps.register_function(laplace_function)
