"""One resonance as a problem of one degree of freedom: its phase portrait and its width.

To the lowest degree, a resonance of the order s depends on one combination z of the planets'
X - iY (Sessin and Ferraz-Mello 1984; Hadden 2019). The angular momentum keeps |z|^2/2 - s J
constant. So the section is the plane of J and of sigma = phi - s arg(z), with all else held at its
value of the time 0.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import poisson as ps
from algorithms.secular.derivation._planets import Complexes
from algorithms.secular.motion._flow import MeanFlow
from algorithms.secular.motion._librations import offsets
from poisson.internal.types import Floats

_ANGLES, _ACTIONS = 181, 801  # points of the grid
_MARGIN = 60  # of those actions, on each side of the zone of libration
_MOST_DELTA = 0.1
_STEPS = 50  # of the power iteration for the direction of z


@dataclass(frozen=True)
class Portrait:
    """The energy as [offset, angle]. It is above `separatrix` where the angle librates."""

    angles: Floats
    offsets: Floats
    energy: Floats
    separatrix: float
    half_width: float


@dataclass(frozen=True, eq=False)
class Section:
    flow: MeanFlow
    index: int

    @cached_property
    def _energy(self) -> ps.Series:
        e = self.flow.equations
        return e.energy(e.owners[self.index], self.flow.mean_motions)

    @property
    def _order(self) -> int:
        return int(self.flow.equations.multipliers[self.index].sum())

    @cached_property
    def _direction(self) -> Floats:
        """The unit vector of the Xs along which the lowest resonant term is largest."""
        e, count = self.flow.equations, len(self.flow.start.lam)
        direction = (e.shares[self.index] != 0) * (-1.0) ** np.arange(count) * bool(self._order)
        term = self._energy.harmonic(e.angles[self.index]).homogeneous_part(
            abs(self._order), e.small
        )
        term = term.subs(dict.fromkeys(e.unknowns[count:], 0))
        gradient = ps.evaluator([term.diff(X) for X in e.small[:count]], e.small[:count])
        size = _MOST_DELTA * e.scales[:count][direction != 0].min(initial=1e300)
        for _ in range(_STEPS if self._order else 0):
            slopes = gradient(*(size * direction).tolist()) * (e.shares[self.index] != 0)
            direction = slopes if np.any(slopes) else direction
            direction = direction / np.abs(direction).max()
            direction /= np.linalg.norm(direction)
        # With this sign, z is along the pericentre of the first body that moves.
        return np.asarray(direction * np.sign(direction[np.flatnonzero(e.shares[self.index])[0]]))

    def _vectors(self, states: Floats) -> Complexes:
        """Return X - iY of each planet."""
        count = len(self._direction)
        return states[..., :count] - 1j * states[..., count : 2 * count]

    def coordinates(self, states: Floats) -> tuple[Floats, Floats]:
        """Return sigma, and the offset from the exact resonance."""
        e = self.flow.equations
        z = self._vectors(states) @ self._direction
        sigma = states[..., len(e.small) + self.index] - self._order * np.angle(z)
        shifts = self.flow.mean_motions - e.planets.kepler_motions
        return sigma, offsets(e, e.point_of(states, self.flow.start.lam), shifts)[..., self.index]

    def _states(self, J: Floats, sigma: Floats) -> Floats:
        """Return the states of a grid, as [J, sigma, unknown]."""
        e, initial, count = self.flow.equations, self.flow.initial, len(self._direction)
        z = self._vectors(initial) @ self._direction
        size = np.sqrt(np.maximum(abs(z) ** 2 + 2 * self._order * J, 0))
        change = ((size - abs(z)) * np.exp(1j * np.angle(z)))[:, None, None] * self._direction
        states = np.tile(initial, (len(J), len(sigma), 1))
        states[..., :count] += change.real
        states[..., count : 2 * count] -= change.imag
        states[..., len(e.small) + self.index] = sigma + self._order * np.angle(z)
        states[..., len(e.small) + len(e.angles) + self.index] = J[:, None]
        return states

    @cached_property
    def _sum(self) -> Callable[..., Any]:
        return ps.evaluator(self._energy, self.flow.equations.unknowns)

    def _energies(self, states: Floats) -> Floats:
        return np.asarray(self._sum(*np.moveaxis(states, -1, 0)))

    @property
    def curvature(self) -> float:
        """A, in the pendulum -A J^2/2 + the resonant terms."""
        e = self.flow.equations
        return float(e.planets.curvatures(e.shares[self.index]))

    @cached_property
    def frequency(self) -> float:
        """An estimate of the rate at which the angle librates or circulates."""
        ring = self._energies(self._states(np.zeros(1), np.linspace(0, math.tau, 36)))
        rate = self.flow.equations.multipliers[self.index] @ self.flow.mean_motions
        return max(math.sqrt(self.curvature * np.ptp(ring) / 2), abs(float(rate)))

    @cached_property
    def portrait(self) -> Portrait:
        """Widen the grid until it holds the whole zone of libration."""
        e, sigma = self.flow.equations, np.linspace(0, math.tau, _ANGLES)
        most = _MOST_DELTA * e.scales[len(e.small) + len(e.angles) + self.index]
        # Where z is zero, the plane ends.
        edge = -(abs(self._vectors(self.flow.initial) @ self._direction) ** 2) / (
            2 * (self._order or 1)
        )
        low, high = (edge if self._order > 0 else -most), (edge if self._order < 0 else most)
        reach = max(2 * self.frequency / self.curvature, 1e-9 * most)
        while True:
            J = np.linspace(max(low, -reach), min(high, reach), _ACTIONS)
            states = self._states(J, sigma)
            energy = self._energies(states)
            ridge = energy.max(axis=0)
            separatrix, across = ridge.min(), energy[:, ridge.argmax()]
            inside = across > separatrix
            is_open = (inside[:_MARGIN].any() and J[0] > low) or (
                inside[-_MARGIN:].any() and J[-1] < high
            )
            if not is_open or reach > most:
                break
            reach *= 1.3
        offset = self.coordinates(states[:, 0])[1]
        width = math.nan if reach > most else _extent(offset, across - separatrix) / 2
        return Portrait(sigma, offset, energy, float(separatrix), width)


def _extent(x: Floats, y: Floats) -> float:
    """Return the length of x over which the broken line through the points is positive."""
    rise = np.abs(np.diff(y))
    above = np.maximum(y[:-1], 0) + np.maximum(y[1:], 0)
    parts = np.where(y[:-1] * y[1:] < 0, above / np.where(rise, rise, 1), above > 0)
    return float(parts @ np.abs(np.diff(x)))
