"""Vectors as plain lists, so that one formula serves floats, arrays and series."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

import poisson as ps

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


def constant_term(f: ps.Series) -> float:
    """Return the constant term, which decides signs and branches."""
    return float(f.coefficient(1))
