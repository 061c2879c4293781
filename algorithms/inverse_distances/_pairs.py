"""A pair of planets, and the inverse distance between their unperturbed ellipses.

That is the power -1/2 of a Fourier series in the two mean anomalies. It has no small parameter, so
it is found by Newton's iteration, and it exists only if the ellipses keep apart.
"""

import math
from fractions import Fraction

import numpy as np

import poisson as ps
from algorithms.inverse_distances._planet import Planet
from algorithms.inverse_distances._vectors import Vector, combination
from poisson.internal.algebra import Cutoff

_HILL_RADII = 2 * math.sqrt(3)  # nearer circular orbits are not safe from an encounter
_LEAST_GAP = 0.1  # of the larger semi-major axis
_LEAST_TOLERANCE = 1e-13  # of Newton's iteration, where the distance hardly varies


class Pair:
    """Two planets. D runs from the first to the second, in units of the larger semi-major axis."""

    def __init__(self, first: Planet, second: Planet) -> None:
        self.first, self.second = first, second
        self.labels, self.unit = (first.label, second.label), max(first.a, second.a)
        self._gap = _least_distance(first, second) / self.unit
        self._require_room()
        self.unperturbed = self.between(first.ellipse, second.ellipse)

    def between(self, first: Vector, second: Vector) -> Vector:
        """Return D from the two heliocentric vectors, each in units of its own axis."""
        return combination(
            [(-self.first.a / self.unit, first), (self.second.a / self.unit, second)]
        )

    def inverse_distance(self, guess: ps.Series | None, threshold: float) -> ps.Series:
        """Return the unperturbed 1/|D|."""
        square = Cutoff(threshold / 1000).dot(self.unperturbed, self.unperturbed)
        tolerance = max(threshold, _LEAST_TOLERANCE * square.norm() / self._gap**2)
        start = None if guess is None else guess * self.unit
        try:
            return ps.fourier_power(square, Fraction(-1, 2), tolerance, guess=start)
        except ps.PoissonError as error:
            raise ps.PoissonError(
                f"no series is found for the inverse distance of planets {self.labels}: {error}"
            ) from None

    def _require_room(self) -> None:
        """A series in two anomalies covers every pair of places, even those never reached."""
        first, second, distance = self.first, self.second, self._gap * self.unit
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
