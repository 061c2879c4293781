"""Sizes that do not depend on the user's units, by which to tell a term from rounding.

The engine drops what a single sum leaves of a zero. The errors of an eigenvector, or of a long
derivation, can be larger. A method that meets such a term where it cannot go on, at a resonance or
an equilibrium, compares it here with other terms of the same physical dimension.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

import poisson as ps
from algorithms._perturbation.phase_space import Field
from poisson.internal.algebra import (
    best_units,
    largest_coefficient,
    log_size,
    power_of_two,
    rounding,
)
from poisson.internal.types import SeriesLike

# For some variables, a number times a symbol. Those with the same symbol are then of one dimension.
Units: TypeAlias = Mapping[ps.Variable, ps.Series]


def envelope(f: ps.Series, units: Units | None = None) -> ps.Series:
    """Return each monomial of f with the largest size that it has, whatever its sine or cosine."""
    f = f.without_limits()
    units = {x: unit for x, unit in (units or {}).items() if x in f.variables}
    symbols = {unit.variables for unit in units.values()}
    if len(symbols) == 1 and len(units) == len(f.variables):  # as is usual, and far quicker
        ((symbol,),) = symbols
        scaled = f.subs({x: x * unit / symbol for x, unit in units.items()})
        degrees = range(int(f.lowest_degree()), int(f.degree()) + 1)
        return ps.total(
            largest_coefficient(scaled.homogeneous_part(n)) * symbol**n for n in degrees
        )
    sizes: dict[tuple[Any, ...], Any] = {}
    for term in f.terms():
        key = (tuple(term.powers.items()), tuple(term.divisors.items()))
        sizes[key] = max(sizes.get(key, 0), _size(term.coefficient))
    images = {x.name: units.get(x, x) for x in f.variables}
    merged: dict[ps.Series, Any] = {}
    for (powers, divisors), size in sizes.items():
        factors = [images[name] ** n for name, n in powers]
        factors += [ps.reciprocal(divisor) ** n for divisor, n in divisors]
        (term,) = math.prod(factors, start=ps.Series(1)).with_precision(None).terms()
        merged[term.unit] = max(merged.get(term.unit, 0), size * _size(term.coefficient))
    return ps.total(size * unit for unit, size in merged.items())


def _size(number: SeriesLike) -> Any:
    return largest_coefficient(ps.Series(number))


def is_within(small: ps.Series, share: Any, bound: ps.Series) -> bool:
    """Say whether each term of one envelope is at most this share of the like term of another."""
    return all(x.coefficient <= share * _size(bound.coefficient(x.unit)) for x in small.terms())


def is_rounding(f: ps.Series, beside: Iterable[ps.Series], units: Units | None = None) -> bool:
    """Say whether f is zero, or within rounding of it beside the like terms of other series."""
    if not f or f.precision is None:
        return f.equals(0)
    bound = ps.total(envelope(other, units) for other in beside)
    return is_within(envelope(f.reduce(), units), rounding(f.precision), bound)


def balancing(matrix: Sequence[Sequence[ps.Series]]) -> list[Fraction]:
    """Return a unit for each variable of a linear system of numbers, that evens out its matrix."""
    from scipy.linalg import matrix_balance

    n = len(matrix)
    places = [(i, j) for i in range(n) for j in range(n) if matrix[i][j]]
    sizes = [log_size(largest_coefficient(matrix[i][j])) for i, j in places]
    rows = [[*((k == j) - (k == i) for k in range(n)), 1] for i, j in places]
    *logs, time = best_units(rows, sizes, n + 1)
    # Tiny entries weigh too much in logarithms, so the norms of rows and columns correct the units.
    evened = np.zeros((n, n))
    for (i, j), size in zip(places, sizes, strict=True):
        evened[i, j] = 2.0 ** min(size + logs[j] - logs[i] + time, 500)
    with np.errstate(invalid="ignore"):  # SciPy also casts them to integers, to no purpose here
        _, (factors, _) = matrix_balance(evened, permute=False, separate=True)
    return [power_of_two(log + math.log2(x)) for log, x in zip(logs, factors, strict=True)]


def force_at_rest(system: Field, offsets: Mapping[ps.Variable, float]) -> dict[ps.Variable, float]:
    """Return log2 of the constant term of each rate, over the size of the linear terms.

    The linear terms are measured at the distance where the nonlinear ones match them, or at the
    distance of the point from the user's origin if that is larger. `offsets` has the log2 of its
    coordinates. With neither, the distance is 1 in the units that even out the coefficients.
    """
    names = list(
        dict.fromkeys([*map(str, system), *(str(x) for f in system.values() for x in f.variables)])
    )
    rows, sizes, degrees, owners = [], [], [], []
    for i, f in enumerate(system.values()):
        for term in f.terms():
            powers = [float(term.powers.get(name, 0)) for name in names]
            rows.append([*(n - (j == i) for j, n in enumerate(powers)), 1.0])
            sizes.append(log_size(_size(term.coefficient)))
            degrees.append(sum(powers[: len(system)]))
            owners.append(i)
    matrix, size, degree, owner = map(np.array, (rows, sizes, degrees, owners))
    if not (degree == 1).any():
        return dict.fromkeys(system, math.inf)
    logs = best_units(matrix[degree > 0].tolist(), size[degree > 0].tolist(), len(names) + 1)
    scaled = size + matrix @ logs
    linear = scaled[degree == 1].max()
    reaches = (linear - scaled[degree > 1]) / (degree[degree > 1] - 1)
    lengths = [offset - logs[names.index(x.name)] for x, offset in offsets.items()]
    length = max([*([reaches.min()] if reaches.size else []), *lengths], default=0)
    return {
        x: scaled[(degree == 0) & (owner == i)].max(initial=-math.inf) - linear - length
        for i, x in enumerate(system)
    }
