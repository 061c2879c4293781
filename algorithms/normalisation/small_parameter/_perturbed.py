"""A perturbed problem in action-angle variables: reading it, and choosing its frequencies."""

from collections.abc import Sequence
from contextlib import suppress

import poisson as ps
from algorithms._arguments import listed, require_among
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation import lattice
from algorithms._perturbation.canonical_changes import CanonicalChange
from algorithms._perturbation.changes import Change, UnknownChange
from algorithms._perturbation.forcing import conserved_without, read_forcing, rotating_energy
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import (
    HomologicalEquation,
    Split,
    WithDivisors,
    periodic_form,
    scale_of,
)
from algorithms._perturbation.orders import Stages
from algorithms._perturbation.phase_space import Field, PhaseSpace, numbered
from algorithms.normalisation._bounds import read_order, require_room_for_order
from algorithms.normalisation.results._result import Canonical, Derivation, Normalisation
from algorithms.normalisation.small_parameter._keplerian import ClosedForms
from poisson.internal import lattices
from poisson.internal.algebra import TermClasses, may_hold
from poisson.internal.arguments import read_variables
from poisson.internal.display import leading_text
from poisson.internal.types import SeriesLike

_ADVICE = (
    "keep such terms by adding {k} to the list `resonances`, or leave a slow angle out of `fast`"
)


def free_of(f: ps.Series, variables: Sequence[ps.Variable]) -> ps.Series:
    """Where the known terms lack these variables, declare that the unknown ones do too."""
    if f.limits and set(f.without_limits().variables).isdisjoint(variables):
        with suppress(ps.PoissonError):  # the unknown terms may divide by one of them
            return f.subs(dict.fromkeys(variables, 0))
    return f


def mean_of(f: ps.Series, angles: Sequence[ps.Variable]) -> ps.Series:
    classes = TermClasses(f, [{angle: 1} for angle in angles])
    return classes.selected([not any(k) for k in classes.keys])


def unknown_divisor(equation: HomologicalEquation, f: ps.Series, orders: int) -> str | None:
    """Refuse a frequency that lies wholly past a limit.

    At the first order it spoils only the change, so the reason is returned and not raised.
    """
    reason = equation.unknown_divisor(f) if orders else None
    if reason and orders > 1:
        raise ps.LimitError(reason)
    return reason


def averaging_equation(
    frequencies: Field, fast: Sequence[ps.Variable], resonances: object, tolerance: SeriesLike
) -> HomologicalEquation:
    """Return the equation that keeps the resonances, and the angles that are not fast."""
    angles = list(frequencies)
    slow = [lattices.unit(j, len(angles)) for j, x in enumerate(angles) if x not in fast]
    kept = [*lattice.read_combinations(resonances, angles), *slow]
    return HomologicalEquation(frequencies, kept, tolerance, _ADVICE)


def choices_of(equation: HomologicalEquation) -> dict[str, object]:
    """Return what the options make of an equation, for the problem of a checkpoint."""
    return {"fast angles or resonances": equation.conserved, "tolerance": equation.tolerance}


def read_fast(fast: object, angles: Sequence[ps.Variable]) -> Sequence[ps.Variable]:
    chosen = read_variables(fast, *angles)
    require_among(chosen, angles, "the angles")
    if not chosen:
        raise ps.PoissonError("there is no fast angle to remove")
    return chosen


class Perturbed:
    """A Hamiltonian as a polynomial in its small parameter, periodic in its angles."""

    def __init__(
        self,
        given: SeriesLike,
        angles: object,
        actions: object,
        parameter: object,
        order: object,
        bits: int | None = None,
        *,
        takes_closed_forms: bool = False,
        e_order: object = None,
        forcing: object = None,
    ) -> None:
        own = ps.Series(given)
        self.own_space = PhaseSpace.read(angles, actions, own)
        self.forcing = read_forcing(forcing, self.own_space.variables, own)
        # With an action J for each forcing angle, H + rate . J is autonomous.
        clocks = numbered("_forcing_action", len(self.forcing))
        self._no_clocks = dict.fromkeys(clocks, 0)
        self.given = own + lattice.combined(clocks, list(self.forcing.values())) if clocks else own
        self.space = space = self.own_space.joined(zip(self.forcing, clocks, strict=True))
        turning = [x for x in space.coordinates if x.is_angle]
        if not turning or any(x.is_angle for x in space.momenta):
            raise ps.PoissonError(
                f"the angles, declared by poisson.angles(), come before the actions; but these are "
                f"{listed(self.own_space.coordinates)} and then {listed(self.own_space.momenta)}"
            )
        self.grading = Grading.read(parameter, space.variables, self.given)
        self.order = read_order(order, "the order", 0)
        require_room_for_order([self.given], self.grading, self.order, bits)
        anomalies = turning if takes_closed_forms else []
        self.closed = closed = ClosedForms([self.given], anomalies, self.grading, e_order)
        polynomial = self.grading.polynomial(
            closed.exact(self.given), self.order, "the Hamiltonian"
        )
        self.hamiltonian = periodic_form(polynomial, turning, "the Hamiltonian", closed.anomalies)
        # The action of each angle. Other pairs are carried along as slow variables.
        self.actions = {q: p for q, p in space.pairs if q.is_angle}

    def own(self, f: ps.Series) -> ps.Series:
        """Return f without the actions of the forcing angles."""
        return f.subs(self._no_clocks) if self.forcing else f

    def frequencies(self, integrable: ps.Series) -> dict[ps.Variable, ps.Series]:
        """Return the rates under a part of the Hamiltonian that must hold only actions."""
        held = integrable.without_limits().variables
        for x in self.space.variables:
            if x in held and x not in self.actions.values():
                raise ps.PoissonError(
                    f"the unperturbed Hamiltonian must depend on the actions alone, but it is "
                    f"{leading_text(self.own(integrable), 8)}, with {x}; count those terms as of a "
                    "higher order, or see that the actions are those of the Hamiltonian"
                )
        return {angle: integrable.diff(action) for angle, action in self.actions.items()}

    def of_actions(self, integrable: ps.Series) -> ps.Series:
        """Assume that the unknown terms of a part that holds only actions do so too."""
        actions = self.actions.values()
        return free_of(integrable, [x for x in self.space.variables if x not in actions])

    def checkpoint(self, folder: Folder, method: str, **more: object) -> Checkpoint:
        """Claim a folder for the Hamiltonian as it was given, before it was cut at the order."""
        if self.forcing:
            more |= {"forcing angles": list(self.forcing), "forcing": self.forcing}
        return Checkpoint.open(
            folder,
            method,
            hamiltonian=self.own(self.given),
            angles=self.own_space.coordinates,
            actions=self.own_space.momenta,
            parameter=self.grading.weights,
            **more,
        )

    def result(
        self,
        orders: Sequence[ps.Series],
        changes: Sequence[Change],
        equations: Sequence[HomologicalEquation],
        refusal: str | None = None,
    ) -> Canonical:
        """Take each order of the normal form, and the reason why the change is unknown, if any."""
        space, equation = self.own_space, equations[-1]
        form = self.grading.normal_form(list(map(self.own, orders)))
        actions = {q: p for q, p in space.pairs if q.is_angle}
        conserved, n = equation.conserved, len(actions)
        if self.forcing:
            conserved = conserved_without(equation, range(n, len(self.actions)))
        constants = [lattice.combined(c[:n], list(actions.values())) for c in conserved]
        constants += rotating_energy(form, equation, actions, self.forcing)
        if refusal:
            changes = [UnknownChange(space.variables, space.variables, refusal)]
        return Normalisation(form, Derivation(changes, equations, constants, space))


class Elimination:
    """The removal of fast angles, as far as von Zeipel's method and the Lie transforms share it.

    Once the short periods are gone, the lowest orders hold only actions whose angles are absent.
    These `inert` orders commute with every generator. So the frequencies come from the first of the
    other `parts`, and the orders of the method count from there.
    """

    def __init__(
        self, problem: Perturbed, fast: object, resonances: object, tolerance: SeriesLike
    ) -> None:
        self.problem, hamiltonian, angles = problem, problem.hamiltonian, list(problem.actions)
        absent = [x for x in angles if x not in hamiltonian.variables]
        wanted = angles if fast is None else read_fast(fast, angles)
        moving = set(problem.space.variables) - {problem.actions[x] for x in absent}
        parts = [problem.grading.part(hamiltonian, n) for n in range(problem.order + 1)]
        is_inert = [moving.isdisjoint(part.without_limits().variables) for part in parts]
        first = is_inert.index(False) if False in is_inert else problem.order
        self.inert, self.parts = parts[:first], parts[first:]
        rates = dict.fromkeys(angles, ps.Series(0))
        if len(absent) < len(angles):
            rates = problem.frequencies(problem.of_actions(parts[first]))
        # A slow angle that is absent, and has no known rate, only makes the other rates uncertain.
        still = [x for x in absent if x not in wanted and not rates[x]]
        uncertainty = ps.total(rates[x] for x in still if may_hold(hamiltonian, x))
        rates = {x: ps.Series(0) if x in still else f + uncertainty for x, f in rates.items()}
        self.equation = averaging_equation(rates, [*wanted, *absent], resonances, tolerance)
        self.refusal = unknown_divisor(self.equation, hamiltonian, len(self.parts) - 1)

    def stages(self, folder: Folder, method: str, **more: object) -> Stages:
        closed = self.problem.closed
        more |= choices_of(self.equation) | {"unperturbed": self.problem.own(self.parts[0])}
        checkpoint = self.problem.checkpoint(
            folder, method, **more, **closed.choices(len(self.parts))
        )
        return closed.stages(WithDivisors(checkpoint, [self.equation]))

    def solve(self, known: ps.Series, generators: Sequence[ps.Series]) -> Split:
        """Solve the homological equation of the order that follows these generators."""
        pairs = zip(generators, self.parts[len(generators) : 0 : -1], strict=True)
        scale = scale_of(self.problem.space.products(pairs))
        left = len(self.parts) - 2 - len(generators)
        return self.problem.closed.solve(self.equation, known, scale, left)

    def result(
        self,
        normal: Sequence[ps.Series],
        generators: Sequence[ps.Series],
        kind: type[CanonicalChange],
    ) -> Canonical:
        problem, closed = self.problem, self.problem.closed
        change = kind.of_parts(
            [closed.rounded(problem.own(f)) for f in generators], problem.own_space, problem.grading
        )
        orders = [
            closed.rounded(f.reduce() if closed.orbits else f) for f in (*self.inert, *normal)
        ]
        refusal = self.refusal or closed.change_refusal()
        return problem.result(orders, [change], [self.equation], refusal)
