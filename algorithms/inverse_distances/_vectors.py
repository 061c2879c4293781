"""Numerical Poisson series and vectors of them, with the terms too small to matter left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import poisson as ps
from poisson.internal.types import Floats

Vector: TypeAlias = Sequence[ps.Series]

t = ps.variables("t")
ZERO: Vector = (ps.Series(0),) * 3


def anomaly(label: int) -> ps.Variable:
    angle: ps.Variable = ps.angles(f"M{label}")
    return angle


def rotated(matrix: Floats, vector: Vector) -> Vector:
    return [ps.total(c * f for c, f in zip(row, vector, strict=True)) for row in matrix.tolist()]


def combination(parts: Iterable[tuple[float, Vector]]) -> Vector:
    scaled = [[weight * f for f in vector] for weight, vector in parts]
    return [ps.total(column) for column in zip(ZERO, *scaled, strict=True)]


@dataclass(frozen=True)
class Cutoff:
    """Drops the terms that stay below `threshold` for as long as |t| is within `duration`."""

    threshold: float
    duration: float

    @property
    def _sizes(self) -> Mapping[ps.Variable, float]:
        return {t: self.duration}

    def chop(self, f: ps.Series) -> ps.Series:
        return f.chop(self.threshold, sizes=self._sizes).series

    def times(self, f: ps.Series, g: ps.Series) -> ps.Series:
        return ps.chopped_product(f, g, self.threshold, sizes=self._sizes).series

    def dot(self, left: Iterable[ps.Series], right: Iterable[ps.Series]) -> ps.Series:
        return ps.total(self.times(f, g) for f, g in zip(left, right, strict=True) if f and g)
