"""The change of variables that brings a Hamiltonian to Birkhoff's normal form.

A function of the old variables is first written in the complex variables of the modes. With
L_n f = {f, W_n} for the generator of each degree n, it then becomes ... exp(L_4) exp(L_3) f. The
way back applies exp(-L_n), from the highest degree down.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import poisson as ps
from algorithms._perturbation.changes import (
    GeneratedChange,
    by_direction,
    with_truncation_error,
)
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.lie import flowed, lie_by_orders
from algorithms._perturbation.phase_space import Field, along
from algorithms._perturbation.stepwise import carried_by_orders, known_terms
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from poisson.internal.algebra import is_polynomial_in


@dataclass(frozen=True, eq=False)
class BirkhoffChange(GeneratedChange):
    """To the modes, through the Lie series of each degree in turn, and on to real variables."""

    modes: ModeVariables
    generators: dict[int, ps.Series]  # by degree, from 3
    quadratic: ps.Series  # what a limit in a parameter leaves unknown of the generator's degree 2
    degree: int

    def __post_init__(self) -> None:
        self.__dict__.update(old=self.modes.old.variables, new=self.modes.real.variables)

    def generator(self) -> ps.Series:
        parts = [part for (part,) in self.orders().values()]
        return Grading.total(self.new).of_orders([self.modes.to_real(self.quadratic, 2), *parts], 2)

    def orders(self) -> Mapping[int, Sequence[ps.Series]]:
        return self._real_generators

    @cached_property
    def _real_generators(self) -> Mapping[int, Sequence[ps.Series]]:
        return {n: [self.modes.to_real(part, n).imag] for n, part in self.generators.items()}

    @by_direction
    def _fields(self, backward: bool) -> list[tuple[int, Field]]:
        """List the Lie series as they are applied: the degrees that each adds, and its field."""
        parts = reversed(self.generators.items()) if backward else self.generators.items()
        return [(n - 2, self.modes.field(-part if backward else part)) for n, part in parts]

    @by_direction
    def _images(self, backward: bool) -> Field:
        if not self.quadratic.limits:
            return super()._images(backward)
        # A point takes every known term of every degree.
        variables = self.new if backward else self.old
        orders = {x: self._by_orders(x, 1, self.degree - 2, backward=backward) for x in variables}
        return {x: known_terms(parts).real if parts[0] else parts[0] for x, parts in orders.items()}

    def _carried(self, f: ps.Series, *, backward: bool) -> ps.Series:
        start, end = (self.new, self.old) if backward else (self.old, self.new)
        grading = Grading.total(start)
        if not is_polynomial_in(f, start):
            f = grading.cut(f, self.degree)
        limited = with_truncation_error(f, start, grading.unknown(self.degree - 1))
        if self.quadratic.limits or grading.other_limits(f):
            # A frequency that is small in a parameter costs an order of it at each degree.
            by_orders = partial(self._by_orders, backward=backward)
            result = carried_by_orders(f, limited, grading, by_orders, start, Grading.total(end))
        else:
            inner = self._into_modes(limited, None, backward)
            for _, field in self._fields(backward):
                inner = flowed(inner, field)
            result = self._out_of_modes(inner, None, backward)
        return result if f.imag else result.real

    def _by_orders(
        self, f: ps.Series, degree: int | None, last: int, *, backward: bool
    ) -> list[ps.Series]:
        """Return the linear change of f, and then what is added to it at each further degree."""
        if degree == 0:
            return [f]
        orders = [
            self._into_modes(f, degree, backward),
            *[ps.Series(0)] * min(last, self.degree - 2),
        ]
        for gain, field in self._fields(backward):
            orders = lie_by_orders(orders, field, gain)
        unknown = self.modes.field(self.quadratic)
        return [
            self._out_of_modes(g + along(unknown, g), degree and degree + n, backward)
            for n, g in enumerate(orders)
        ]

    def _into_modes(self, f: ps.Series, degree: int | None, backward: bool) -> ps.Series:
        return (self.modes.from_real if backward else self.modes.from_old)(f, degree)

    def _out_of_modes(self, f: ps.Series, degree: int | None, backward: bool) -> ps.Series:
        return (self.modes.to_old if backward else self.modes.to_real)(f, degree)
