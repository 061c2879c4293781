"""Gaussian elimination, for small matrices of series or of floating numbers."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import poisson as ps
from algorithms._arguments import lowest_precision
from algorithms._perturbation.numbers import is_number, magnitude, reduced, rounding
from algorithms._perturbation.units import best_units, log_size, power_of_two
from poisson.internal.algebra import largest_coefficient

Column: TypeAlias = list[ps.Series]
Matrix: TypeAlias = list[list[ps.Series]]


def times(matrix: Sequence[Sequence[ps.Series]], vector: Sequence[ps.Series]) -> Column:
    return [ps.sum_of_products(zip(row, vector, strict=True)) for row in matrix]


def jacobian(functions: Sequence[ps.Series], variables: Sequence[ps.Variable]) -> Matrix:
    return [[f.diff(x) for x in variables] for f in functions]


def largest_entry(matrix: Sequence[Sequence[ps.Series]]) -> Any:
    return max(largest_coefficient(x) for row in matrix for x in row)


def pivot_size(scale: Any, floor: Any = 0) -> Callable[[ps.Series], float]:
    """Rank pivots: numbers by their size, literal entries by their shortness, and zeros at 0.

    A number no larger than `floor` counts as a zero.
    """

    def size(x: ps.Series) -> float:
        if x.equals(0) or (is_number(x) and largest_coefficient(x) <= floor):
            return 0.0
        return abs(complex(x)) if is_number(x) else float(scale) / 1000 / len(x)

    return size


def eliminate(
    rows: list[list[Any]], width: int, rank: int, size: Callable[[Any], Any]
) -> list[int]:
    """Reduce the rows in place, by up to `rank` pivots in the first columns; list those."""
    pivots: list[int] = []
    for step in range(rank):
        places = [(i, j) for i in range(step, len(rows)) for j in range(width) if j not in pivots]
        best, i, j = max((size(rows[i][j]), -i, -j) for i, j in places)
        if not best:
            break
        rows[step], rows[-i], pivot = rows[-i], rows[step], rows[-i][-j]
        is_series = isinstance(pivot, ps.Series)
        inverse, clean = (ps.reciprocal(pivot), reduced) if is_series else (1 / pivot, lambda x: x)
        lead = rows[step] = [clean(x * inverse) for x in rows[step]]
        for k, row in enumerate(rows):
            if k != step and row[-j]:
                rows[k] = [clean(x - row[-j] * y) for x, y in zip(row, lead, strict=True)]
        pivots.append(-j)
    return pivots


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


def inverse(matrix: Sequence[Sequence[ps.Series]]) -> Matrix | None:
    """Return the inverse, or None if the matrix is singular, exactly or within rounding."""
    # Rows and columns are brought to one size, or their units could pass for a singularity.
    n = len(matrix)
    rows = [[*row, *(ps.Series(int(i == j)) for j in range(n))] for i, row in enumerate(matrix)]
    precision = lowest_precision(x for row in matrix for x in row)
    first = [Fraction(1)] * (2 * n)
    if precision and all(is_number(x) for row in matrix for x in row):
        first = _units_of_rows_and_columns(matrix)
    for i, row in enumerate(rows):
        row[:] = (x * (first[i] * (first[n + j] if j < n else 1)) for j, x in enumerate(row))
    rows = [[x * _normalising_factor(row[:n]) for x in row] for row in rows]
    factors = [_normalising_factor([row[j] for row in rows]) for j in range(n)]
    for row in rows:
        row[:n] = (x * factor for x, factor in zip(row, factors, strict=False))
    pivots = eliminate(rows, n, n, pivot_size(1, rounding(precision)))
    if len(pivots) < n:
        return None
    return [[x * (factors[j] * first[n + j]) for x in rows[pivots.index(j)][n:]] for j in range(n)]


def _units_of_rows_and_columns(matrix: Sequence[Sequence[ps.Series]]) -> list[Fraction]:
    n = len(matrix)
    places = [(i, j) for i in range(n) for j in range(n) if matrix[i][j]]
    rows = [[k in (i, n + j) for k in range(2 * n)] for i, j in places]
    sizes = [log_size(largest_coefficient(matrix[i][j])) for i, j in places]
    return list(map(power_of_two, best_units(rows, sizes, 2 * n)))


def _normalising_factor(entries: Sequence[ps.Series]) -> Fraction:
    """Return the power of two that brings the largest entry near to 1."""
    size = largest_entry([entries]) or 1
    return Fraction(2) ** int(size.denominator.bit_length() - size.numerator.bit_length())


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
