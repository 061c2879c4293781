"""The normal form of a system that holds the time through angles theta.

The flow of a field W for a unit of time takes the rates F, with those of the angles, to

    F + L F + L^2 F/2! + ...,    where L F = (dF/du) W - (dW/du) F - nu . dW/dtheta.

The term u^k exp(i l . theta) in the rate of u_j has the divisor k . lambda - lambda_j + i l . nu.
Terms of the kind that stays are free in W. As without forcing, they are chosen so that the whole
shift from the new variables to the old has none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count

import poisson as ps
from algorithms._arguments import VariableDict
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.changes import Point, with_real_values
from algorithms._perturbation.forcing import conserved_without
from algorithms._perturbation.lie import flowed
from algorithms._perturbation.phase_space import Field, along, require_unused
from algorithms.normalisation.equilibria._forced import Forced
from algorithms.normalisation.equilibria._forced_change import ForcedChange
from algorithms.normalisation.equilibria._forced_steps import ForcedSteps, Step
from algorithms.normalisation.equilibria._forced_truncation import Truncation
from algorithms.normalisation.equilibria._system_modes import SystemInModes
from algorithms.normalisation.results._linear import substituted_linearly
from algorithms.normalisation.results._result import Derivation, Normalisation, OfSystem


class ForcedSystem(Forced):
    force_degree = 0

    def rates(self, local: Sequence[ps.Series]) -> Field:
        return dict(zip(self.shift.new, local, strict=True))

    def normalise(
        self, known: Sequence[ps.Series], truncation: Truncation, stages: Checkpoint
    ) -> OfSystem:
        shift, forcing = self.shift, self.forcing
        linear = [truncation.unperturbed(shift.small.part(f, 1)) for f in known]
        modes = SystemInModes(self.rates(linear), shift.small)
        names = [*modes.linear, *modes.angles, *modes.chart.new]
        require_unused(names, [*known, *forcing, *forcing.values()], shift.new)
        rest = self.rates([f - g for f, g in zip(known, linear, strict=True)])
        start = [modes.change.to_new(along(rest, f)) for f in modes.change.backward.values()]
        steps = _Steps(modes, self, truncation)
        steps.run(
            [*(f.to_exponential(*forcing) for f in start), *modes.linear],
            stages.within(f"to-{shift.degree}"),
        )
        rates = {u: steps.normal_rate(u) for u in steps.variables}
        form, angles = modes.in_polar_form(rates), steps.equation.angles
        for angle in filter(form.__contains__, modes.angles):
            # In no resonance, even the unknown terms of du/dt have the factor u. So the frequency
            # does not divide by the amplitude, which may then be set to zero.
            if conserved_without(steps.equation, [j for j, x in enumerate(angles) if x != angle]):
                form[angle] = form[angle].without_limits().truncate_like(form[angle])
        changes = [shift, *_Change(steps, modes).with_displacement()]
        constants = modes.constants(form, rates)
        derivation = Derivation(
            changes, [steps.equation], constants, chart=modes.chart, system=rates
        )
        return Normalisation(form, derivation)


class _Steps(ForcedSteps):
    """The state is the rate of each variable, and then the image of each under the steps so far."""

    force_degree = 0

    def __init__(self, modes: SystemInModes, problem: Forced, truncation: Truncation) -> None:
        self.turning = {x: truncation.unperturbed(rate) for x, rate in problem.forcing.items()}
        equation, forms = modes.equation(problem.resonances, problem.tolerance, self.turning)
        variables, degree = list(modes.linear), problem.shift.degree
        super().__init__(variables, equation, forms, problem.forcing, truncation, degree)
        self.modes, self.own = modes, {u: tuple(x.get(u, 0) for x in forms) for u in variables}

    @property
    def rates(self) -> Field:
        return self.field(self.state[: len(self.variables)])

    @property
    def images(self) -> Field:
        return self.field(self.state[len(self.variables) :])

    def field(self, generator: Sequence[ps.Series]) -> Field:
        return dict(zip(self.variables, generator, strict=True))

    def solve(self, step: Step) -> tuple[list[ps.Series], list[ps.Series]]:
        rates, images, modes, size = self.rates, self.images, self.modes, cache(self._size)
        field, first = {}, {}
        for u, f in rates.items():
            part, scale = self.part(f, step), lambda u=u: size() * modes.units[u]
            kept, solution = self.equation.polynomial(
                part, self.forms, step.degree, scale, self.own[u]
            )
            free = -self.kept(self.part(images[u], step), self.own[u])
            field[u] = free - ps.I * solution  # an eigenvalue is i times a frequency
            # L on the unperturbed motion, and on the rest of the rates of the angles
            first[u] = kept - part - along(self.detuning, field[u])
            first[u] += modes.eigenvalues[u] * free - along(modes.linear | self.turning, free)

        def bracket(g: Field) -> Field:
            return {
                u: along(field, g[u], f) - along(g, field[u], f) + (f - f) for u, f in rates.items()
            }

        term, total = {u: f + first[u] for u, f in bracket(rates).items()}, dict(rates)
        for k in count(2):
            if not any(term.values()):
                break
            total = {u: f + term[u] for u, f in total.items()}
            term = {u: f / k for u, f in bracket(term).items()}
        return list(field.values()), [*total.values(), *(flowed(f, field) for f in images.values())]

    def has_kept_terms(self, step: Step) -> bool:
        kept = (self.kept(self.part(f, step), self.own[u]) for u, f in self.rates.items())
        return not all(f.equals(0) for f in kept)

    def normal_rate(self, u: ps.Variable) -> ps.Series:
        kept = self.modes.linear[u] + self.kept(self.rates[u], self.own[u])
        unknown = self.truncation.through(self.degree, self.variables)
        return kept.to_trigonometric().reduce() + unknown * (1 + ps.total(self.variables))

    def _size(self) -> ps.Series:
        """Return the envelope of the rates and their brackets so far, to tell rounding by."""
        met, size = [self.state, *self.parts.values()], self.modes.relative_size
        rates = size({u: [each[j] for each in met] for j, u in enumerate(self.variables)})
        found = self.generators.values()
        return rates * (1 + size({u: [w[j] for w in found] for j, u in enumerate(self.variables)}))


@dataclass(frozen=True, eq=False)
class _Change(ForcedChange):
    steps_taken: _Steps
    modes: SystemInModes

    def __post_init__(self) -> None:
        self.__dict__.update(old=self.modes.change.old, new=self.modes.change.new)

    def _into_modes(self, f: ps.Series, backward: bool) -> ps.Series:
        return f if backward else substituted_linearly(f, self.modes.change.forward, self.new)

    def _out_of_modes(self, f: ps.Series, backward: bool) -> ps.Series:
        return substituted_linearly(f, self.modes.change.backward, self.old) if backward else f

    def point_to_old(self, point: Point) -> Point:
        return with_real_values(super().point_to_old(point), self.old)

    def generator(self) -> VariableDict[ps.Series]:
        images = self.steps_taken.images
        return VariableDict({u: (f - u).to_trigonometric() for u, f in images.items()})

    def orders(self) -> Mapping[int, Sequence[ps.Series]]:
        steps, shifts = self.steps_taken, [f.without_limits() for f in self.generator().values()]
        parts = {d: [steps.grading.part(f, d) for f in shifts] for d in range(steps.degree + 1)}
        return {d: part for d, part in parts.items() if d > 1 or any(part)}
