"""Broucke's four splittings of the equation for the departure s from an ellipse xi.

Each writes it as s'' + S s = Q, with a matrix S for which the free equation can be solved in closed
form (Brumberg, chapter 7, §1). The axes are those of the ellipse, its semi-major axis and mean
motion are 1, and rho = |xi|.

    scheme    S                                  free solutions
    1         0                                  1, t
    2         1                                  cos t, sin t
    3         1/rho^3                            the x and y of the ellipse
    4         (1 - 3 xi xi^T/rho^2)/rho^3        the variations of the ellipse
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from algorithms.picard._bases import Basis
from poisson.internal.types import Floats


class _Block:
    """Solves for some coordinates of s, from a full set of solutions U of their free equation.

    As S is symmetric, W = U^T U' - U'^T U is constant, and variation of the constants gives
    s = U W^-1 (integral of U^T Q), which starts from rest.
    """

    def __init__(self, basis: Basis, solutions: Sequence[Sequence[Any]]) -> None:
        self._basis, self._solutions = basis, solutions
        middle = np.array([basis.length / 2])  # where the derivative of a fit is best
        U = np.hstack([basis.values(column, middle) for column in solutions])
        rates = np.hstack(
            [basis.values([basis.derivative(f) for f in column], middle) for column in solutions]
        )
        inverse = np.linalg.inv(U.T @ rates - rates.T @ U)
        self._duals = [
            [dot(row, weights) for weights in inverse.T.tolist()]
            for row in zip(*solutions, strict=True)
        ]

    def solve(self, force: Sequence[Any]) -> list[Any]:
        constants = [self._basis.integral(dot(column, force)) for column in self._solutions]
        return [dot(row, constants) for row in self._duals]


def dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    first, *others = (f * g for f, g in zip(left, right, strict=True))
    return sum(others, first)


@dataclass(frozen=True)
class Splitting:
    """`restoring(s, xi)` is S s, with x, y and z along the first axis."""

    restoring: Callable[[Floats, Floats], Any]
    plane: _Block | None
    line: _Block

    def solve(self, force: Sequence[Any]) -> list[Any]:
        if self.plane is None:
            return [self.line.solve([f])[0] for f in force]
        return self.plane.solve(force[:2]) + self.line.solve(force[2:])


def _free(basis: Basis, ellipse: Sequence[Any]) -> Splitting:
    line = _Block(basis, [[basis.time**0], [basis.time]])
    return Splitting(lambda s, xi: 0.0, None, line)


def _oscillator(basis: Basis, ellipse: Sequence[Any]) -> Splitting:
    cosine, sine, _, _ = basis.ellipse(0.0, 0.0)
    return Splitting(lambda s, xi: s, None, _Block(basis, [[cosine], [sine]]))


def _central(basis: Basis, ellipse: Sequence[Any]) -> Splitting:
    line = _Block(basis, [[f] for f in ellipse[:2]])
    return Splitting(lambda s, xi: s / (xi * xi).sum(axis=0) ** 1.5, None, line)


def _gravity_gradient(s: Floats, xi: Floats) -> Any:
    square = (xi * xi).sum(axis=0)
    return (s - 3 * xi * (xi * s).sum(axis=0) / square) / square**1.5


def _variational(basis: Basis, ellipse: Sequence[Any]) -> Splitting:
    """The symmetries of Kepler's problem give solutions that stay independent at e = 0."""
    x, y, vx, vy = ellipse
    rotation = [-y, x]
    # By Kepler's third law k^2 r(t/k^3) is an orbit too. This is its derivative by k.
    scaling = [2 * x - 3 * basis.time * vx, 2 * y - 3 * basis.time * vy]
    # The derivatives of the two components of Laplace's vector by the velocity.
    laplace = [[-y * vy, 2 * x * vy - y * vx], [2 * y * vx - x * vy, -x * vx]]
    plane = _Block(basis, [rotation, scaling, *laplace])
    return Splitting(_gravity_gradient, plane, _Block(basis, [[x], [y]]))


SCHEMES = {1: _free, 2: _oscillator, 3: _central, 4: _variational}
