"""Canonical changes that come from one small function: those of Hori, Deprit and von Zeipel.

With the old variables x = (q, p) and the new ones X = (Q, P),

    Hori (1966):      x = exp(L) X, where L f = {f, W};
    Deprit (1969):    eps dx/d(eps) = {x, W}, from x = X at eps = 0;
    von Zeipel:       Q = q + dS/dP and p = P + dS/dq, for a function S(q, P).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import poisson as ps
from algorithms._perturbation import near_identity
from algorithms._perturbation.changes import by_direction
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.lie import flowed
from algorithms._perturbation.near_identity import displaced, displaced_by_orders, order_of_sum
from algorithms._perturbation.phase_space import Field, Pair, PhaseSpace, along
from algorithms._perturbation.stepwise import StepwiseChange
from algorithms._perturbation.triangles import DepritTriangle, Flow, HoriTriangle


@dataclass(frozen=True, eq=False)
class CanonicalChange(StepwiseChange):
    """A change that keeps the names, from one function that is small in a parameter."""

    function: ps.Series
    parts: Sequence[ps.Series]  # of the function, from order 1 as far as the change is right
    space: PhaseSpace
    grading: Grading

    def __post_init__(self) -> None:
        self.__dict__.update(old=self.space.variables, new=self.space.variables)

    @classmethod
    def of_parts(cls, parts: Sequence[ps.Series], space: PhaseSpace, grading: Grading) -> Self:
        parts = [grading.homogeneous(f, n) for n, f in enumerate(parts, start=1)]
        return cls(grading.of_orders(parts), parts, space, grading)

    @classmethod
    def of_function(cls, f: ps.Series, space: PhaseSpace, grading: Grading, order: int) -> Self:
        parts = [grading.homogeneous(grading.part(f, n), n) for n in range(1, order + 1)]
        return cls(f, parts, space, grading)

    @property
    def reach(self) -> int:
        return len(self.parts)

    def generator(self) -> ps.Series:
        return self.function

    def orders(self) -> Mapping[int, Sequence[ps.Series]]:
        return {n: [part] for n, part in enumerate(self.parts, start=1)}

    def _flows(self, f: ps.Series, sign: int = 1) -> list[Flow]:
        """Return the bracket with each order, formed no further than the limits of f."""
        return [partial(along, self.space.field(sign * part), within=f) for part in self.parts]


class LieSeries(CanonicalChange):
    """The change that takes f to exp(L) f, with L f = {f, generator}."""

    def _at_once(self, f: ps.Series, *, backward: bool) -> ps.Series:
        generator = ps.total(self.parts)
        return flowed(f, self.space.field(-generator if backward else generator))

    def _by_orders(self, f: ps.Series, last: int, *, backward: bool) -> list[ps.Series]:
        triangle = HoriTriangle(f, self._flows(f, -1 if backward else 1))
        return [f, *(triangle.extend(ps.Series(0)) for _ in self.parts[:last])]


class DepritTransform(CanonicalChange):
    """The flow eps dx/d(eps) = {x, W}, of a generator W that itself depends on eps."""

    def _at_once(self, f: ps.Series, *, backward: bool) -> ps.Series:
        return ps.total(self._by_orders(f, self.reach, backward=backward))

    def _by_orders(self, f: ps.Series, last: int, *, backward: bool) -> list[ps.Series]:
        flows, parts = self._flows(f)[:last], [f]
        if not backward:
            triangle = DepritTriangle(f, flows)
            return [f, *(triangle.extend(ps.Series(0)) for _ in flows)]
        # The result g is constant along the flow: eps dg/d(eps) + {g, W} = 0.
        for n in range(1, len(flows) + 1):
            earlier = zip(flows, reversed(parts), strict=False)
            parts.append(-ps.total(flow(g) for flow, g in earlier) / n)
        return parts


class MixedFunction(CanonicalChange):
    """The change that S(old coordinates, new momenta) generates, made explicit by reversion.

    With Q = q + dS/dP and p = P + dS/dq, one equation is reverted and put into the other.
    """

    def _at_once(self, f: ps.Series, *, backward: bool) -> ps.Series:
        return displaced(f, self._shifts(backward), self.reach)

    def _by_orders(self, f: ps.Series, last: int, *, backward: bool) -> list[ps.Series]:
        return displaced_by_orders(f, self._shifts_by_orders(backward), min(last, self.reach))

    def _pairs(self, backward: bool) -> list[Pair]:
        """Return each variable that is implicit in this direction, with its partner."""
        return [(p, q) if backward else (q, p) for q, p in self.space.pairs]

    @by_direction
    def _shifts(self, backward: bool) -> Field:
        S, pairs = ps.total(self.parts), self._pairs(backward)
        solved = near_identity.inverse_shifts(
            {x: S.diff(y) for x, y in pairs}, self.grading, self.reach
        )
        slopes = {
            y: displaced(self.grading.cut(S.diff(x), self.reach), solved, self.reach - 1)
            for x, y in pairs
        }
        return {**solved, **slopes}

    @by_direction
    def _shifts_by_orders(self, backward: bool) -> list[Field]:
        pairs = self._pairs(backward)
        implicit = [{x: S.diff(y) for x, y in pairs} for S in self.parts]
        solved = near_identity.inverse_by_orders(implicit)
        slopes = {y: [S.diff(x) for S in self.parts] for x, y in pairs}
        return [
            {**shifts, **{y: order_of_sum(slope, solved, n) for y, slope in slopes.items()}}
            for n, shifts in enumerate(solved)
        ]
