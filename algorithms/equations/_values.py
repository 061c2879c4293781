"""Applying a formula to values of any kind: floats, arrays, exact numbers or series.

The maps between physical states and unknowns are written in plain arithmetic. Floats go through
them as arrays; exact, multiple-precision and literal values as series, which keep their kind.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

import poisson as ps
from algorithms._arguments import lowest_precision
from algorithms.equations._reading import is_number, read_series
from algorithms.equations._vectors import Values
from poisson.internal.arguments import together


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
