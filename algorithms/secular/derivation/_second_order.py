"""The mean Hamiltonian, through the second order in the masses.

Split the interaction into R, whose harmonics are kept, and the rest N. Let S be N with each
harmonic over its rate k.n, in the true mean motions. The mean Hamiltonian is then R + <[N, S]>/2,
where <> takes the kept harmonics, and the bracket is that of `_brackets.py`.

A pair with itself gives terms of two planets. Two pairs that share a planet give terms of three.
A bracket loses two degrees, and the lowest degree
with a derivative by x is 1, so N is needed to one degree past the result (Laskar 1985).
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms.secular.derivation._brackets import ByCoset, by_coset, kept_bracket
from algorithms.secular.derivation._commensurabilities import is_blurred, splittings
from algorithms.secular.derivation._mean_variables import MeanStart
from algorithms.secular.derivation._near_resonances import NearResonance
from algorithms.secular.derivation._planets import Group, Planets
from algorithms.secular.derivation._problem import Problem
from algorithms.secular.derivation._short_periods import generator
from algorithms.secular.derivation._waves import all_orders
from poisson.internal.algebra import Cutoff, TermClasses
from poisson.internal.lattices import Vector
from poisson.internal.work import progress

_NEAR = 0.2  # a commensurability is near if it turns at under this part of the outer mean motion


class _Periodic(NamedTuple):
    """N and S of one group. Harmonics that differ by a kept one are in the same coset."""

    terms: ByCoset
    generator: ByCoset


class _Meeting(NamedTuple):
    """Two groups whose bracket is taken in the variables of one planet."""

    planet: int
    first: Group
    second: Group


def mean_hamiltonian(
    problem: Problem, start: MeanStart, stages: Checkpoint
) -> dict[Group, ps.Series]:
    """Return the terms beside Kepler's, by the planets that they couple."""
    work = _Derivation(problem, start)
    meetings: dict[Group, list[_Meeting]] = {group: [] for group in work.first_order.groups}
    if problem.mass_order == 1:
        meetings = {group: [] for group in meetings if len(group) < 3}
    for meeting in (
        _meetings(start.planets, start.last_harmonics) if problem.mass_order == 2 else ()
    ):
        meetings.setdefault(tuple(sorted({*meeting.first, *meeting.second})), []).append(meeting)
    parts = {}
    with progress("The mean Hamiltonian", len(meetings)) as advance:
        for group, own in meetings.items():
            name = "planets-" + "-".join(map(str, group))
            parts[group] = stages.stage(name, work.part, group, own)
            advance()
    return parts


def _meetings(planets: Planets, groups: Iterable[Group]) -> Iterator[_Meeting]:
    for first, second in combinations_with_replacement(groups, 2):
        for j in sorted({*first} & {*second}):
            # A planet does not pass on the pull of a test particle.
            both_have_particles = planets.particles_in(first) and planets.particles_in(second)
            if planets.particles_in([j]) or not both_have_particles:
                yield _Meeting(j, first, second)


@dataclass
class _Derivation:
    problem: Problem
    start: MeanStart
    _periodic: dict[Group, _Periodic] = field(default_factory=dict)

    @property
    def planets(self) -> Planets:
        return self.start.planets

    @cached_property
    def first_order(self) -> Any:
        """The first degree in delta gives the longitudes' rates, and a resonance needs more."""
        return self.problem.expansion(self.planets, self.problem.degree, 1 + 2 * self._is_resonant)

    @cached_property
    def _further_degree(self) -> Any:
        return self.problem.expansion(self.planets, self.problem.degree + 1, 2)

    @property
    def _is_resonant(self) -> bool:
        return bool(self.planets.resonances)

    def part(self, group: Group, meetings: Iterable[_Meeting]) -> ps.Series:
        if self.problem.mass_order == 1:
            return ps.Series(self.first_order.terms(group).without_limits())
        cutoff = self._cutoff(group, self.problem.degree, 1)
        parts = [all_orders(self.first_order, group, None)]
        for j, first, second in meetings:
            for left, right in dict.fromkeys([(first, second), (second, first)]):
                N, S = self.periodic(left).terms, self.periodic(right).generator
                parts.append(kept_bracket(self.planets, j, N, S, cutoff) / 2)
        mean = ps.total(parts)
        k = self._nearest_commensurability(group) if len(group) == 2 else None
        return mean + self._higher_orders(group, k, mean) if k else mean

    def _cutoff(self, group: Group, degree: int, in_deltas: int) -> Cutoff:
        variables = [self.planets.variables[j] for j in group]
        cutoff = Cutoff(0).through({z: 1 for v in variables for z in v[2:]}, degree)
        return cutoff.through({v.delta: 1 for v in variables}, in_deltas)

    def _nearest_commensurability(self, pair: Group) -> Vector | None:
        """Return the slow harmonic of the lowest order, if its square is within the degree.

        The choice goes by the mean motions, so that the theory varies smoothly with the masses.
        """
        if any(k[j - 1] for k in self.planets.resonances for j in pair):
            return None
        inner, outer = (self.start.divisor_motions[j - 1] for j in pair)
        for order in range(1, self.problem.degree // 2 + 2):
            p = max(round(order * inner / (inner - outer)), order + 1)
            rate = abs(p * outer - (p - order) * inner)
            if rate < _NEAR * outer and math.gcd(p, order) == 1:
                multipliers = {pair[0]: order - p, pair[1]: p}
                k = tuple(multipliers.get(j, 0) for j in self.planets.numbers)
                # The higher orders are a series in the secular rates over this one.
                return (
                    k if rate > 2 * splittings(np.array([k]), self.start.secular_rates)[0] else None
                )
        return None

    def _higher_orders(self, pair: Group, k: Vector, mean: ps.Series) -> ps.Series:
        planets, n, degree = self.planets, self.start.divisor_motions, self.problem.degree
        keeping = Planets(planets.system, planets.axes, [k])
        N, S = (by_coset(keeping, ps.total(f.values())) for f in self.periodic(pair))
        # The fast harmonics give multiples of k at the second order. The lowest degrees will do.
        cutoff = self._cutoff(pair, min(sum(k) + 2, degree), 0)
        second = (
            ps.total(kept_bracket(keeping, j, N, S, cutoff) for j in planets.moved_by(pair)) / 2
        )
        classes, harmonics = planets.harmonics(second)
        first = N.get((0,) * len(keeping.fast_forms), ps.Series(0))
        return NearResonance(planets, pair, k, n, degree).higher_orders(
            mean + self._background(pair), first, classes.selected(~planets.is_secular(harmonics))
        )

    def _background(self, pair: Group) -> ps.Series:
        """Return what the rest of the system adds to a pair's R, with the other orbits circular."""
        planets, parts = self.planets, []
        shifts = (self.start.divisor_motions - planets.kepler_motions) * planets.actions
        others = {z: 0 for j, v in planets.variables.items() if j not in pair for z in v[1:]}
        for j in planets.moved_by(pair):
            groups = [
                x for x in self.start.last_harmonics if x != pair and j in planets.moved_by(x)
            ]
            parts += [self.first_order.terms(x).without_limits().subs(others) for x in groups]
            parts.append(-float(shifts[j - 1]) * planets.variables[j].delta)  # which H0 has
        return ps.total(parts)

    def periodic(self, group: Group) -> _Periodic:
        if group not in self._periodic:
            planets, last = self.planets, self.start.last_harmonics[group]
            n = self.start.divisor_motions
            expansion = self._further_degree
            classes, k = planets.harmonics(self._useful(group, all_orders(expansion, group, last)))
            N = classes.selected(~planets.is_kept(k) & ~is_blurred(k, n, self.start.secular_rates))
            S = self._useful(group, generator(planets, group, N, n))
            self._periodic[group] = _Periodic(by_coset(planets, N), by_coset(planets, S))
        return self._periodic[group]

    def _useful(self, group: Group, f: ps.Series) -> ps.Series:
        """Drop the terms that no partner brings within the degree.

        A secular product joins a harmonic to its opposite, whose degree is at least its order.
        Terms in delta^2 serve only in the bracket by lam and delta, which loses no degree.
        """
        variables = [self.planets.variables[j] for j in group]
        forms = [{z: 1 for v in variables for z in v[2:]}, {v.delta: 1 for v in variables}]
        classes = TermClasses(
            f, [*forms, {} if self._is_resonant else {v.lam: 1 for v in variables}]
        )
        return classes.selected(
            [
                degree + abs(order) <= self.problem.degree + (2 if deltas < 2 else 0)
                for degree, deltas, order in classes.keys
            ]
        )
