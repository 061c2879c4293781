"""The sequence of Lie series that normalises a forced problem.

Each step removes the terms of one degree d and one order k in the small parameters, over the
divisors of the unperturbed modes. It changes only terms of a higher order, or of the same order and
a higher degree.

The steps go by degree, and within a degree by order. So they find the forced solution first, then
Floquet's reduction about it, and then the nonlinear terms. A force that stays, at a kept resonance,
would bring each degree back to the one below. Then the steps go by order, and within it by degree.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import ClassVar, NamedTuple

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, WithDivisors
from algorithms._perturbation.lattice import Forms
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field
from algorithms.normalisation.equilibria._forced_truncation import Truncation
from poisson.internal.algebra import TermClasses
from poisson.internal.lattices import Vector


class Step(NamedTuple):
    degree: int
    order: int


class ForcedSteps(ABC):
    """Some series in the variables of the modes, the `state`, as the steps transform them.

    The forcing angles stand in exponentials. The unperturbed linear motion is no part of the state.
    """

    force_degree: ClassVar[int]  # of the terms that displace the equilibrium

    def __init__(
        self,
        variables: Sequence[ps.Variable],
        equation: HomologicalEquation,
        forms: Forms,
        forcing: Field,
        truncation: Truncation,
        degree: int,
    ) -> None:
        self.variables, self.equation, self.forms = variables, equation, forms
        self.truncation, self.degree, self.grading = truncation, degree, Grading.total(variables)
        # The divisors hold the rates at order zero, and this is the rest.
        self.detuning = {x: rate - truncation.unperturbed(rate) for x, rate in forcing.items()}
        self.state = list[ps.Series]()
        self.parts = dict[Step, list[ps.Series]]()  # the terms that each step met
        self.generators = dict[Step, list[ps.Series]]()  # in the order in which they act
        self.keeps_force = False

    @abstractmethod
    def solve(self, step: Step) -> tuple[list[ps.Series], list[ps.Series]]:
        """Return the generator of a step, and the state after its Lie series."""

    @abstractmethod
    def field(self, generator: Sequence[ps.Series]) -> Field:
        """Return the rate of each variable along the flow of a generator."""

    def run(self, start: Sequence[ps.Series], stages: Checkpoint) -> None:
        """Take all the steps, and leave the state cut at the degree."""
        truncation, low, degree = self.truncation, self.force_degree, self.degree
        m, orders = truncation.forced_order, range(truncation.last + 1)
        self.state = list(start)
        if m:
            self._cut(truncation.before_shift(degree, self.variables))
            first, shifts = self.state, [Step(low, k) for k in orders[m:]]
            self._take("The forced solution", shifts, stages.within("shift"), until_kept=True)
            if self.keeps_force:
                self.state, self.parts, self.generators = first, {}, {}
                tops = {k: degree + (truncation.last - k) // m for k in orders}
                steps = [Step(d, k) for k in orders for d in range(low, tops[k] + 1)]
                self._take("Birkhoff's method", steps, stages.within("by-order"))
        self._cut(truncation.through(degree, self.variables))
        if not self.keeps_force:
            steps = [Step(d, k) for d in range(low + 1, degree + 1) for k in orders]
            self._take("Birkhoff's method", steps, stages)

    def _cut(self, unknown: ps.Series) -> None:
        self.state = [f.without_limits().truncate_like(unknown) for f in self.state]

    def _take(
        self, title: str, steps: Sequence[Step], stages: Checkpoint, *, until_kept: bool = False
    ) -> None:
        steps = [x for x in steps if x.order or x.degree > self.force_degree + 1]

        def accept(n: int, stage: tuple[list[ps.Series], list[ps.Series]]) -> None:
            step = steps[n]
            self.parts[step] = [self.part(f, step) for f in self.state]
            generator, self.state = stage
            if any(generator):
                self.generators[step] = generator
            self.keeps_force |= until_kept and self.has_kept_terms(step)

        numbers: Iterable[int] = range(len(steps))
        if until_kept:
            numbers = takewhile(lambda _: not self.keeps_force, numbers)
        saved = WithDivisors(stages, [self.equation])
        solve_by_orders(title, numbers, lambda n: self.solve(steps[n]), accept, saved, "step")

    @abstractmethod
    def has_kept_terms(self, step: Step) -> bool:
        """Say whether a step that was just taken left terms in the normal form."""

    def part(self, f: ps.Series, step: Step) -> ps.Series:
        of_degree = self.grading.part(f.without_limits(), step.degree)
        return self.truncation.small.part(of_degree, step.order)

    def kept(self, f: ps.Series, less: Vector | None = None) -> ps.Series:
        """Return the known terms that belong to a normal form. For `less`, see the equation."""
        classes, less = TermClasses(f.without_limits(), self.forms), less or (0,) * len(self.forms)
        keys = (tuple(a - b for a, b in zip(k, less, strict=True)) for k in classes.keys)
        return classes.selected([self.equation.is_kept(k) for k in keys])
