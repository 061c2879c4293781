"""The modes of a symplectic matrix A, whose eigenvalues are the multipliers of one step.

Cayley's transform B = (A - 1)/(A + 1) is the matrix of a quadratic Hamiltonian, and has the
eigenvectors of A. So the modes are those of that Hamiltonian, and an eigenvalue b of it stands for
the multiplier (1 + b)/(1 - b).
"""

from itertools import product
from typing import Any

import gmpy2

import poisson as ps
from algorithms._perturbation import matrices
from algorithms._perturbation.matrices import Matrix
from algorithms._perturbation.numbers import DefectiveError
from algorithms._perturbation.phase_space import PhaseSpace
from algorithms.normalisation.equilibria._modes import Kind, Mode, normal_modes, skew
from algorithms.normalisation.maps._symplectic import symplectic_inverse
from poisson.internal.algebra import complex_rational, largest_coefficient, rounding


def map_modes(matrix: Matrix, space: PhaseSpace, bits: int) -> list[tuple[Mode, Any]]:
    """Return each mode with its angle per step, -i log(multiplier), in gmpy2's current context.

    `bits` are those of the matrix that can be trusted.
    """
    n, hamiltonian = len(space.momenta), ps.Series(0)
    for pairs in matrices.blocks(
        lambda i, j: any(matrix[i + a][j + b] for a, b in product((0, n), repeat=2)), n
    ):
        places = [*pairs, *(j + n for j in pairs)]
        state: list[ps.Series] = [space.variables[j] for j in places]
        block = _cayley([[matrix[i][j] for j in places] for i in places], bits)
        hamiltonian += skew(matrices.times(block, state), state) / 2
    try:
        modes = normal_modes(hamiltonian, space)
    except DefectiveError:
        raise _defective() from None
    found = []
    for mode in modes:
        multiplier = to_number(skew(matrices.times(matrix, mode.of_x), mode.of_y) * mode.bracket)
        angle = -1j * gmpy2.log(multiplier)
        if mode.kind is Kind.CENTRE:
            is_half_turn = abs(multiplier + 1) <= rounding(bits)
            angle = gmpy2.mpc(gmpy2.const_pi() if is_half_turn else angle.real)
        elif mode.kind is Kind.SADDLE:
            angle = gmpy2.mpc(gmpy2.const_pi() if multiplier.real < 0 else 0, angle.imag)
        found.append((mode, angle))
    return found


def _cayley(matrix: Matrix, bits: int) -> Matrix:
    """Return (A - 1/A)/(A + 1/A + 2), which is B; or with -2 if A has the multiplier -1."""
    inverse, size = symplectic_inverse(matrix), range(len(matrix))
    odd = [[matrix[i][j] - inverse[i][j] for j in size] for i in size]
    for two in (2, -2):
        even = [[matrix[i][j] + inverse[i][j] + two * (i == j) for j in size] for i in size]
        for j in size:
            if largest_coefficient(even[j][j]) <= rounding(bits):
                even[j][j] = ps.Series(0)
        if (divided := matrices.inverse(even)) is not None:
            columns = [matrices.times(divided, column) for column in zip(*odd, strict=True)]
            return list(map(list, zip(*columns, strict=True)))
    raise ps.PoissonError(
        "coupled pairs of the map have both 1 and -1 as multipliers; normalise two steps of it"
    )


def _defective() -> DefectiveError:
    return DefectiveError(
        "the linear part of the map cannot be diagonalised: a multiplier is repeated, exactly or "
        "within rounding, and has too few eigenvectors, as at a parabolic point"
    )


def to_number(f: ps.Series) -> Any:
    parts = complex_rational(f)
    assert parts is not None
    return gmpy2.mpc(*map(gmpy2.mpfr, parts))
