"""The changes of variables of a forced problem: to the forced solution, and on to the normal form.

They hold the forcing angles as parameters. Each is an exact change, which differs from the true one
by terms past the limits of the problem.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial

import poisson as ps
from algorithms._perturbation.changes import (
    Change,
    GeneratedChange,
    by_direction,
    with_truncation_error,
)
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.lie import flowed
from algorithms._perturbation.phase_space import Field, along
from algorithms.normalisation.equilibria._forced_steps import ForcedSteps
from algorithms.normalisation.equilibria._forced_truncation import Truncation, changed_linearly
from poisson.internal.algebra import is_polynomial_in


@dataclass(frozen=True, eq=False)
class Displacement(Change):
    """Each old variable is the new one of the same name, plus its value on the forced solution."""

    solution: Field
    truncation: Truncation

    def __post_init__(self) -> None:
        self.__dict__.update(old=tuple(self.solution), new=tuple(self.solution))

    def to_new(self, f: ps.Series) -> ps.Series:
        return self._shifted(f, 1)

    def to_old(self, f: ps.Series) -> ps.Series:
        return self._shifted(f, -1)

    def _shifted(self, f: ps.Series, sign: int) -> ps.Series:
        images = {x: x + sign * shift for x, shift in self.solution.items()}
        return self.truncation.shiftable(f, self.old).subs(images)


@dataclass(frozen=True, eq=False)
class ForcedChange(GeneratedChange):
    """To the unperturbed modes, through the Lie series of each step, and on to the new variables.

    It leaves the shift to the forced solution to a `Displacement`, unless a force is kept.
    """

    steps_taken: ForcedSteps

    @abstractmethod
    def _into_modes(self, f: ps.Series, backward: bool) -> ps.Series: ...

    @abstractmethod
    def _out_of_modes(self, f: ps.Series, backward: bool) -> ps.Series: ...

    def with_displacement(self) -> list[Change]:
        """Return this change, after the shift to the forced solution if there is one."""
        steps = self.steps_taken
        if steps.keeps_force or not steps.truncation.forced_order:
            return [self]
        shifts = [steps.field(w) for x, w in steps.generators.items() if self._is_shift(x.degree)]
        solution = {}
        for x in self.old:
            image = self._into_modes(x, False)
            shift = ps.total(along(field, image) for field in shifts).to_trigonometric().reduce()
            solution[x] = (shift if x.imag else shift.real).truncate_like(steps.truncation.unknown)
        return [Displacement(solution, steps.truncation), self]

    def _is_shift(self, degree: int) -> bool:
        return degree == self.steps_taken.force_degree and not self.steps_taken.keeps_force

    @by_direction
    def _fields(self, backward: bool) -> list[Field]:
        steps = self.steps_taken
        parts = [w for step, w in steps.generators.items() if not self._is_shift(step.degree)]
        if backward:
            parts = [[-f for f in generator] for generator in reversed(parts)]
        return [steps.field(generator) for generator in parts]

    @cached_property
    def _error(self) -> ps.Series:
        """What is unknown of the image of a variable. It may hold any variable or forcing angle."""
        steps, truncation = self.steps_taken, self.steps_taken.truncation
        limits = truncation.before_shift if steps.keeps_force else truncation.through
        anything = 1 + ps.total([*steps.variables, *map(ps.cos, steps.detuning)])
        return limits(steps.degree - steps.force_degree, steps.variables) * anything

    def _carried(self, f: ps.Series, *, backward: bool) -> ps.Series:
        steps = self.steps_taken
        start, end = (self.new, self.old) if backward else (self.old, self.new)
        into, out_of = (
            partial(x, backward=backward) for x in (self._into_modes, self._out_of_modes)
        )
        if not is_polynomial_in(f, start):
            f = Grading.total(start).cut(f, steps.degree)
        inner = changed_linearly(f, into, start, steps.variables)
        if steps.keeps_force:
            inner = steps.truncation.shiftable(inner, steps.variables)
        inner = with_truncation_error(inner, steps.variables, self._error)
        inner = inner.to_exponential(*steps.detuning)
        for field in self._fields(backward):
            inner = flowed(inner, field)
        result = changed_linearly(inner, out_of, steps.variables, end).to_trigonometric()
        return result if f.imag else result.real
