"""Integer combinations of angles."""

from collections.abc import Iterable, Mapping, Sequence
from operator import add
from typing import Any, TypeAlias

import poisson as ps
from algorithms._arguments import listed, require_among
from poisson.internal.arguments import whole_number
from poisson.internal.lattices import Vector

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


def of_monomials(forms: Forms, degree: int, less: Vector | None = None) -> list[Vector]:
    """Return the values that the forms, less a vector, take on the monomials of a degree."""
    steps = {tuple(form.get(x, 0) for form in forms) for each in forms for x in each}
    found = {tuple(-n for n in less) if less else (0,) * len(forms)}
    for _ in range(degree):
        found = {tuple(map(add, k, step)) for k in found for step in steps}
    return sorted(found)
