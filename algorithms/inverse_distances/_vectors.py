"""The variables of the series, and vectors of such series."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import poisson as ps
from poisson.internal.types import Floats

Vector: TypeAlias = Sequence[ps.Series]

t = ps.variables("t")
ZERO: Vector = (ps.Series(0),) * 3


def anomaly(label: int) -> ps.Variable:
    return ps.angles(f"M{label}")


def rotated(matrix: Floats, vector: Vector) -> Vector:
    return [ps.sum_of_products(zip(row, vector, strict=True)) for row in matrix.tolist()]


def combination(parts: Iterable[tuple[float, Vector]]) -> Vector:
    scaled = [[weight * f for f in vector] for weight, vector in parts]
    return [ps.total(column) for column in zip(ZERO, *scaled, strict=True)]
