"""The third and fourth orders of a pair's nearest commensurability.

Each order in the masses brings further powers of a small divisor. So near a commensurability, as
Jupiter and Saturn are, its terms of the third and fourth orders outweigh all others that a theory
of the second order leaves out. They cost little, for they need only the multiples of one harmonic.

Once the other harmonics are removed, the pair has the Hamiltonian H0 + R + N, in which R is secular
and N holds the multiples of phi = k.lam. Let S be N over its rates, and Lf = [f, S]. Hori's method
gives the mean Hamiltonian R + K2 + K3 + K4, where

    K2 = <LN>/2,    K3 = <L (LR/2 + LN/3)>,    K4 = <LL (LR/6 + LN/8)> + <[Q, Q/rates]>/2,

and Q is the periodic part of LR + LN/2. Only the action of phi changes, so one variable u stands
for both deltas.
"""

from dataclasses import dataclass
from functools import cached_property

import poisson as ps
from algorithms.secular.derivation._planets import Group, Planets
from poisson.internal.algebra import Cutoff, FloatClasses
from poisson.internal.lattices import Vector
from poisson.internal.types import Floats

_U: ps.Variable = ps.variables("_u")


@dataclass(frozen=True)
class NearResonance:
    """The harmonic k of a pair, at the true mean motions n."""

    planets: Planets
    pair: Group
    k: Vector
    n: Floats
    degree: int

    def higher_orders(self, R: ps.Series, first: ps.Series, second: ps.Series) -> ps.Series:
        """Return what to add to a theory of the second order, at the mean axes.

        `first` and `second` are the parts of N of those orders, and R is that theory's Hamiltonian.
        """
        R, first, N = (self._in_u(f) for f in (R, first, first + second))
        counted = self._mean(first, self._over_rates(first), 1) / 2
        S = self._over_rates(N)
        LR, LN = (self._bracket(f, S, 2) for f in (R - counted, N))
        classes, multiples = self._harmonics(LR + LN / 2)
        Q = classes.selected(multiples != 0)
        third_and_fourth = LR / 2 + LN / 3 + self._bracket(LR / 6 + LN / 8, S, 1)
        higher = self._mean(third_and_fourth, S) + self._mean(Q, self._over_rates(Q)) / 2
        return (classes.selected(multiples == 0) - counted + higher).subs({_U: 0})

    @cached_property
    def _action(self) -> float:
        """The action of phi is u times this."""
        return float(min(self.planets.actions[j - 1] for j in self.planets.moved_by(self.pair)))

    @cached_property
    def _deltas(self) -> dict[int, ps.Series]:
        moved, actions = self.planets.moved_by(self.pair), self.planets.actions
        return {
            j: _U * float((j in moved) * self.k[j - 1] * self._action / actions[j - 1])
            for j in self.pair
        }

    def _in_u(self, f: ps.Series) -> ps.Series:
        return f.subs({self.planets.variables[j].delta: x for j, x in self._deltas.items()})

    def _cutoff(self, degree: int, in_u: int) -> Cutoff:
        small = {z: 1 for j in self.pair for z in self.planets.variables[j][2:]}
        return Cutoff(0).through(small, degree).through({_U: 1}, in_u)

    def _harmonics(self, f: ps.Series) -> tuple[FloatClasses, Floats]:
        """Sort the terms by their multiples of phi."""
        classes, k = self.planets.harmonics(f)
        return classes, k[:, self.pair[1] - 1] / self.k[self.pair[1] - 1]

    @cached_property
    def _period(self) -> ps.Series:
        """1 over the rate of phi, in which each mean motion varies as (1 + delta)^-3."""
        kepler = self.planets.kepler_motions
        changes = (
            float(self.k[j - 1] * kepler[j - 1]) * ((1 + delta).truncate(3, _U) ** -3 - 1)
            for j, delta in self._deltas.items()
        )
        return (1 / (float(self.n @ self.k) + ps.total(changes))).without_limits()

    def _over_rates(self, f: ps.Series) -> ps.Series:
        classes, multiples = self._harmonics(f)
        return self._cutoff(self.degree + 1, 3).times(
            classes.times_floats(1 / multiples), self._period
        )

    def _factors(self, f: ps.Series, g: ps.Series) -> list[tuple[ps.Series, ps.Series]]:
        """Return the products that add up to [f, g]."""
        Df, Dg = (c.times_floats(m / self._action) for c, m in map(self._harmonics, (f, g)))
        pairs = [(Df, g.diff(_U)), (-f.diff(_U), Dg)]
        for j in self.planets.moved_by(self.pair):
            v, factor = self.planets.variables[j], float(2 / self.planets.actions[j - 1])
            for z, z_bar in (v[2:4], v[4:]):
                pairs += [(-factor * f.diff(z), g.diff(z_bar)), (factor * f.diff(z_bar), g.diff(z))]
        return pairs

    def _bracket(self, f: ps.Series, g: ps.Series, in_u: int) -> ps.Series:
        return self._cutoff(self.degree, in_u).sum_of_products(self._factors(f, g))

    def _mean(self, f: ps.Series, g: ps.Series, in_u: int = 0) -> ps.Series:
        """Return <[f, g]>."""
        longitudes = [self.planets.variables[j].lam for j in self.pair]
        within = self._cutoff(self.degree, in_u).within
        mean = ps.sum_of_products(self._factors(f, g), within=within, average=longitudes)
        return mean.without_limits()
