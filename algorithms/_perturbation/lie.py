"""Lie series: functions carried along the flow of a small generator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Self

import poisson as ps
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.phase_space import Field, PhaseSpace, along
from algorithms._perturbation.stepwise import StepwiseChange
from algorithms._perturbation.triangles import Flow, HoriTriangle


def lie_series(
    f: ps.Series, field: Field, first: ps.Series | None = None, *, depth: int = 0
) -> ps.Series:
    """Return exp(L) f through the order of f, where L is the derivative along the field.

    The field must raise the degree in which f is limited. `first` is L f, if that is known. Under
    a second limit each bracket may cost an order, so `depth` are taken even if no term is known.
    """
    terms = [f, along(field, f, f) if first is None else first]
    for k in count(2):
        if not terms[-1] and k > depth:
            break
        terms.append(along(field, terms[-1], f) / k)
    return ps.total(terms)


def flowed(f: ps.Series, fields: Sequence[Field], *, backward: bool = False) -> ps.Series:
    """Apply the Lie series of several fields in turn, or undo that."""
    if backward:
        fields = [{x: -rate for x, rate in field.items()} for field in reversed(fields)]
    for field in fields:
        f = lie_series(f, field)
    return f


def lie_by_orders(
    parts: Sequence[ps.Series], field: Field, gain: int, *, start: int = 1
) -> list[ps.Series]:
    """Return the orders of exp(L) f from those of f, where L raises the order by `gain`.

    With `start` = 2, the parts are those of L f, and the result is that of exp(L) f - f.
    """
    result = list(parts)
    for n, term in enumerate(parts):
        for k, m in enumerate(range(n + gain, len(parts), gain), start=start):
            term = along(field, term) / k
            result[m] += term
    return result


def flowed_by_orders(
    parts: Sequence[ps.Series], fields: Sequence[Field], *, backward: bool = False
) -> Sequence[ps.Series]:
    """As `flowed`, on the orders of f. The first field raises the order by 1, and so on."""
    steps = list(enumerate(fields, start=1))
    for gain, field in reversed(steps) if backward else steps:
        parts = lie_by_orders(parts, {x: -f for x, f in field.items()} if backward else field, gain)
    return parts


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
        return lie_series(f, self.space.field(-generator if backward else generator))

    def _by_orders(self, f: ps.Series, last: int, *, backward: bool) -> list[ps.Series]:
        triangle = HoriTriangle(f, self._flows(f, -1 if backward else 1))
        return [f, *(triangle.extend(ps.Series(0)) for _ in self.parts[:last])]
