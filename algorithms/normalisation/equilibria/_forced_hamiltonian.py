"""Birkhoff's normal form of a Hamiltonian that holds the time through angles theta.

A generator W that depends on the time takes H to

    exp(L) H - (1 + L/2! + L^2/3! + ...) dW/dt,    with L f = {f, W} and dW/dt = nu . dW/dtheta.

So the monomial x^a y^b exp(i l . theta) has the divisor (a - b) . omega + l . nu. Terms in theta
alone move nothing, and are dropped unless they are kept.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import poisson as ps
from algorithms._checkpoints import Checkpoint
from algorithms._perturbation.forcing import conserved_without, rotating_energy
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.lattice import of_monomials, read_combinations
from algorithms._perturbation.lie import flowed
from algorithms._perturbation.numbers import magnitude, to_nine_digits
from algorithms._perturbation.phase_space import Field, PhaseSpace, along, require_unused
from algorithms._perturbation.units import envelope
from algorithms.normalisation.equilibria._birkhoff_degrees import MOST_CANCELLATION
from algorithms.normalisation.equilibria._forced import Forced
from algorithms.normalisation.equilibria._forced_change import ForcedChange
from algorithms.normalisation.equilibria._forced_steps import ForcedSteps, Step
from algorithms.normalisation.equilibria._forced_truncation import Truncation
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.equilibria._modes import Kind, normal_modes
from algorithms.normalisation.results._checked import FLOAT
from algorithms.normalisation.results._result import Canonical, Derivation, Normalisation
from poisson.internal.algebra import TermClasses, largest_coefficient


class ForcedHamiltonian(Forced):
    force_degree = 1

    @property
    def space(self) -> PhaseSpace:
        return PhaseSpace.of_variables(self.shift.new)

    def rates(self, local: Sequence[ps.Series]) -> Field:
        return self.space.field(local[0])

    def normalise(
        self, known: Sequence[ps.Series], truncation: Truncation, stages: Checkpoint
    ) -> Canonical:
        (hamiltonian,), shift, forcing = known, self.shift, self.forcing
        quadratic = truncation.unperturbed(shift.small.part(hamiltonian, 2))
        modes = ModeVariables(normal_modes(quadratic, self.space), self.space)
        names = [*modes.real.variables, *modes.actions, *modes.angles]
        require_unused(names, [hamiltonian, *forcing, *forcing.values()], shift.new)
        frequencies = modes.frequencies | {x: truncation.unperturbed(f) for x, f in forcing.items()}
        kept = read_combinations(self.resonances, list(frequencies))
        equation = HomologicalEquation(frequencies, kept, self.tolerance, units=modes.units)
        steps = _Steps(modes, equation, forcing, truncation, shift.degree)
        steps.run([modes.from_old(hamiltonian - quadratic).to_exponential(*forcing)], stages)
        form, polar = modes.normal_form(steps.kept(steps.state[0]), shift.degree, is_forced=True)
        form, n = form.truncate_like(truncation.unknown), len(modes.angles)
        conserved = [c[:n] for c in conserved_without(equation, range(n, len(frequencies)))]
        pairs = zip(modes.angles, modes.actions, modes.modes, strict=True)
        centres = {angle: action for angle, action, mode in pairs if mode.kind is Kind.CENTRE}
        derivation = Derivation(
            changes=[shift, *_Change(steps, modes).with_displacement()],
            equations=[equation],
            constants=modes.constants(conserved)
            + rotating_energy(form, equation, centres, forcing),
            space=polar,
            chart=modes.chart(),
            regular=modes.real,
            may_have_lost_digits=form.precision == FLOAT and steps.may_have_lost_digits(),
        )
        return Normalisation(form, derivation)


class _Steps(ForcedSteps):
    """The state is the Hamiltonian, and a generator is i W."""

    force_degree = 1

    def __init__(
        self,
        modes: ModeVariables,
        equation: HomologicalEquation,
        forcing: Field,
        truncation: Truncation,
        degree: int,
    ) -> None:
        forms = [*modes.forms, *({angle: 1} for angle in forcing)]
        super().__init__(modes.complex.variables, equation, forms, forcing, truncation, degree)
        self.modes = modes

    def field(self, generator: Sequence[ps.Series]) -> Field:
        return self.modes.field(generator[0])

    def solve(self, step: Step) -> tuple[list[ps.Series], list[ps.Series]]:
        (rest,) = self.state
        part = self.part(rest, step)
        kept, generator = self.equation.polynomial(part, self.forms, step.degree, self._scale)
        field = self.field([generator])
        # With the unperturbed motion of the modes and the angles, the bracket is kept - part.
        first = along(field, rest, rest) + (kept - part) + ps.I * along(self.detuning, generator)
        return [generator], [flowed(rest, field, first)]

    def has_kept_terms(self, step: Step) -> bool:
        return not self.kept(self.part(self.state[0], step)).equals(0)

    def _scale(self) -> ps.Series:
        """Return the envelope of the brackets so far, to tell rounding by."""
        size, (x, y) = partial(envelope, units=self.modes.units), self.modes.complex.pairs[0]
        generators = ps.total(step.degree * size(w) for step, (w,) in self.generators.items())
        terms = ps.total([size(self.state[0]), *(size(f) for (f,) in self.parts.values())])
        return generators * terms / size(x * y).terms()[0].unit

    def may_have_lost_digits(self) -> bool:
        """Say whether some order of the normal form is so small beside the terms removed.

        Not so if rounding decided a resonance, for more bits would take it for a true divisor.
        """
        modes, n = self.modes, len(self.modes.angles)
        sizes = {x: x * largest_coefficient(unit) for x, unit in modes.units.items()}
        parts = [f.subs(sizes) for (f,) in self.parts.values()]
        means = ((f, largest_coefficient(mean)) for f in parts if (mean := self.kept(f)))
        if all(largest_coefficient(f) <= MOST_CANCELLATION * mean for f, mean in means):
            return False
        values = [to_nine_digits(magnitude(x)) for x in modes.eigenvalues]
        harmonics = {k for f in parts for k in TermClasses(f, self.forms[n:]).keys}
        degrees = {step.degree for step in self.parts}
        every = ((*k, *j) for d in degrees for k in of_monomials(modes.forms, d) for j in harmonics)
        is_distinct = all(values) and len(set(values)) == len(values)
        return is_distinct and not self.equation.vanishing(every)


@dataclass(frozen=True, eq=False)
class _Change(ForcedChange):
    modes: ModeVariables

    def __post_init__(self) -> None:
        self.__dict__.update(old=self.modes.old.variables, new=self.modes.real.variables)

    def _into_modes(self, f: ps.Series, backward: bool) -> ps.Series:
        return (self.modes.from_real if backward else self.modes.from_old)(f)

    def _out_of_modes(self, f: ps.Series, backward: bool) -> ps.Series:
        return (self.modes.to_old if backward else self.modes.to_real)(f)

    def generator(self) -> ps.Series:
        unknown = self.steps_taken.truncation.through(self.steps_taken.degree, self.new)
        return ps.total(part for (part,) in self.orders().values()).truncate_like(unknown)

    def orders(self) -> Mapping[int, Sequence[ps.Series]]:
        return self._real_generators

    @cached_property
    def _real_generators(self) -> Mapping[int, Sequence[ps.Series]]:
        found = self.steps_taken.generators.items()
        degrees = sorted({x.degree for x, _ in found if x.degree <= self.steps_taken.degree})
        parts = {d: ps.total(w for step, (w,) in found if step.degree == d) for d in degrees}
        return {d: [self.modes.to_real(w).to_trigonometric().imag] for d, w in parts.items()}
