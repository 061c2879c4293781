"""Reading and returning values, so that one formula serves floats, arrays and series.

The maps between physical states and unknowns are written in plain arithmetic. Floats go through
them as arrays; exact, multiple-precision and literal values as series, which keep their kind.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

import poisson as ps
from algorithms._arguments import lowest_precision
from poisson.internal.arguments import read_variables, together

Vector: TypeAlias = Sequence[Any]
Values: TypeAlias = Mapping[str, Any]


def pick(values: Values, names: Iterable[str]) -> Vector:
    return [values[name] for name in names]


def declare(names: Iterable[str]) -> Vector:
    return [ps.variables(name) for name in names]


def dot(a: Vector, b: Vector) -> Any:
    return sum(x * y for x, y in zip(a, b, strict=True))


def cross(a: Vector, b: Vector) -> Vector:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def difference(a: Vector, b: Vector) -> Vector:
    return [x - y for x, y in zip(a, b, strict=True)]


def root(x: Any) -> Any:
    if not isinstance(x, ps.Series):
        return np.sqrt(x)
    try:
        return ps.sqrt(x)
    except ps.PoissonError as error:
        raise ps.PoissonError(
            f"the square root of {x} is needed, and has no exact form here; give floats or "
            f"precision=, and numbers or limits to literal values ({error})"
        ) from None


def length(a: Vector) -> Any:
    return root(dot(a, a))


def value_of(f: ps.Series, values: Values) -> Any:
    """Put in values that are all series, or all floats."""
    if any(isinstance(x, ps.Series) for x in values.values()):
        known = f.subs({x: values[x.name] for x in f.variables if x.name in values})
        series = [x for x in values.values() if isinstance(x, ps.Series)]
        return rounded(known, lowest_precision([known, *series]))
    return f.to_float().evaluate(values)


def rounded(f: ps.Series, bits: int | None) -> ps.Series:
    """Bring f to a precision, if there is one, at which pi is a number like any other."""
    if bits is None:
        return f
    if ps.pi in f.variables and len(f.variables) == 1:
        return ps.Series(f.evaluate({}, precision=bits)).with_precision(bits)
    return f.with_precision(bits)


def is_number(f: ps.Series) -> bool:
    return not f.variables and not f.limits


def rough(f: ps.Series) -> float:
    """Return the constant term, which decides signs and branches."""
    return float(f.coefficient(1))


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
    is_list = isinstance(given, Sequence) and not isinstance(given, str)
    if not (is_list or (isinstance(given, np.ndarray) and given.ndim)):
        raise ps.PoissonError(f"{what} must be a list, not {given!r}")
    if size is not None and len(given) != size:
        raise ps.PoissonError(f"{what} must have the length {size}, not {len(given)}")
    return list(given)


def read_vector(given: Any, what: str, size: int = 3) -> list[ps.Series]:
    return [read_series(x, what) for x in read_list(given, what, size)]


def by_name(given: Any, what: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ps.PoissonError(f"{what} must be a dictionary by variables or names, not {given!r}")
    names = (x.name for x in read_variables(list(given)))
    return dict(zip(names, given.values(), strict=True))


def as_number(f: ps.Series) -> Any:
    """Return a Fraction, a float or an mpfr; roots and literal values stay series."""
    return f.coefficient(1) if is_number(f) else f


def apply(formula: Callable[[Values], Any], values: Values) -> Any:
    """Return the formula's number or nested lists as an array, the values' axes first."""
    arrays = dict(zip(values, together(*map(_as_array, values.values())), strict=True))
    kinds = {x.dtype.kind for x in arrays.values()}
    shape = next(iter(arrays.values())).shape
    has_literals = any(isinstance(x, ps.Series) and not is_number(x) for x in values.values())
    if ("f" in kinds and not has_literals) or 0 in shape:
        with np.errstate(divide="ignore", invalid="ignore"):
            result = formula({name: x.astype(float) for name, x in arrays.items()})
        return _stacked(result, shape)[()]
    points = [
        _numbers(formula({name: read_series(x[index], name) for name, x in arrays.items()}))
        for index in np.ndindex(shape)
    ]
    stacked = np.stack(points).reshape(shape + points[0].shape)
    return (stacked.astype(float) if all(type(x) is float for x in stacked.flat) else stacked)[()]


def _as_array(value: Any) -> Any:
    if isinstance(value, ps.Series):
        return _holding(value)
    with suppress(ValueError):  # ragged lists
        array = np.asarray(value)
        if array.dtype.kind in "iufO" and value is not None:
            return array
    raise ps.PoissonError(f"a value must be a real number, an array or a series, not {value!r}")


def _holding(value: Any) -> Any:
    array = np.empty((), dtype=object)
    array[()] = value
    return array


def _stacked(result: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(result, list | tuple):
        return np.stack([_stacked(x, shape) for x in result], axis=len(shape))
    return np.broadcast_to(result, shape).copy()


def _numbers(result: Any) -> Any:
    if isinstance(result, list | tuple):
        return np.stack([_numbers(x) for x in result])
    return _holding(as_number(ps.Series(result)))
