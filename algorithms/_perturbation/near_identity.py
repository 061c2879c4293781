"""Changes x + shift(x), made and inverted by Taylor series: at once, or an order at a time.

    f(x + s) = f + s . df/dx + (s . d/dx)^2 f/2 + ...

The inverse change is x + r(x), where r(x) = -s(x + r(x)). Order n of the right side needs only the
orders of r below n.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import poisson as ps
from algorithms._arguments import VariableDict
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.phase_space import Field, along
from algorithms._perturbation.stepwise import StepwiseChange


def displaced(f: ps.Series, shifts: Field, order: int) -> ps.Series:
    """Return f(x + shift) through the order of f, for which `order` factors of shifts suffice."""
    try:
        return f.subs({x: x + shift for x, shift in shifts.items()})
    except ps.LimitError:  # under a second limit, subs() cannot tell that the shifts are small
        return ps.total(displaced_by_orders(f, [shifts], order))


def displaced_by_orders(f: ps.Series, shifts: Sequence[Field], order: int) -> list[ps.Series]:
    """Return the orders of f(x + shift), from 0. The shifts are listed by order, from 1."""
    variables = list(shifts[0]) if shifts else []

    def taylor(g: ps.Series, j: int, last: int, k: int) -> list[ps.Series]:
        """Horner's rule in variable j, g(x + s) = g + s (g' + s/2 (g'' + ...)), from term k."""
        if j == len(variables) or not last or not (g or g.limits):
            return [g, *[ps.Series(0)] * last]
        x, own = variables[j], taylor(g, j + 1, last, 1)
        if not any(shift[x] or shift[x].limits for shift in shifts):
            return own
        inner = taylor(g.diff(x) / k, j, last - 1, k + 1)
        return [
            part
            + ps.sum_of_products((s[x], inner[n - i]) for i, s in enumerate(shifts[:n], start=1))
            for n, part in enumerate(own)
        ]

    return taylor(f, 0, order, 1)


def order_of_sum(parts: Sequence[ps.Series], shifts: Sequence[Field], n: int) -> ps.Series:
    """Return order n of f(x + shift), where the parts are the orders of f from 0."""
    return ps.total(displaced_by_orders(f, shifts, n - j)[-1] for j, f in enumerate(parts[: n + 1]))


def inverse_by_orders(shifts: Sequence[Field]) -> list[Field]:
    """Solve inverse(x) = -shift(x + inverse(x)), one order at a time."""
    inverse: list[Field] = []
    for n, shift in enumerate(shifts):
        inverse.append({x: -order_of_sum([s[x] for s in shifts], inverse, n) for x in shift})
    return inverse


def inverse_shifts(shifts: Field, grading: Grading, order: int) -> Field:
    """Return the shifts of the inverse change, by reversion of the whole series."""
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

    def generator(self) -> VariableDict[ps.Series]:
        parts, first = [self.linear, *self.parts], self.degrees.start - 1
        orders = {x: [part.get(x, ps.Series(0)) for part in parts] for x in self.old}
        return VariableDict({x: self.grading.of_orders(f, first) for x, f in orders.items()})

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
