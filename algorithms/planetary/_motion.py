"""A planetary theory with numbers for its constants.

The secular system gives alpha(t), beta(t) and the drift of each mean longitude,
lam(t) = lam(0) + n t + drift(t). The series are then summed at those values.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

import poisson as ps
from algorithms.planetary._bodies import perturbation, unmarked
from algorithms.planetary._convergence import require_convergence, warn_of_divergence
from algorithms.planetary._divisors import MeanMotions
from algorithms.planetary._secular import Complexes, Oscillation, with_conjugates
from algorithms.planetary._separation import SMALLEST_SIZE
from algorithms.planetary._system import SolvedSystem
from poisson.internal.arguments import real_array
from poisson.internal.types import Floats, Reals, States
from poisson.internal.work import warn

Method = Literal["birkhoff", "taylor"]

_GROWN = 1.5  # the factor on a slow variable at which the divisors are checked again


@dataclass(frozen=True, eq=False)
class Motion:
    """What a `PlanetaryMotion` computes."""

    theory: SolvedSystem
    longitudes: Floats
    alpha: Complexes
    beta: Complexes
    method: Method

    def __post_init__(self) -> None:
        secular = self.theory._secular
        for values in (self.longitudes, self.alpha, self.beta):
            values.flags.writeable = False
        require_convergence(self._slow)
        self._require_no_libration(np.abs(self._slow))
        warn_of_divergence(secular.bodies, self._slow[:, None])

    def states(self, times: Reals) -> States:
        """Return the positions and the velocities, each as [time, body, axis].

        >>> import algorithms as al
        >>> al.planetary_theory([0], [0.125]).motion([0]).states(0)
        (array([[4., 0., 0.]]), array([[0. , 0.5, 0. ]]))
        """
        at = self._variables_at(times)
        return self._sum(*at, rates=False), self._sum(*at, rates=True)

    def position(self, times: Reals) -> Floats:
        """Return an array with the axes of the times, then the bodies, then x, y and z."""
        return self._sum(*self._variables_at(times), rates=False)

    def velocity(self, times: Reals) -> Floats:
        """Return the velocities, laid out as the positions are."""
        return self._sum(*self._variables_at(times), rates=True)

    @property
    def perihelion_frequencies(self) -> Floats:
        """The theory's frequencies g at these amplitudes, by Birkhoff's method."""
        return self._oscillation.frequencies[: len(self.alpha)].copy()

    @property
    def node_frequencies(self) -> Floats:
        """The theory's frequencies s at these amplitudes, by Birkhoff's method."""
        return self._oscillation.frequencies[len(self.alpha) :].copy()

    @property
    def _slow(self) -> Complexes:
        return np.concatenate([self.alpha, self.beta])

    @cached_property
    def _oscillation(self) -> Oscillation:
        return self.theory._secular.normal_form.oscillation(self._slow)

    @cached_property
    def _checked_sizes(self) -> Floats:
        """The largest slow variables known to give no libration; that check is costly."""
        return np.abs(self._slow)

    def _require_no_libration(self, sizes: Floats) -> None:
        secular = self.theory._secular
        by_variable = with_conjugates(secular.variables, list(sizes))
        for s in secular.solutions:
            departure = unmarked(perturbation(s.state[0])) / s.body.phase
            MeanMotions(s.body, secular.bodies).require_small(departure, by_variable)

    def _check_later(self, slow: Complexes) -> None:
        """The secular system may carry the slow variables past where the series hold."""
        require_convergence(slow)
        warn_of_divergence(self.theory._bodies, slow)
        sizes = np.maximum(np.abs(slow).max(axis=1, initial=0), self._checked_sizes)
        if (sizes > _GROWN * np.maximum(self._checked_sizes, SMALLEST_SIZE / _GROWN)).any():
            try:
                self._require_no_libration(sizes)
                self._checked_sizes[:] = sizes
            except ps.DivisorError as error:
                warn(f"at the eccentricities and inclinations of these times, {error}")

    def _variables_at(self, times: Reals) -> tuple[Floats, Complexes, tuple[int, ...]]:
        """Return the longitudes and the slow variables by [variable, time], and the shape."""
        given, theory = real_array(times, "the times"), self.theory
        t = given.ravel()
        if self.method == "taylor":
            slow, drifts = theory._secular.integrated(self._slow, t)
        else:
            slow, drifts = theory._secular.normal_form.at(self._oscillation, t)
        self._check_later(slow)
        longitudes = self.longitudes[:, None] + np.outer(theory.mean_motions, t) + drifts
        return longitudes, slow, given.shape

    def _sum(
        self, longitudes: Floats, slow: Complexes, shape: tuple[int, ...], *, rates: bool
    ) -> Floats:
        units = self.theory.axes * (self.theory.mean_motions if rates else 1)
        sums = self.theory._sum(longitudes, slow, rates=rates) * units[:, None]
        return sums.reshape(*shape, len(units), 3)
