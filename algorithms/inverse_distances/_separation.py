"""The vector between two bodies, and its inverse length as an unknown of its own."""

import math
from fractions import Fraction
from typing import TypeAlias

import numpy as np

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms.inverse_distances._planet import Planet
from algorithms.inverse_distances._vectors import Cutoff, Vector, combination

_HILL_RADII = 2 * math.sqrt(3)  # nearer circular orbits are not safe from an encounter
_LEAST_GAP = 0.1  # of the larger semi-major axis
_FINEST_ROOT = 1e-13

Order: TypeAlias = tuple[Vector, ps.Series, ps.Series, ps.Series]  # of D, u, s and w


class Separation:
    """The orders of a vector D, of s = D.D, of u = 1/|D| and of w = u^3.

    With e counting the masses, du/de = -w (ds/de)/2 and w s = u. These are polynomial, so each
    order follows from the lower ones by products alone, and no power of |D| is expanded.
    """

    def __init__(self, vector: Vector, inverse: ps.Series, cutoff: Cutoff) -> None:
        self._inverse_square = cutoff.times(inverse, inverse)
        self.vectors, self.inverses = [vector], [inverse]
        self._squares = [ps.Series(0)]  # order 0 enters only through its inverse
        self._cubes = [cutoff.times(self._inverse_square, inverse)]

    def extend(self, vector: Vector, cutoff: Cutoff) -> None:
        """Take the next order of D, and find that of the rest."""
        self.vectors.append(vector)
        D, k = self.vectors, len(self._cubes)
        self._squares.append(
            ps.total(
                (1 if 2 * j == k else 2) * cutoff.dot(D[j], D[k - j]) for j in range(k // 2 + 1)
            )
        )
        products = {j: cutoff.times(self._squares[j], self._cubes[k - j]) for j in range(1, k + 1)}
        self.inverses.append(ps.total(-j / (2 * k) * f for j, f in products.items()))
        rest = self.inverses[k] - ps.total(products.values())
        self._cubes.append(cutoff.times(self._inverse_square, rest))

    def retract(self) -> None:
        """Undo the last `extend`."""
        for orders in (self.vectors, self.inverses, self._squares, self._cubes):
            orders.pop()

    def newest(self) -> Order:
        return self.vectors[-1], self.inverses[-1], self._squares[-1], self._cubes[-1]

    def restore(self, k: int, order: Order) -> None:
        """Put in order k, as `newest` gave it in this run or an earlier one."""
        self.vectors[k:], self.inverses[k:], self._squares[k:], self._cubes[k:] = (
            [order[0]],
            [order[1]],
            [order[2]],
            [order[3]],
        )

    def field(self, cutoff: Cutoff) -> Vector:
        """Return the highest order so far of D u^3."""
        return [cutoff.dot(D, reversed(self._cubes)) for D in zip(*self.vectors, strict=True)]


class Pair:
    """Two planets. D runs from the first to the second, in units of the larger semi-major axis."""

    def __init__(self, first: Planet, second: Planet) -> None:
        self.first, self.second = first, second
        self.labels, self.unit = (first.label, second.label), max(first.a, second.a)
        self._require_room()

    def between(self, first: Vector, second: Vector) -> Vector:
        return combination(
            [(-self.first.a / self.unit, first), (self.second.a / self.unit, second)]
        )

    def unperturbed(
        self, guess: ps.Series | None, cutoff: Cutoff, stages: Checkpoint
    ) -> Separation:
        D = self.between(self.first.ellipse, self.second.ellipse)
        name = "distance-{}-{}".format(*self.labels)
        return Separation(D, stages.stage(name, self._inverse, D, guess, cutoff), cutoff)

    def _inverse(self, D: Vector, guess: ps.Series | None, cutoff: Cutoff) -> ps.Series:
        """Improve a rough 1/|D| on the two ellipses by Newton's iteration."""
        square = Cutoff(cutoff.threshold / 1000, cutoff.duration).dot(D, D)
        tolerance = max(cutoff.threshold, _FINEST_ROOT * square.norm() / self._gap**2)
        start = None if guess is None else guess * self.unit
        try:
            return ps.fourier_power(square, Fraction(-1, 2), tolerance, guess=start)
        except ps.PoissonError as error:
            raise ps.PoissonError(
                f"no series is found for the inverse distance of planets {self.labels}: {error}"
            ) from None

    def _require_room(self) -> None:
        """A series in two anomalies holds every pair of places, whether or not the planets do."""
        first, second = self.first, self.second
        distance = _least_distance(first, second)
        self._gap = distance / self.unit
        hill = ((first.mass + second.mass) / 3) ** (1 / 3) * (first.a + second.a) / 2
        if distance < (needed := max(_HILL_RADII * hill, _LEAST_GAP * self.unit)):
            what = "cross" if self._gap < 1e-4 else f"come too near, within {distance:.3g}"
            raise ps.PoissonError(
                f"the orbits of planets {first.label} and {second.label} {what}; the series need "
                f"them to keep {needed:.3g} apart"
            )


def _least_distance(first: Planet, second: Planet) -> float:
    """Sample both ellipses, and then ever closer about the nearest two points."""
    E1 = E2 = 0.0
    for reach in math.pi / 8.0 ** np.arange(5):
        steps = np.linspace(-reach, reach, 257)
        apart = first.places(E1 + steps)[:, None] - second.places(E2 + steps)
        distances = np.linalg.norm(apart, axis=-1)
        i, j = np.unravel_index(distances.argmin(), distances.shape)
        E1, E2 = E1 + float(steps[i]), E2 + float(steps[j])
    return float(distances.min())
