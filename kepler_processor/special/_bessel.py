"""The modified Bessel function I_k(x), the sum over m of (x/2)^(k + 2m)/(m! (k + m)!)."""

import re
from collections.abc import Sequence
from typing import Any

import gmpy2
import numpy as np

import poisson as ps
from kepler_processor import _arguments
from kepler_processor.orbits._motion_function import Values
from kepler_processor.special import _bessel_code
from poisson.internal.algebra import WithSlopes
from poisson.internal.types import Floats

_LARGEST_INDEX = 10_000  # generated code has the same limit
_LARGEST_ARGUMENT = 100_000  # the series takes over |x|/2 terms
_LARGEST_INDEX_FOR_SCIPY = 50  # above it SciPy takes an asymptotic series, and loses two digits
_SMALLEST = 2.0**-1000


def _read_index(k: Any) -> int:
    if isinstance(k, ps.Series) and not k.variables:
        k = k.evaluate({})
    if isinstance(k, ps.Series) or k.imag or not 0 <= k.real <= _LARGEST_INDEX or k.real % 1:
        raise ps.PoissonError(
            f"the index k of I_k is a constant whole number from 0 to {_LARGEST_INDEX}, not {k}"
        )
    return int(k.real)


def _power_series(x: Any, k: int, tolerance: Any) -> Any:
    """Sum at an array or an mpfr, in the way that `_bessel_code` explains."""
    half, term, total, m = x / 2, 1, 1, 0
    while np.any(term > tolerance * total):
        m += 1
        term = term * (half / m * (half / (m + k)))
        total = total + term
    for m in range(1, k + 1):
        total = total * (half / m)
    return total


def _float_values(x: Floats, k: int) -> Floats:
    """An underflow gives NaN, so that the engine takes more bits: I_k/x^k may be within range."""
    if k <= _LARGEST_INDEX_FOR_SCIPY:
        from scipy.special import iv  # slow to import

        values = iv(k, x)
    else:
        with np.errstate(all="ignore"):
            values = _power_series(x, k, 1e-18)
    return np.where((np.abs(values) < _SMALLEST) & (x != 0), np.nan, values)


def _neighbour_name(name: str, k: int, j: int) -> str:
    """I_3 gives I_2, I_3_moon gives I_2_moon, and any other name u gives I_2_of_u."""
    match = re.fullmatch(rf"I_{k}(_.*|'*)", name)
    return f"I_{j}{match[1]}" if match else f"I_{j}_of_{name}"


class BesselI(ps.Function, WithSlopes):
    """Of (x, k), for a real x and a constant whole k >= 0."""

    name = "bessel_i"
    argument_count = 2

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        x, indices = np.broadcast_arrays(*arguments)
        if not x.size:
            return [np.zeros(x.shape)]
        k = _read_index(indices.flat[0].item())
        if (indices != k).any():
            raise ps.PoissonError("the index k of I_k takes one whole number at a time")
        return [_float_values(np.where(x.imag == 0, x.real, np.nan), k)]

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        x, k = arguments[0], _read_index(arguments[1])
        if x.imag:
            return [gmpy2.nan()]
        if abs(x) > _LARGEST_ARGUMENT:
            raise ps.PoissonError(
                f"the argument of I_k must be at most {_LARGEST_ARGUMENT} in size"
            )
        bits = gmpy2.get_context().precision + 32
        with gmpy2.context(precision=bits):
            value = _power_series(gmpy2.mpfr(x.real), k, gmpy2.exp2(-bits))
        return [gmpy2.mpfr(value)]

    def slopes(self, values: Sequence[Any], arguments: Sequence[Any], index: int) -> Sequence[Any]:
        x, k = (np.abs(z) for z in arguments)
        if index:
            return [np.zeros(np.shape(values[0]))]
        if (x < 1e-290).any():
            return []
        # The derivative is I_(k+1) + k I_k/x, and I_(k+1) is smaller than I_k.
        return [np.abs(values[0]) * (1 + k / x)]

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        x, k = arguments[0], _read_index(arguments[1])
        below, above = (
            ps.dependent([_neighbour_name(str(values[0]), k, j)], self.name, x, j)
            for j in (abs(k - 1), k + 1)
        )
        return [(below + above) / 2]

    def expand(self, *arguments: ps.Series) -> Values:
        x, k = arguments[0], _read_index(arguments[1])
        order = _arguments.order_for_limits(x)
        if k > order:
            return [ps.Series(0).truncate_like(x)]
        terms, square = [(x / 2) ** k / gmpy2.fac(k)], x**2 / 4
        for m in range(1, (order - k) // 2 + 1):
            terms.append(terms[-1] * square / (m * (m + k)))
        return [ps.total(terms).truncate_like(x)]

    def to_sympy(self, *arguments: Any) -> Sequence[Any]:
        import sympy

        return [sympy.besseli(arguments[1], arguments[0])]

    def latex(self, name: str) -> str | None:
        match = re.fullmatch(r"I_([0-9]+)_([A-Za-z0-9_]+)('*)", name)
        if match is None:
            return None  # I_3 is set as any other name
        label = match[2].replace("_", r"\_")
        return rf"I_{{{match[1]},\mathrm{{{label}}}}}{match[3]}"

    def code(self, language: str, *arguments: str) -> Sequence[str]:
        return [f"bessel_i_({', '.join(arguments)})"]

    def support_code(self, language: str) -> str:
        return _bessel_code.BESSEL_I[language]


bessel_i = BesselI()
ps.register_function(bessel_i)
