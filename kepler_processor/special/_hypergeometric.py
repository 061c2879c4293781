"""Gauss's hypergeometric function, as a dependent variable.

F(a, b; c; z) is the sum over k of (a)_k (b)_k/((c)_k k!) z^k, and its derivative by z is
(a b/c) F(a + 1, b + 1; c + 1; z).
"""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import gmpy2
import numpy as np

import poisson as ps
from kepler_processor import _arguments, _limits
from kepler_processor.orbits._motion_function import Values
from kepler_processor.special import _gauss, _gauss_floats
from poisson.internal.arguments import real_array, together
from poisson.internal.types import Floats, SeriesLike

_INDEX = "m?[0-9]+(?:o[0-9]+)?"
_ARGUMENT = "the square of alpha"


def hypergeometric_symbol(a: SeriesLike, b: SeriesLike, c: SeriesLike, z: ps.Series) -> ps.Series:
    """Return F as a dependent variable of z. The name of F(-1/2, 3/2; 2; z) is F_m1o2_3o2_2."""
    name = "_".join(["F", *(str(x).replace("/", "o").replace("-", "m") for x in (a, b, c))])
    return ps.dependent([name], Hypergeometric.name, z, a, b, c)


def _read_indices(*given: Any) -> tuple[Any, Any, Any]:
    a, b, c = map(_arguments.rational_index, given)
    if _gauss.is_pole(c) and not any(_gauss.is_pole(x) and x >= c for x in (a, b)):
        raise ps.PoissonError(f"F(a, b; c; z) has no value for c = {c}")
    if max(abs(a), abs(b), abs(c)) > 2 * _limits.DEGREE:
        raise ps.PoissonError(f"the indices of F(a, b; c; z) must be at most {2 * _limits.DEGREE}")
    return (a, b, c) if abs(b - c) <= abs(a - c) else (b, a, c)


def _float_values(a: Any, b: Any, c: Any, z: Floats) -> Any:
    """Sum in floats, and again in more bits at the points where that fails."""
    sums, is_near = np.full((2, len(z)), np.nan), 1 - z < _gauss_floats.NEAR_ONE
    with np.errstate(all="ignore"):
        if c > 0:
            sums[:, ~is_near] = _gauss_floats.power_series([(a, 1), (b, c)], z[~is_near])
        if c > 0 and is_near.any():
            sums[:, is_near] = _gauss_floats.series_about_one(a, b, c, 1 - z[is_near])
        is_lost = ~_gauss_floats.is_accurate(*sums)
    for place in np.flatnonzero(is_lost):
        with gmpy2.context():
            add_up = partial(_gauss.gauss, a, b, c, gmpy2.mpq(float(z[place])))
            sums[0, place] = float(_gauss.to_precision(add_up, 53, negligible=-1100))
    return sums[0]


class Hypergeometric(ps.Function):
    """Of (z, a, b, c), for 0 <= z < 1 and constant a, b and c."""

    name = "hypergeometric"
    argument_count = 4

    def evaluate(self, *arguments: Any) -> Sequence[Any]:
        z = _arguments.fraction_of_one(np.real_if_close(arguments[0]), _ARGUMENT)
        if all(np.size(x) == 1 and np.ndim(x) <= z.ndim for x in arguments[1:]):
            triple = [np.real_if_close(x).item() for x in arguments[1:]]
            return [_float_values(*_read_indices(*triple), z.ravel()).reshape(z.shape)]
        given = (real_array(np.real_if_close(x), "an index") for x in arguments[1:])
        z, *indices = together(z, *given)
        values, is_left = np.empty(z.shape), np.ones(z.shape, dtype=np.bool_)
        while is_left.any():  # once, since the indices are constant as a rule
            triple = [x.flat[is_left.argmax()] for x in indices]
            is_same = np.all([x == y for x, y in zip(indices, triple, strict=True)], axis=0)
            values[is_same] = _float_values(*_read_indices(*triple), z[is_same])
            is_left &= ~is_same
        return [values]

    def evaluate_precisely(self, *arguments: Any) -> Sequence[Any]:
        z = _arguments.exact_fraction_of_one(arguments[0], _ARGUMENT)
        add_up = partial(_gauss.gauss, *_read_indices(*arguments[1:]), z)
        return [gmpy2.mpfr(_gauss.to_precision(add_up, gmpy2.get_context().precision))]

    def derivative(self, values: Values, arguments: Values, index: int) -> Values:
        z, a, b, c = arguments
        return [a * b / c * hypergeometric_symbol(a + 1, b + 1, c + 1, z)]

    def expand(self, *arguments: ps.Series) -> Values:
        z, a, b, c = arguments
        terms = [ps.Series(1)]
        for k in range(_arguments.order_for_limits(z)):
            terms.append(terms[-1] * z * ((a + k) * (b + k) / ((c + k) * (k + 1))))
        return [ps.total(terms).truncate_like(z)]

    def to_sympy(self, *arguments: Any) -> Sequence[Any]:
        import sympy

        z, a, b, c = arguments
        return [sympy.hyper([a, b], [c], z)]

    def latex(self, name: str) -> str | None:
        match = re.fullmatch(rf"F_({_INDEX})_({_INDEX})_([0-9]+)('*)", name)
        if match is None:
            return None
        a, b, c, primes = (x.replace("m", "-").replace("o", "/") for x in match.groups())
        return f"F_{{{a},{b};{c}}}{primes}"

    def code(self, language: str, *arguments: str) -> Sequence[str]:
        raise ps.PoissonError(
            "no code is written for a hypergeometric function; put a number for alpha"
        )


hypergeometric = Hypergeometric()
ps.register_function(hypergeometric)
