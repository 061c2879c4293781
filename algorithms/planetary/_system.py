"""The solved bodies of a theory, and the sums of their series.

A motion and a fit need no more of a theory than this. `PlanetaryTheory` adds what users call.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import poisson as ps
from algorithms.planetary._bodies import Body, Solution, unmarked
from algorithms.planetary._derivation import Settings
from algorithms.planetary._secular import Complexes, SecularSystem
from poisson.internal.types import Floats


@dataclass(frozen=True, eq=False, repr=False)
class SolvedSystem:
    _settings: Settings
    _solutions: tuple[Solution, ...]

    @property
    def degree(self) -> int:
        """The highest degree in the slow variables."""
        return self._settings.degree

    @property
    def mass_order(self) -> int:
        """The highest order in the planets' masses."""
        return self._settings.mass_order

    @property
    def masses(self) -> Floats:
        """In units of the central mass; 0 for a moon, which is part of its planet's."""
        return np.array([body.mass for body in self._bodies])

    @property
    def mean_motions(self) -> Floats:
        """The rates of the mean longitudes on the intermediate orbit."""
        return np.array([body.mean_motion for body in self._bodies])

    @property
    def axes(self) -> Floats:
        """The units a of the series, by Kepler's third law; 1 for the moon of a massless planet."""

        def axis(body: Body) -> float:
            mass = self._bodies[body.moon.planet - 1].mass if body.moon else 1 + body.mass
            return float((self._settings.mu * mass) ** (1 / 3) * body.mean_motion ** (-2 / 3))

        return np.array([axis(body) or 1.0 for body in self._bodies])

    @property
    def _bodies(self) -> list[Body]:
        return [s.body for s in self._solutions]

    @cached_property
    def _secular(self) -> SecularSystem:
        return SecularSystem(self._solutions, self.degree)

    @cached_property
    def _evaluators(self) -> list[Callable[..., Complexes]]:
        """One for the positions, and one for the velocities."""
        variables = [x.longitude for x in self._bodies] + [y for x in self._bodies for y in x.slow]
        halves = (
            [unmarked(f) for s in self._solutions for f in s.state[j : j + 2]] for j in (0, 2)
        )
        return [ps.evaluator(half, variables) for half in halves]

    def _sum(self, longitudes: Floats, slow: Complexes, *, rates: bool = False) -> Floats:
        """Return positions over a, or velocities over n a, as [point, body, axis].

        `slow` holds every alpha and then every beta. Both arguments are by [variable, point].
        """
        pairs = zip(*np.split(slow, 2), strict=True)
        values = [x for alpha, beta in pairs for x in (alpha, alpha.conj(), beta, beta.conj())]
        sums = self._evaluators[rates](*longitudes, *values)
        return np.stack([sums[::2].real.T, sums[::2].imag.T, sums[1::2].real.T], axis=-1)
