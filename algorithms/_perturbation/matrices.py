"""Small matrices of series or of floating numbers. The elimination itself is the engine's."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import poisson as ps
from algorithms._perturbation.numbers import magnitude
from poisson.internal.algebra import eliminate as eliminate
from poisson.internal.algebra import inverse as inverse
from poisson.internal.algebra import largest_entry as largest_entry
from poisson.internal.algebra import pivot_size as pivot_size
from poisson.internal.algebra import reduced

Column: TypeAlias = list[ps.Series]
Matrix: TypeAlias = list[list[ps.Series]]


def times(matrix: Sequence[Sequence[ps.Series]], vector: Sequence[ps.Series]) -> Column:
    return [ps.sum_of_products(zip(row, vector, strict=True)) for row in matrix]


def jacobian(functions: Sequence[ps.Series], variables: Sequence[ps.Variable]) -> Matrix:
    return [[f.diff(x) for x in variables] for f in functions]


def null_space(
    rows: list[list[Any]], count: int, size: Callable[[Any], Any], negligible: Any
) -> list[list[Any]] | None:
    """Return this many independent vectors that the matrix sends to zero, if it has them."""
    width = len(rows)
    pivots = eliminate(rows, width, width - count, size)
    if len(pivots) < width - count or any(
        size(x) > negligible for row in rows[len(pivots) :] for x in row
    ):
        return None
    return [
        [-rows[pivots.index(j)][free] if j in pivots else int(j == free) for j in range(width)]
        for free in range(width)
        if free not in pivots
    ]


def blocks(is_coupled: Callable[[int, int], object], size: int) -> list[list[int]]:
    """Part the indices into groups between which nothing is coupled, in order of their first."""
    groups: list[list[int]] = []
    for j in range(size):
        met = [
            group for group in groups if any(is_coupled(i, j) or is_coupled(j, i) for i in group)
        ]
        groups = [group for group in groups if group not in met]
        groups.append(sorted([j, *(i for group in met for i in group)]))
    return sorted(groups)


def with_unit_lead(vector: Column, preferred: int, units: Sequence[Fraction] | None) -> Column:
    """Scale a vector so that its largest entry is 1; one of the first few, unless those vanish.

    Floats come with the units of the variables, in which rounding can be told from an entry.
    """
    sizes = list(map(magnitude, vector))
    if units:
        even = [size / unit for size, unit in zip(sizes, units, strict=True)]
        sizes = [size if x > 1e-12 * max(even) else 0 for size, x in zip(sizes, even, strict=True)]
    if any(sizes[:preferred]):
        sizes = sizes[:preferred]
    factor = ps.reciprocal(vector[next(j for j, x in enumerate(sizes) if x > 0.999 * max(sizes))])
    return [reduced(x * factor) for x in vector]
