"""A planetary theory with numbers for its constants."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import poisson as ps
from algorithms.planetary import _files
from algorithms.planetary._bodies import perturbation, unmarked
from algorithms.planetary._convergence import require_convergence, warn_of_divergence
from algorithms.planetary._divisors import Harmonics
from algorithms.planetary._secular import Complexes, Tones, with_conjugates
from algorithms.planetary._separation import SMALLEST_SIZE
from poisson.internal.arguments import real_array
from poisson.internal.types import Floats
from poisson.internal.work import warn

if TYPE_CHECKING:
    from algorithms.planetary._theory import PlanetaryTheory

_CONSTANTS = ("lam", "alpha", "beta")
_GROWN = 1.5  # the factor on a slow variable at which the divisors are checked again


@dataclass(frozen=True, eq=False)
class PlanetaryMotion:
    """One solution of a theory, from its `motion` or `fit`, with the constants at the time 0.

    `longitudes` holds each body's mean longitude then, and `alpha` and `beta` its slow variables.
    `method` is "birkhoff" or "taylor", the way in which the secular system is solved.

    >>> import algorithms as al
    >>> theory = al.planetary_theory([1e-3, 3e-4], [1, 0.29], degree=3)
    >>> motion = theory.motion([0, 2], alpha=[0.03, 0.02j])
    >>> motion.position([0, 100, 200]).shape
    (3, 2, 3)
    """

    theory: PlanetaryTheory
    longitudes: Floats
    alpha: Complexes
    beta: Complexes
    method: str

    def __post_init__(self) -> None:
        secular = self.theory._secular
        for values in (self.longitudes, self.alpha, self.beta):
            values.flags.writeable = False
        require_convergence(self._slow)
        self._require_no_libration(np.abs(self._slow))
        warn_of_divergence(secular.bodies, self._slow[:, None])

    def position(self, times: Any) -> Floats:
        """Return an array with the axes of the times, then the bodies, then x, y and z."""
        return self._sum(times, rates=False)

    def velocity(self, times: Any) -> Floats:
        """Return the velocities, laid out as the positions are."""
        return self._sum(times, rates=True) * self.theory.mean_motions[:, None]

    @property
    def perihelion_frequencies(self) -> Floats:
        """The theory's frequencies g at these amplitudes, by Birkhoff's method."""
        return self._tones.frequencies[: len(self.alpha)].copy()

    @property
    def node_frequencies(self) -> Floats:
        """The theory's frequencies s at these amplitudes, by Birkhoff's method."""
        return self._tones.frequencies[len(self.alpha) :].copy()

    def save(self, path: Any) -> None:
        """Write the theory and the constants, in the format that `poisson.save` picks."""
        entries = self.theory._entries() | {"by_taylor": ps.Series(int(self.method == "taylor"))}
        for name, values in zip(_CONSTANTS, (self.longitudes, self.alpha, self.beta), strict=True):
            entries |= {f"initial_{name}{j + 1}": ps.Series(x) for j, x in enumerate(values)}
        ps.save(entries, path)

    @classmethod
    def load(cls, path: Any) -> PlanetaryMotion:
        """Read a motion that `save` wrote."""
        from algorithms.planetary._theory import PlanetaryTheory

        with _files.entries_in(path) as entries:
            theory = PlanetaryTheory(*_files.from_entries(entries))
            if "by_taylor" not in entries:
                raise ps.PoissonError("it has no constants; PlanetaryTheory.load reads it")
            longitudes, alpha, beta = (
                [complex(entries[f"initial_{name}{j + 1}"]) for j in range(len(theory.masses))]
                for name in _CONSTANTS
            )
            method: Any = "taylor" if entries["by_taylor"] else "birkhoff"
            return theory.motion(np.real(longitudes), alpha, beta, method=method)

    @property
    def _slow(self) -> Complexes:
        return np.concatenate([self.alpha, self.beta])

    @cached_property
    def _tones(self) -> Tones:
        return self.theory._secular.normal_form.tones(self._slow)

    @cached_property
    def _checked_sizes(self) -> Floats:
        """The largest slow variables known to give no libration; that check is costly."""
        return np.abs(self._slow)

    def _require_no_libration(self, sizes: Floats) -> None:
        secular = self.theory._secular
        by_variable = with_conjugates(secular.variables, list(sizes))
        for s in secular.solutions:
            departure = unmarked(perturbation(s.state[0])) / s.body.phase
            Harmonics(s.body, secular.bodies).require_small(departure, by_variable)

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

    def _sum(self, times: Any, *, rates: bool) -> Floats:
        given, theory = real_array(times, "the times"), self.theory
        t = given.ravel()
        if self.method == "taylor":
            slow, drifts = theory._secular.integrated(self._slow, t)
        else:
            slow, drifts = theory._secular.normal_form.at(self._tones, t)
        self._check_later(slow)
        longitudes = self.longitudes[:, None] + np.outer(theory.mean_motions, t) + drifts
        states = theory._states(longitudes, slow, rates=rates) * theory.axes[:, None]
        return states.reshape(*given.shape, len(self.alpha), 3)
