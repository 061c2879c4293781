"""The mean Hamiltonian, through the second order in the masses.

Split the interaction into R, whose harmonics are kept, and the rest N. Let S be N with each harmonic
divided by its rate k.n, in the true mean motions. The mean Hamiltonian is then R + <[N, S]>/2,
where <> takes the kept harmonics, and with D = -i d/d(lam) each planet adds to the bracket

    [f, g] = (Df dg/d(delta) - df/d(delta) Dg - 2 (df/dx dg/d(x_bar) - df/d(x_bar) dg/dx)
              - the same in y)/Lambda.

A pair with itself gives terms of two planets. Two pairs that share a planet give terms of three.
Only harmonics whose sum is kept are multiplied. A bracket loses two degrees, and the lowest degree
with a derivative by x is 1, so N is needed to one degree past the result (Laskar 1985).
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms.secular._mean_variables import MeanStart
from algorithms.secular._planets import Group, Planets
from algorithms.secular._problem import Problem
from algorithms.secular._short_periods import generator
from algorithms.secular._waves import all_orders
from poisson.internal.algebra import Cutoff, TermClasses
from poisson.internal.lattices import Vector
from poisson.internal.work import progress

_ByCoset = dict[Vector, ps.Series]


class _Periodic(NamedTuple):
    """N and S of one group. Harmonics that differ by a kept one are in the same coset."""

    terms: _ByCoset
    generator: _ByCoset


class _Meeting(NamedTuple):
    """Two groups whose bracket is taken in the variables of one planet."""

    planet: int
    first: Group
    second: Group


def mean_hamiltonian(problem: Problem, start: MeanStart, stages: Checkpoint) -> dict[Group, ps.Series]:
    """Return the terms beside Kepler's, by the planets that they couple."""
    work = _Derivation(problem, start)
    meetings: dict[Group, list[_Meeting]] = {group: [] for group in work.first_order.groups}
    if problem.mass_order == 1:
        meetings = {group: [] for group in meetings if len(group) < 3}
    for meeting in _meetings(start.planets, start.last_harmonics) if problem.mass_order == 2 else ():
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

    @property
    def _is_resonant(self) -> bool:
        return bool(self.planets.resonances)

    def part(self, group: Group, meetings: Iterable[_Meeting]) -> ps.Series:
        if self.problem.mass_order == 1:
            return ps.Series(self.first_order.terms(group).without_limits())
        variables = [self.planets.variables[j] for j in group]
        cutoff = Cutoff(0).through({z: 1 for v in variables for z in v[2:]}, self.problem.degree)
        cutoff = cutoff.through({v.delta: 1 for v in variables}, 1)
        halves = []
        for j, first, second in meetings:
            for left, right in {(first, second): 0, (second, first): 0}:
                pairs = self._products(j, self.periodic(left).terms, self.periodic(right).generator)
                halves.append(cutoff.sum_of_products(pairs) / (2 * self.planets.actions[j - 1]))
        half = ps.total(halves)
        return ps.total([all_orders(self.first_order, group, None), half, half.conjugate()])

    def periodic(self, group: Group) -> _Periodic:
        if group not in self._periodic:
            planets, last = self.planets, self.start.last_harmonics[group]
            expansion = self.problem.expansion(planets, self.problem.degree + 1, 2)
            classes, k = planets.harmonics(self._useful(group, all_orders(expansion, group, last)))
            N = classes.selected((~planets.is_kept(k)).tolist())
            S = self._useful(group, generator(planets, group, N, self.start.divisor_motions))
            self._periodic[group] = _Periodic(self._by_coset(N), self._by_coset(S))
        return self._periodic[group]

    def _useful(self, group: Group, f: ps.Series) -> ps.Series:
        """Drop the terms that no partner brings within the degree.

        A secular product joins a harmonic to its opposite, whose degree is at least its order.
        Terms in delta^2 serve only in the bracket by lam and delta, which loses no degree.
        """
        variables = [self.planets.variables[j] for j in group]
        forms = [{z: 1 for v in variables for z in v[2:]}, {v.delta: 1 for v in variables}]
        classes = TermClasses(f, [*forms, {} if self._is_resonant else {v.lam: 1 for v in variables}])
        return classes.selected([
            degree + abs(order) <= self.problem.degree + (2 if deltas < 2 else 0)
            for degree, deltas, order in classes.keys
        ])

    def _by_coset(self, f: ps.Series) -> _ByCoset:
        longitudes = [v.lam for v in self.planets.variables.values()]
        forms = [dict(zip(longitudes, row, strict=True)) for row in self.planets.fast_forms.tolist()]
        classes = TermClasses(f, forms)
        return dict(zip(classes.keys, classes.parts(), strict=True)) if f else {}

    def _products(self, j: int, N: _ByCoset, S: _ByCoset) -> Iterator[tuple[ps.Series, ps.Series]]:
        """Yield the factors of [N, S] for one coset of each opposite two; the other's is the conjugate."""
        cosets = [key for key in N if key > _opposite(key) and _opposite(key) in S]
        if not cosets:
            return
        left = self._slopes(j, ps.total(N[key] for key in cosets))
        right = self._slopes(j, ps.total(S[_opposite(key)] for key in cosets))
        for i, factor in enumerate((1, -1, -2, 2, -2, 2)):
            partners = self._by_coset(right[i ^ 1])  # each variable with its conjugate
            for key, f in self._by_coset(left[i] * factor).items():
                if _opposite(key) in partners:
                    yield f, partners[_opposite(key)]

    def _slopes(self, j: int, f: ps.Series) -> list[ps.Series]:
        """Return Df, and the derivatives by delta, x, x_bar, y and y_bar."""
        classes, k = self.planets.harmonics(f)
        return [classes.times_floats(k[:, j - 1]), *map(f.diff, self.planets.variables[j][1:])]


def _opposite(key: Vector) -> Vector:
    return tuple(-n for n in key)
