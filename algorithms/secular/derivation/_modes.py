"""The linear part of the secular equations, dx/dt = i A x and dy/dt = i B y, and its modes."""

from typing import NamedTuple, Self

import numpy as np

from algorithms.secular.derivation._planets import Complexes, Parts, Planets
from poisson.internal.types import Floats


class LinearModes(NamedTuple):
    """A matrix, its eigenvalues by rising size, and its eigenvectors as columns of unit length."""

    matrix: Floats
    frequencies: Floats
    vectors: Floats

    @classmethod
    def of(cls, matrix: Floats, can_tilt: bool = False) -> Self:
        """But for its scale and the test particles the matrix is symmetric, so all is real."""
        values, vectors = (x.real for x in np.linalg.eig(matrix))
        if can_tilt:  # that mode is the same in every planet, and stands still
            values[np.abs(vectors.sum(axis=0)).argmax()] = 0
        order = np.argsort(np.abs(values), kind="stable")
        vectors = vectors[:, order]
        largest = vectors[np.abs(vectors).argmax(axis=0), range(len(values))]
        return cls(matrix, values[order], vectors * np.sign(largest))

    @property
    def rates(self) -> Floats:
        """About the fastest secular rate of each planet: the sum along its row."""
        return np.asarray(np.abs(self.matrix).sum(axis=1))

    def amplitudes(self, z: Complexes) -> Complexes:
        """Return the amplitude of each mode, in place of the planets along the last axis."""
        return np.asarray(z @ np.linalg.pinv(self.vectors, rcond=1e-14).T)

    def reach(self, z: Complexes) -> Floats:
        """Return the most that the modes can add up to in each planet."""
        return np.asarray(np.abs(self.vectors * self.amplitudes(z)).sum(axis=1))


def linear_modes(planets: Planets, parts: Parts) -> tuple[LinearModes, LinearModes]:
    """Read A and B from the quadratic terms, by dx/dt = -(2i/Lambda) dH/d(x_bar)."""
    A, B = np.zeros((2, len(planets.axes), len(planets.axes)))
    v = planets.variables
    for group, f in parts.items():
        quadratic = f.homogeneous_part(2, [z for j in group for z in v[j][2:]])
        for j in planets.moved_by(group):
            factor = -2 / planets.actions[j - 1]
            for k in group:
                A[j - 1, k - 1] += factor * float(quadratic.coefficient(v[j].x_bar * v[k].x))
                B[j - 1, k - 1] += factor * float(quadratic.coefficient(v[j].y_bar * v[k].y))
    has_own_plane = any(len(x) == 1 and v[x[0]].y in f.variables for x, f in parts.items())
    return LinearModes.of(A), LinearModes.of(B, can_tilt=not has_own_plane)
