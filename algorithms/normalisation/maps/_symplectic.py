"""The test that a map keeps the Poisson brackets, within rounding."""

import math
from collections.abc import Sequence
from itertools import combinations, product

import poisson as ps
from algorithms._perturbation import matrices
from algorithms._perturbation.matrices import Matrix
from algorithms._perturbation.numbers import magnitude
from algorithms._perturbation.phase_space import Field, PhaseSpace, along
from algorithms._perturbation.units import balancing
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.maps._sizes import TRUSTED_SHARE, Sizes, growth, log_largest
from poisson.internal.algebra import largest_coefficient


def symplectic_inverse(matrix: Matrix) -> Matrix:
    """Return -J A^T J, which is the inverse of A if that is symplectic."""
    size, n = len(matrix), len(matrix) // 2
    return [
        [matrix[j - n][i - n] * (1 if (i < n) == (j < n) else -1) for j in range(size)]
        for i in range(size)
    ]


def require_symplectic_matrix(matrix: Matrix, names: Sequence[ps.Variable], bits: int) -> None:
    """Compare the brackets of the linear part with its entries, in the units that balance it."""
    inverse, size, n = symplectic_inverse(matrix), len(matrix), len(matrix) // 2
    both = [
        [
            ps.Series(largest_coefficient(x) + largest_coefficient(y))
            for x, y in zip(*rows, strict=True)
        ]
        for rows in zip(matrix, inverse, strict=True)
    ]
    units, places = balancing(both), list(product(range(size), repeat=2))
    largest = max(log_largest(both[i][j] * (units[j] / units[i])) for i, j in places)
    columns = [matrices.times(matrix, column) for column in zip(*inverse, strict=True)]
    for i, j in places:
        miss = columns[j][i] - int(i == j)
        if log_largest(miss * (units[j] / units[i])) > 2 * largest - TRUSTED_SHARE * bits:
            raise _not_symplectic(names[i], names[j - n], f"{magnitude(miss):.3g} at the point")


def require_symplectic(
    images: Field, modes: ModeVariables, names: Sequence[ps.Variable], last: int, bits: int
) -> None:
    """Check the brackets of a map that is known through the degree `last`, past the linear part.

    Each variable is measured by how far it goes when the modes have one action.
    """
    space: PhaseSpace = modes.old
    reaches = {
        x: max(
            max(log_largest(m.of_x[i]), log_largest(m.of_y[i]))
            + math.log2(magnitude(m.bracket)) / 2
            for m in modes.modes
        )
        for i, x in enumerate(space.variables)
    }
    linear = {x: _linear_variables(f, space) for x, f in images.items()}
    free = [(q, p) for q, p in space.pairs if p not in linear[q] or q not in linear[p]]
    sizes = Sizes.of_map(images, reaches, free)
    degrees = sizes.by_degree(images, last)
    cut = {x: sizes.grading.cut(f, last) for x, f in images.items()}
    action = min(sizes.logs[q] + sizes.logs[p] for q, p in space.pairs)
    named = dict(zip(space.variables, names, strict=True))
    for x, y in combinations(space.variables, 2):
        bracket = along(space.field(cut[y]), cut[x])
        scaled, unit = sizes.scaled(bracket), sizes.logs[x] + sizes.logs[y] - action
        for n in range(1, last):
            # Each of the two derivatives brings down an exponent.
            products = 2 * degrees[1] + n * growth(degrees) + 2 * math.log2(n + 1)
            if log_largest(sizes.grading.part(scaled, n)) > unit + products - TRUSTED_SHARE * bits:
                miss = float(largest_coefficient(sizes.grading.part(bracket, n)))
                raise _not_symplectic(named[x], named[y], f"{miss:.3g} in a term of degree {n}")


def _linear_variables(f: ps.Series, space: PhaseSpace) -> tuple[ps.Variable, ...]:
    """Return the variables that stand in the linear part."""
    return f.homogeneous_part(1, *space.variables).variables


def _not_symplectic(x: ps.Variable, y: ps.Variable, miss: str) -> ps.PoissonError:
    return ps.PoissonError(
        f"the map is not symplectic: the bracket of the new {x} and {y} is off by {miss}; check "
        "that each coordinate is listed with its own momentum, and that no number was cut short"
    )
