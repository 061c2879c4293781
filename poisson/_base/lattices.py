"""Lattices of integer vectors, such as the multipliers of the angles in a resonance."""

import math
from collections.abc import Iterable, Sequence
from operator import mul
from typing import Any, TypeAlias

Vector: TypeAlias = tuple[int, ...]


def dot(a: Sequence[Any], b: Sequence[Any]) -> Any:
    return sum(map(mul, a, b))


def with_positive_lead(k: Vector) -> Vector:
    return k if next((n for n in k if n), 0) >= 0 else tuple(-n for n in k)


def unit(j: int, size: int) -> Vector:
    return tuple(int(i == j) for i in range(size))


def orthogonal(vectors: Iterable[Vector], size: int) -> list[Vector]:
    """Return a basis of the integer vectors that are orthogonal to all of these."""
    basis = [unit(j, size) for j in range(size)]
    for k in vectors:
        # Euclid's algorithm on the basis leaves at most one vector that meets k.
        while len(meeting := _nonzero([dot(k, b) for b in basis], range(len(basis)))) > 1:
            pivot = basis[meeting[0]]
            for j in meeting[1:]:
                times = dot(k, basis[j]) // dot(k, pivot)
                basis[j] = tuple(a - times * b for a, b in zip(basis[j], pivot, strict=True))
        if meeting:
            del basis[meeting[0]]
    return [with_positive_lead(b) for b in basis]


def completed(vectors: Sequence[Vector], size: int) -> list[Vector] | None:
    """Add rows to these to make a matrix of determinant 1 or -1, or return None if none will do."""
    # Column operations bring the vectors to a triangle; their inverse gathers in `inverse`.
    rows, inverse = [list(k) for k in vectors], [list(unit(j, size)) for j in range(size)]
    free = list(range(size))
    for row in rows:
        if math.gcd(*(row[j] for j in free)) != 1:
            return None
        while len(used := _nonzero(row, free)) > 1:
            pivot, other = used[:2]
            times = row[other] // row[pivot]
            for each in rows:
                each[other] -= times * each[pivot]
            inverse[pivot] = [
                a + times * b for a, b in zip(inverse[pivot], inverse[other], strict=True)
            ]
        free.remove(used[0])
    return [*vectors, *(tuple(inverse[j]) for j in free)]


def _nonzero(values: Sequence[int], places: Iterable[int]) -> list[int]:
    """Return the places whose values are not zero, the smallest value first."""
    return sorted((j for j in places if values[j]), key=lambda j: abs(values[j]))
