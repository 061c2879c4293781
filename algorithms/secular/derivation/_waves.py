"""The harmonics of the interaction that matter at the system's own amplitudes, and their values.

A term h exp(i k.lam), whose argument turns at the rate nu = k.n, moves planet j by about

    k_j h/(Lambda nu) in delta,    2 h/(Lambda nu |x|) in x,    3 n k_j^2 h/(Lambda nu^2) in lam.

It is kept if their sum reaches the tolerance, times the mass of the perturbing planet.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms import _bounds
from algorithms.secular.derivation._modes import linear_modes
from algorithms.secular.derivation._planets import Complexes, Group, Planets, Point
from algorithms.secular.derivation._problem import Problem
from poisson.internal.algebra import FloatClasses
from poisson.internal.types import Floats
from poisson.internal.work import progress

# A variable counts as at least this large, since a derivative by it is not small when it is zero.
_LEAST_SIZE = 0.02
_MOST_SIZE = 0.6


class Values(NamedTuple):
    """Each harmonic's value at a point, and its derivatives as [planet of the group, harmonic]."""

    h: Complexes
    by_delta: Complexes
    by_x: Complexes
    by_x_bar: Complexes
    by_y: Complexes
    by_y_bar: Complexes


@dataclass(frozen=True, eq=False)
class Waves:
    """The terms of one group of planets. `k` has their multipliers, as [harmonic, planet]."""

    planets: Planets
    group: Group
    classes: FloatClasses
    k: NDArray[np.int64]
    last_of_second_order: int = 0  # the highest harmonic whose square matters

    @classmethod
    def of(cls, planets: Planets, group: Group, f: ps.Series, last: int = 0) -> "Waves":
        return cls(planets, group, *planets.harmonics(f), last)

    @cached_property
    def secular(self) -> ps.Series:
        return self.classes.selected(self.planets.is_secular(self.k))

    @cached_property
    def secular_rate(self) -> float:
        """The fastest secular rate that this group causes alone."""
        return float(linear_modes(self.planets, {self.group: self.secular})[0].rates.max())

    def at(self, point: Point) -> Values:
        numbers: dict[ps.Variable, complex] = {}
        for j in self.group:
            delta, x, y = (z[j - 1] for z in point[1:])
            own = delta, x, x.conjugate(), y, y.conjugate()
            numbers |= dict(zip(self.planets.variables[j][1:], map(complex, own), strict=True))
        h, slopes = self.classes.sums(numbers)
        phases = np.exp(1j * (self.k @ point.lam))
        by_kind = (slopes * phases).reshape(len(self.group), 5, len(h)).swapaxes(0, 1)
        return Values(h * phases, *by_kind)


def significant_waves(problem: Problem) -> list[Waves]:
    """Expand about the osculating axes, and drop the terms that move no planet by the tolerance."""
    planets = problem.planets
    rough = problem.expansion(planets, 2, 0)
    groups = [x for x in rough.groups if len(x) < 3]
    modes = linear_modes(planets, {x: rough.terms(x).without_limits() for x in groups})
    e, i = (
        np.clip(mode.reach(z), _LEAST_SIZE, _MOST_SIZE)
        for mode, z in zip(modes, problem.start[2:], strict=True)
    )
    expansion, found = problem.expansion(planets, problem.degree + 1, 2), []
    with progress("The harmonics", len(groups)) as advance:
        for group in groups:
            size = max(max(e[j - 1], i[j - 1]) for j in group)
            f = all_orders(expansion, group, _last_harmonic(problem, group, size))
            found.append(_chopped(problem, group, f, planets.sizes(e, i, _LEAST_SIZE)))
            advance()
    return found


def all_orders(expansion: Any, group: Group, harmonic: int | None) -> ps.Series:
    """Return the terms of a group, with those of the second order that Jacobi's frame has."""
    terms = (expansion.terms(group, harmonic=harmonic, order=n) for n in (1, 2))
    return ps.total(f.without_limits() for f in terms)


def _last_harmonic(problem: Problem, group: Group, size: float) -> int:
    """The harmonic j is about alpha^j times the terms of exp(2 j e) that the degree admits."""
    least = problem.degree + 3  # which has all the indirect part, and all terms of one planet
    if len(group) == 1:
        return least
    alpha = problem.planets.axes[group[0] - 1] / problem.planets.axes[group[1] - 1]
    for j in range(least, _bounds.SECULAR_HARMONIC):
        growth = sum((2 * j * size) ** d / math.factorial(d) for d in range(problem.degree + 2))
        if alpha**j * growth < problem.tolerance:
            return j
    raise ps.PoissonError(
        f"planets {group[0]} and {group[1]} are so close, with the ratio of axes {alpha:.4f}, that "
        f"they need over {_bounds.SECULAR_HARMONIC} harmonics; raise the tolerance. No expansion "
        "in that ratio holds for planets that share an orbit"
    )


def _chopped(problem: Problem, group: Group, f: ps.Series, sizes: dict[Any, float]) -> Waves:
    planets = problem.planets
    if len(group) == 1:
        return Waves.of(planets, group, f, problem.degree + 1)
    classes, k = planets.harmonics(f)
    weights = _effects(planets, group, k)
    effects = classes.norms(sizes) * weights
    # The mean Hamiltonian has each harmonic squared.
    last = np.abs(k[effects >= math.sqrt(problem.tolerance)]).max(initial=problem.degree + 2)
    large = classes.times_floats(weights).chop(problem.tolerance, sizes=sizes).series
    classes, k = planets.harmonics(large)
    return Waves.of(
        planets, group, classes.times_floats(1 / _effects(planets, group, k)), int(last)
    )


def _effects(planets: Planets, group: Group, k: NDArray[np.int64]) -> Floats:
    """Return how far a term of each harmonic moves the planets, per unit of its amplitude."""
    system, n = planets.system, planets.kepler_motions
    masses = system.masses / system.central_mass
    # The osculating mean motions are off by some times the masses, so a divisor may be that less.
    least = 1e-3 * n[group[1] - 1]
    nu = np.maximum(np.abs(k @ n) - 10 * masses.sum() * np.abs(k) @ n, least)
    effects = [
        (np.abs(k[:, j - 1]) + 2 / _LEAST_SIZE + 3 * k[:, j - 1] ** 2 * n[j - 1] / nu)
        / (planets.actions[j - 1] * nu * masses[sum(group) - j - 1])
        for j in planets.moved_by(group)
    ]
    return np.asarray(np.max(effects, axis=0))
