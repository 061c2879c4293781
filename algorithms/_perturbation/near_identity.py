"""Changes x + shift(x), and the normalisation by them of systems that need not be canonical."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import poisson as ps
from algorithms._arguments import VariableDict
from algorithms._checkpoints import NO_CHECKPOINT
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import Split
from algorithms._perturbation.orders import Stages, solve_by_orders
from algorithms._perturbation.phase_space import Field, along
from algorithms._perturbation.stepwise import (
    StepwiseChange,
    displaced_by_orders,
    inverse_by_orders,
    order_of_sum,
)
from poisson.internal.algebra import sum_of_products

# For each variable, the series whose difference is to be normalised; their size tells rounding.
Sides: TypeAlias = Mapping[ps.Variable, Sequence[ps.Series]]
# It takes the terms of one degree, that degree, and their sides.
Solver: TypeAlias = Callable[[Field, int, Any], Mapping[ps.Variable, Split]]


def displaced(f: ps.Series, shifts: Field, order: int) -> ps.Series:
    """Return f(x + shift) through the order of f, for which `order` factors of shifts suffice."""
    try:
        return f.subs({x: x + shift for x, shift in shifts.items()})
    except ps.LimitError:  # under a second limit, subs() cannot tell that the shifts are small
        return _taylor_series(f, list(shifts.items()), order, f)


def _taylor_series(
    f: ps.Series, shifts: Sequence[tuple[ps.Variable, ps.Series]], order: int, within: ps.Series
) -> ps.Series:
    if not shifts:
        return f
    (x, shift), others = shifts[0], shifts[1:]
    power, pairs = ps.Series(1), []
    for k in range(order + 1):
        pairs.append((power, _taylor_series(f, others, order - k, within)))
        power, f = power * shift, f.diff(x) / (k + 1)
    return sum_of_products(pairs, within)


def inverse_shifts(shifts: Field, grading: Grading, order: int) -> Field:
    images = ps.revert({x: grading.cut(x + shift, order) for x, shift in shifts.items()})
    return {x: image - x for x, image in images.items()}


@dataclass(frozen=True, eq=False)
class NearIdentity(StepwiseChange):
    """Each old variable is the new one of the same name plus its shift."""

    old: Sequence[ps.Variable]
    parts: Sequence[Field]  # the shifts of each of the degrees
    grading: Grading
    degrees: range
    linear: Field = field(default_factory=dict)  # what is unknown of shifts below those degrees

    def __post_init__(self) -> None:
        self.__dict__.update(new=self.old)

    @property
    def reach(self) -> int:
        return self.degrees.stop - 1

    @cached_property
    def shifts(self) -> Field:
        return {x: ps.total(part[x] for part in self.parts) for x in self.old}

    def generator(self) -> Field:
        parts, first = [self.linear, *self.parts], self.degrees.start - 1
        return VariableDict(
            {
                x: self.grading.of_orders([part.get(x, ps.Series(0)) for part in parts], first)
                for x in self.old
            }
        )

    def orders(self) -> Mapping[int, Sequence[ps.Series]]:
        return {n: list(part.values()) for n, part in zip(self.degrees, self.parts, strict=True)}

    @cached_property
    def _has_other_limits(self) -> bool:
        return any(f.limits for part in (self.linear, *self.parts) for f in part.values())

    def _at_once(self, f: ps.Series, *, backward: bool) -> ps.Series:
        return displaced(f, self._inverse if backward else self.shifts, self.reach)

    def _by_orders(self, f: ps.Series, last: int, *, backward: bool) -> list[ps.Series]:
        shifts = self._inverse_by_orders if backward else self.parts
        orders = displaced_by_orders(f, shifts, min(last, len(shifts)))
        return [g + along(self.linear, g) for g in orders] if self.linear else orders

    @cached_property
    def _inverse(self) -> Field:
        return inverse_shifts(self.shifts, self.grading, self.reach)

    @cached_property
    def _inverse_by_orders(self) -> list[Field]:
        return inverse_by_orders(self.parts)


def normalise_system(
    system: Field,
    unperturbed: Field,
    grading: Grading,
    degrees: range,
    solve: Solver,
    stages: Stages = NO_CHECKPOINT,
) -> tuple[Field, NearIdentity]:
    """Find new rates G and shifts s, degree by degree, for which F(x + s) = G + (ds/dx) G."""
    rates, shifts = dict(unperturbed), dict.fromkeys(system, ps.Series(0))
    kept_parts, parts = list[Field](), list[Field]()
    has_limits = any(map(grading.other_limits, system.values()))

    def at_once(x: ps.Variable, n: int) -> tuple[ps.Series, ps.Series]:
        old = displaced(grading.cut(system[x], n), shifts, n - 1)
        return grading.part(old, n), grading.part(along(rates, shifts[x], grading.unknown(n)), n)

    def by_orders(x: ps.Variable, n: int) -> tuple[ps.Series, ps.Series]:
        """The same, where a sum would cut the lower orders down to the limits of the higher."""
        given = [unperturbed[x], *(grading.part(system[x], j) for j in range(degrees.start, n + 1))]
        pairs = zip(kept_parts, reversed(parts), strict=True)
        new = ps.total(along(rate, shift[x]) for rate, shift in pairs)
        return order_of_sum(given, parts, len(parts) + 1), new

    def solved(n: int) -> list[Split]:
        sides = {x: (by_orders if has_limits else at_once)(x, n) for x in system}
        splits = solve({x: old - new for x, (old, new) in sides.items()}, n, sides)
        return [splits[x] for x in system]

    def accept(n: int, splits: list[Split]) -> None:
        kept_parts.append({x: kept for x, (kept, _) in zip(system, splits, strict=True)})
        parts.append(
            {x: grading.homogeneous(s, n) for x, (_, s) in zip(system, splits, strict=True)}
        )
        for x in system:
            rates[x] += kept_parts[-1][x]
            shifts[x] += parts[-1][x]

    solve_by_orders("Normalising the system", degrees, solved, accept, stages)
    rates = {
        x: grading.normal_form([f, *(kept[x] for kept in kept_parts)], degrees.start - 1)
        for x, f in unperturbed.items()
    }
    return rates, NearIdentity(tuple(system), parts, grading, degrees)
