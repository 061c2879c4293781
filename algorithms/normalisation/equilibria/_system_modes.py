"""The modes of a linear system that need not be Hamiltonian."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import poisson as ps
from algorithms._perturbation import matrices
from algorithms._perturbation.matrices import Column, Matrix
from algorithms._perturbation.numbers import coarse, magnitude, sign, tidy, typical_value
from algorithms._perturbation.units import power_of_two
from algorithms.normalisation.equilibria._eigenvalues import eigenspaces, units_of


class SystemMode(NamedTuple):
    eigenvalue: ps.Series
    vectors: Sequence[Column]  # one for a real mode; else one and its mirror image
    unit: ps.Series  # of its amplitude; see `Units`


def system_modes(matrix: Matrix, mirrors: Sequence[int]) -> Iterator[SystemMode]:
    """Yield the modes of each coupled block. `mirrors` has the place of each conjugate variable."""
    n, names = len(matrix), (f"root{j}" for j in count(1))
    serial = count()

    def mirrored(vector: Column) -> Column:
        return [vector[j].conjugate() for j in mirrors]

    for places in matrices.blocks(lambda i, j: matrix[i][j], n):
        mirror_places = sorted(mirrors[j] for j in places)
        if mirror_places < places:
            continue
        block = [[matrix[i][j] for j in places] for i in places]
        spaces, units = eigenspaces(block, names), units_of(block)
        for value, vectors in sorted(spaces, key=lambda x: _rank(x.value)):
            for short in vectors:
                vector = matrices.with_unit_lead(short, 1, units)
                unit = ps.variables(f"_unit{places[0]}" if units else f"_own{next(serial)}")
                if units:  # coupled modes have one dimension, once the matrix is balanced
                    size = max(magnitude(x) / y for x, y in zip(vector, units, strict=True))
                    unit *= power_of_two(-math.log2(size))
                vector = [
                    vector[places.index(j)] if j in places else ps.Series(0) for j in range(n)
                ]
                if mirror_places != places:
                    yield SystemMode(value, [vector, mirrored(vector)], unit)
                elif not value.imag:
                    real = [tidy(x + y) / 2 for x, y in zip(vector, mirrored(vector), strict=True)]
                    is_lost = max(map(magnitude, real)) < 0.01 * max(map(magnitude, vector))
                    yield SystemMode(value, [[ps.I * x for x in vector] if is_lost else real], unit)
                elif sign(value.imag) > 0:
                    share = 2 if all(mirrors[j] == j for j in places) else 1
                    vector = [x / share for x in vector]
                    yield SystemMode(value, [vector, mirrored(vector)], unit)


def _rank(value: ps.Series) -> tuple[float, float]:
    """Order eigenvalues by falling size, and equal ones by their real parts."""
    size = magnitude(value)
    return -(coarse(size) if value.precision else size), -typical_value(value).real
