"""Integer combinations of angles."""

import math
from collections.abc import Iterable, Mapping, Sequence
from operator import add, mul
from typing import Any, TypeAlias

import poisson as ps
from algorithms._arguments import listed, require_among
from poisson.internal.arguments import whole_number

Vector: TypeAlias = tuple[int, ...]
# For each angle, its multiplier in a monomial as a linear form in the exponents.
Forms: TypeAlias = Sequence[Mapping[ps.Variable, int]]

# A combination is a series such as 2*l - g, or its integers.
Combinations: TypeAlias = ps.Series | Iterable[ps.Series | Iterable[int]]

_MOST_MULTIPLIER = 2**62 - 1  # as in a series


def read_combinations(given: object, angles: Sequence[ps.Variable]) -> list[Vector]:
    """Read a list of combinations, each a series such as 2*l - g or a list of its integers."""
    if isinstance(given, ps.Series):
        given = [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ps.PoissonError(f"expected a list of combinations of {listed(angles)}, not {given!r}")
    return [_combination(item, angles) for item in given]


def _combination(given: object, angles: Sequence[ps.Variable]) -> Vector:
    if isinstance(given, ps.Series):
        require_among(given.variables, angles, "the angles")
        k = [given.coefficient(x) for x in angles]
        if given != combined(k, angles) or any(getattr(n, "denominator", 0) != 1 for n in k):
            raise ps.PoissonError(f"{given} is not an integer combination of angles")
        vector = tuple(map(int, k))
    else:
        entries = given if isinstance(given, Iterable) and not isinstance(given, str) else ()
        vector = tuple(whole_number(n, "a multiplier", most=_MOST_MULTIPLIER) for n in entries)
    if len(vector) != len(angles) or not any(vector):
        raise ps.PoissonError(
            f"a combination has an integer for each of {listed(angles)}, not all zero, and comes "
            f"in a list of combinations; {given!r} is not one"
        )
    return vector


def combined(k: Sequence[Any], series: Sequence[ps.Series]) -> ps.Series:
    return ps.total(n * x for n, x in zip(k, series, strict=True) if n)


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


def of_monomials(forms: Forms, degree: int, less: Vector | None = None) -> list[Vector]:
    """Return the values that the forms, less a vector, take on the monomials of a degree."""
    steps = {tuple(form.get(x, 0) for form in forms) for each in forms for x in each}
    found = {tuple(-n for n in less) if less else (0,) * len(forms)}
    for _ in range(degree):
        found = {tuple(map(add, k, step)) for k in found for step in steps}
    return sorted(found)
