"""Gaussian elimination, for small matrices of series or of floating numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from poisson._algebra.divisors import reciprocal
from poisson._algebra.selection import largest_coefficient
from poisson._core.arguments import as_series, visible_symbols
from poisson._core.value import Series
from poisson._substitution import relations

Matrix: TypeAlias = list[list[Series]]

# The bits that a long computation may lose.
_SPOILT_BITS = 10


def rounding(precision: int | None) -> Any:
    """Return the relative size below which a number may be nothing but rounding."""
    return 0 if precision is None else mpq(1, 2 ** (precision - _SPOILT_BITS))


def _is_number(f: Series) -> bool:
    return not visible_symbols(f)


def reduced(f: Series) -> Series:
    """Apply the relations of dependent variables and cancel divisors, which a number has not."""
    return f if _is_number(f) else relations.reduce(f)


def largest_entry(matrix: Sequence[Sequence[Series]]) -> Any:
    return max(largest_coefficient(x) for row in matrix for x in row)


def pivot_size(scale: Any, floor: Any = 0) -> Callable[[Series], float]:
    """Rank pivots: numbers by their size, literal entries by their shortness, and zeros at 0.

    A number no larger than `floor` counts as a zero.
    """

    def size(x: Series) -> float:
        if x.equals(0) or (_is_number(x) and largest_coefficient(x) <= floor):
            return 0.0
        return abs(complex(x)) if _is_number(x) else float(scale) / 1000 / len(x)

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
        is_series = isinstance(pivot, Series)
        inverse, clean = (reciprocal(pivot), reduced) if is_series else (1 / pivot, lambda x: x)
        lead = rows[step] = [clean(x * inverse) for x in rows[step]]
        for k, row in enumerate(rows):
            if k != step and row[-j]:
                rows[k] = [clean(x - row[-j] * y) for x, y in zip(row, lead, strict=True)]
        pivots.append(-j)
    return pivots


def inverse(matrix: Sequence[Sequence[Series]]) -> Matrix | None:
    """Return the inverse, or None if the matrix is singular, exactly or within rounding."""
    # Rows and columns are brought to one size, or their units could pass for a singularity.
    n = len(matrix)
    rows = [[*row, *(as_series(int(i == j)) for j in range(n))] for i, row in enumerate(matrix)]
    precision = min((x.precision for row in matrix for x in row if x.precision), default=None)
    first = [Fraction(1)] * (2 * n)
    if precision and all(_is_number(x) for row in matrix for x in row):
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


def _units_of_rows_and_columns(matrix: Sequence[Sequence[Series]]) -> list[Fraction]:
    n = len(matrix)
    places = [(i, j) for i in range(n) for j in range(n) if matrix[i][j]]
    rows = [[k in (i, n + j) for k in range(2 * n)] for i, j in places]
    sizes = [log_size(largest_coefficient(matrix[i][j])) for i, j in places]
    return list(map(power_of_two, best_units(rows, sizes, 2 * n)))


def _normalising_factor(entries: Sequence[Series]) -> Fraction:
    """Return the power of two that brings the largest entry near to 1."""
    size = largest_entry([entries]) or 1
    return Fraction(2) ** int(size.denominator.bit_length() - size.numerator.bit_length())


def log_size(x: Any) -> float:
    """Return the logarithm to the base 2 of a positive rational, which may be past any float."""
    return math.log2(int(x.numerator)) - math.log2(int(x.denominator))


def power_of_two(exponent: float) -> Fraction:
    """Return the whole power of 2 nearest to 2^exponent. Scaling by it rounds nothing."""
    return Fraction(2) ** round(exponent)


def best_units(
    rows: Sequence[Sequence[float]], sizes: Sequence[float], width: int
) -> NDArray[np.float64]:
    """Return the logarithms of the units in which some numbers are all nearest to 1.

    Number i is 2^sizes[i], times unit j to the power rows[i][j]. The least squares (Curtis and
    Reid, 1972) move with any change of the user's units, so the scaled numbers do not.
    """
    matrix = np.array(rows, dtype=np.float64).reshape(len(sizes), width)
    return np.asarray(np.linalg.lstsq(matrix, -np.array(sizes), rcond=None)[0], dtype=np.float64)
