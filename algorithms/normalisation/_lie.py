"""Lie series: functions carried along the flow of a small generator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import poisson as ps
from algorithms.normalisation._changes import GeneratedChange, blurred
from algorithms.normalisation._grading import Grading
from algorithms.normalisation._phase_space import Field, PhaseSpace, along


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


@dataclass(frozen=True, eq=False)
class CanonicalChange(GeneratedChange):
    """A change that keeps the names, from one function that is small in a parameter."""

    function: ps.Series
    space: PhaseSpace
    grading: Grading
    order: int

    def __post_init__(self) -> None:
        self.__dict__.update(old=self.space.variables, new=self.space.variables)

    def generator(self) -> ps.Series:
        return self.function

    def orders(self) -> Mapping[int, Sequence[ps.Series]]:
        return {n: [self.grading.part(self.function, n)] for n in range(1, self.order + 1)}

    def _limited(self, f: ps.Series) -> ps.Series:
        return blurred(f, self.old, self.grading.unknown(self.order))


class LieSeries(CanonicalChange):
    """The change that takes f to exp(L) f, with L f = {f, generator}."""

    def to_new(self, f: ps.Series) -> ps.Series:
        return lie_series(self._limited(f), self._field(1), depth=self.order)

    def to_old(self, f: ps.Series) -> ps.Series:
        return lie_series(self._limited(f), self._field(-1), depth=self.order)

    def _field(self, sign: int) -> Field:
        return self.space.field(sign * self.grading.exact(self.function, self.order))
