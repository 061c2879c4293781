"""The mean Hamiltonian and its equations, in the real variables.

A secular theory has X, Y, U and V, and its axes are fixed. Each kept resonance k adds the angle
phi = k.lam and its action J, which is 0 at the time 0 and moves each Lambda_j by k_j J.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms._perturbation.lattice import combined
from algorithms.secular.derivation._planets import Parts, Planets, Point
from poisson.internal.algebra import total_in_most_bits, unmarked
from poisson.internal.lattices import completed
from poisson.internal.types import Floats

PLANETS = 0  # owns the terms and resonances that hold no test particle
_KEPLER_DEGREE = 6  # in delta, which a resonance takes to about the root of the masses


@dataclass(frozen=True, eq=False)
class MeanEquations:
    """The series here have no limits. A state is an array of the values of `unknowns`."""

    planets: Planets
    parts: Parts
    is_planar: bool

    def owner_of(self, bodies: Any) -> int:
        """Return the test particle among these bodies, or else PLANETS."""
        return next(iter(self.planets.particles_in(bodies)), PLANETS)

    def bodies_of(self, owner: int) -> list[int]:
        return [j for j in self.planets.numbers if self.owner_of([j]) == owner]

    @cached_property
    def multipliers(self) -> NDArray[np.int64]:
        """The resonances, as [resonance, planet]."""
        shape = len(self.planets.resonances), len(self.planets.axes)
        return np.array(self.planets.resonances, dtype=np.int64).reshape(shape)

    @cached_property
    def owners(self) -> list[int]:
        return [self.owner_of(np.flatnonzero(k) + 1) for k in self.multipliers]

    @cached_property
    def shares(self) -> NDArray[np.int64]:
        """What each J adds to each Lambda. A test particle's resonance moves no planet."""
        return self.planets.shares(self.multipliers)

    @cached_property
    def turns(self) -> NDArray[np.int64]:
        """A change of the longitudes that adds 1 to one phi and 0 to the rest, as [phi, planet]."""
        rows = completed(self.planets.resonances, len(self.planets.axes))
        inverse = np.linalg.inv(np.array(rows, dtype=float)).round().astype(np.int64)
        return inverse.T[: len(self.multipliers)]

    @cached_property
    def angles(self) -> list[ps.Variable]:
        return [ps.angles(f"phi{a + 1}") for a in range(len(self.multipliers))]

    @cached_property
    def actions(self) -> list[ps.Variable]:
        return [ps.variables(f"J{a + 1}") for a in range(len(self.multipliers))]

    @cached_property
    def small(self) -> list[ps.Variable]:
        names = "XY" if self.is_planar else "XYUV"
        return [ps.variables(f"{x}{j}") for x in names for j in self.planets.numbers]

    @property
    def unknowns(self) -> list[ps.Variable]:
        return [*self.small, *self.angles, *self.actions]

    @cached_property
    def scales(self) -> Floats:
        """The size of each unknown at which an eccentricity, an angle or a delta is about 1."""
        actions = self.planets.actions
        of_resonances = [(actions[k != 0] / np.abs(k[k != 0])).min() for k in self.shares]
        roots = np.resize(np.sqrt(actions), len(self.small))
        return np.concatenate([roots, np.ones(len(self.angles)), of_resonances])

    def state_of(self, point: Point) -> Floats:
        """Return the state of a point on the theory's own axes."""
        values = self.planets.values_of(point)
        small = [values[x.name] for x in self.small]
        return np.concatenate([small, self.multipliers @ point.lam, np.zeros(len(self.actions))])

    def point_of(self, states: Floats, lam: Floats) -> Point:
        count, size = len(self.planets.axes), len(self.small)
        scaled = states[..., :size] / self.scales[:size]
        X, Y, *tilts = (scaled[..., i : i + count] for i in range(0, size, count))
        y = tilts[0] - 1j * tilts[1] if tilts else np.zeros(X.shape, dtype=np.complex128)
        delta = states[..., size + len(self.angles) :] @ self.shares / self.planets.actions
        return Point(lam, delta, X - 1j * Y, y)

    def _real(self, f: ps.Series) -> ps.Series:
        """Write a series of the complex variables in the unknowns."""
        variables, moves = self.planets.variables, np.abs(self.shares).sum(axis=0)
        f = f.subs({v.delta: 0 for j, v in variables.items() if not moves[j - 1]})
        f = ps.Series(self.planets.expansion.to_real(f))
        if not self.angles:
            return f
        images: dict[Any, ps.Series] = {}
        for j, v in variables.items():
            images[v.lam] = combined(self.turns[:, j - 1].tolist(), self.angles)
            images[f"dLambda{j}"] = combined(self.shares[:, j - 1].tolist(), self.actions)
        return f.subs(images)

    def _terms_of(self, owner: int) -> list[ps.Series]:
        """Return the parts of one Hamiltonian, with -n Lambda/(2 (1 + delta)^2) for each body."""
        planets, found = self.planets, []
        for j in self.bodies_of(owner):
            delta = planets.variables[j].delta
            kepler = ((1 + delta).truncate(_KEPLER_DEGREE, delta) ** -2 - 1).without_limits()
            found.append(
                kepler * float(-planets.kepler_motions[j - 1] * planets.actions[j - 1] / 2)
            )
        return found + [f for group, f in self.parts.items() if self.owner_of(group) == owner]

    @cached_property
    def hamiltonians(self) -> dict[int, ps.Series]:
        """The Hamiltonian of the planets, and that of each test particle per unit of its mass."""
        owners = sorted({self.owner_of([j]) for j in self.planets.numbers})
        return {
            owner: total_in_most_bits(map(self._real, self._terms_of(owner))) for owner in owners
        }

    def energy(self, owner: int, mean_motions: Floats) -> ps.Series:
        """Return a Hamiltonian, with the planets' part in the rate of a test particle's phi."""
        driving = (self.multipliers - self.shares) @ mean_motions
        own = [float(rate) * (x == owner) for rate, x in zip(driving, self.owners, strict=True)]
        return total_in_most_bits([self.hamiltonians[owner], combined(own, self.actions)])

    @cached_property
    def rates(self) -> dict[ps.Variable, ps.Series]:
        """The rate of each unknown."""
        found: dict[ps.Variable, ps.Series] = {}
        for x in self.small:
            kind, j = x.name[0], int(x.name[1:])
            partner, sign = {"X": ("Y", -1), "Y": ("X", 1), "U": ("V", -1), "V": ("U", 1)}[kind]
            found[x] = sign * self.hamiltonians[self.owner_of([j])].diff(
                ps.variables(f"{partner}{j}")
            )
        for phi, k in zip(self.angles, self.multipliers.tolist(), strict=True):
            found[phi] = total_in_most_bits(
                n * self.longitude_rate(j) for j, n in enumerate(k, start=1) if n
            )
        for J, phi, owner in zip(self.actions, self.angles, self.owners, strict=True):
            found[J] = -self.hamiltonians[owner].diff(phi)
        return found

    def longitude_rate(self, j: int) -> ps.Series:
        if j not in self._longitude_rates:
            delta, action = self.planets.variables[j].delta, float(self.planets.actions[j - 1])
            slopes = (f.diff(delta) / action for f in self._terms_of(self.owner_of([j])))
            self._longitude_rates[j] = total_in_most_bits(self._real(f) for f in slopes if f)
        return self._longitude_rates[j]

    @cached_property
    def _longitude_rates(self) -> dict[int, ps.Series]:
        return {}

    def pruned(self, sizes: Floats, rates: Floats, tolerance: float) -> "MeanEquations":
        """Drop the terms that change no planet's secular rate by this share, at these sizes.

        Whole terms of the Hamiltonian go, so that the equations keep its symmetries.
        """
        planets, parts = self.planets, {}
        energies = rates * planets.actions * sizes**2
        for group, f in self.parts.items():
            least = tolerance * min(energies[j - 1] for j in planets.moved_by(group))
            parts[group] = unmarked(f.chop(least, sizes=planets.sizes(sizes, sizes, 1)).series)
        return MeanEquations(planets, parts, self.is_planar)

    def named(self, state: Floats) -> Mapping[str, Any]:
        return {x.name: state[..., i] for i, x in enumerate(self.unknowns)}
