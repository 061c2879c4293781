"""Reading the constants and vectors of equations, which may be numbers or literal."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from poisson.internal.arguments import read_variables
from poisson.internal.types import SeriesLike

# The components of a vector, or the masses of bodies.
Components: TypeAlias = Sequence[SeriesLike] | NDArray[np.generic]


def is_number(f: ps.Series) -> bool:
    return not f.variables and not f.limits


def read_series(value: Any, what: str) -> ps.Series:
    try:
        f = ps.Series(value)
    except ps.PoissonError as error:
        raise ps.PoissonError(f"{what}: {error}") from None
    if is_number(f) and f.imag:
        raise ps.PoissonError(f"{what} must be real, not {value!r}")
    return f


def read_positive(value: Any, what: str) -> ps.Series:
    f = read_series(value, what)
    if is_number(f) and f.evaluate({}) <= 0:
        raise ps.PoissonError(f"{what} must be positive, but is {value}")
    return f


def read_list(given: Any, what: str, size: int | None = None) -> list[Any]:
    is_array = isinstance(given, np.ndarray) and given.ndim
    if isinstance(given, str) or not (is_array or isinstance(given, Sequence)):
        raise ps.PoissonError(f"{what} must be a list, not {given!r}")
    if size is not None and len(given) != size:
        raise ps.PoissonError(f"{what} must have the length {size}, not {len(given)}")
    return list(given)


def read_vector(given: object, what: str, size: int = 3) -> list[ps.Series]:
    return [read_series(x, what) for x in read_list(given, what, size)]


def by_name(given: object, what: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ps.PoissonError(f"{what} must be a dictionary by variables or names, not {given!r}")
    names = (x.name for x in read_variables(list(given)))
    return dict(zip(names, given.values(), strict=True))
