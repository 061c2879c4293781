"""A perturbed problem in action-angle variables, read and checked for the methods that take one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import poisson as ps
from algorithms._arguments import listed, require_among
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation import lattice
from algorithms._perturbation.changes import Change, UnknownChange
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.phase_space import PhaseSpace
from algorithms.normalisation._bounds import read_order, require_room_for_order
from algorithms.normalisation.results._result import Derivation, Normalisation
from poisson.internal.algebra import TermClasses, may_hold
from poisson.internal.arguments import read_variables

ADVICE = (
    "keep such terms by adding {k} to the list `resonances`, or leave a slow angle out of `fast`"
)


def periodic_form(f: ps.Series, angles: Sequence[ps.Variable], what: str) -> ps.Series:
    """Return f with these angles only in plain sines and cosines, where multipliers can be read."""
    f = f.to_trigonometric()
    hiding = [x for x in f.variables if x not in angles and not set(x.variables).isdisjoint(angles)]
    for x in hiding:
        try:
            f = f.expand_definitions(x) if x in f.variables else f
        except ps.PoissonError:
            raise ps.PoissonError(
                f"{what} holds {x}, which depends on the angles but is no finite Fourier series; "
                "expand it first, with truncate()"
            ) from None
    for angle in angles:
        if f.degree({angle: 1}) > 0:
            raise ps.PoissonError(
                f"{what} must be periodic, but has {angle} outside a sine or cosine"
            )
    return f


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
    """Refuse a frequency past a limit. At the first order it spoils only the change."""
    reason = equation.unknown_divisor(f) if orders else None
    if reason and orders > 1:
        raise ps.LimitError(reason)
    return reason


def choices_of(equation: HomologicalEquation) -> dict[str, object]:
    """Return what the options make of an equation, for the problem of a checkpoint."""
    return {"fast angles or resonances": equation.conserved, "tolerance": equation.tolerance}


def kept_combinations(
    angles: Sequence[ps.Variable], fast: Sequence[ps.Variable], resonances: Any
) -> list[lattice.Vector]:
    slow = [lattice.unit(j, len(angles)) for j, x in enumerate(angles) if x not in fast]
    return [*lattice.read_combinations(resonances, angles), *slow]


def read_fast(fast: Any, angles: Sequence[ps.Variable]) -> Sequence[ps.Variable]:
    chosen = read_variables(fast, *angles)
    require_among(chosen, angles, "the angles")
    if not chosen:
        raise ps.PoissonError("there is no fast angle to remove")
    return chosen


@dataclass(frozen=True)
class Perturbed:
    """A Hamiltonian as a polynomial in its small parameter, periodic in its angles."""

    hamiltonian: ps.Series
    space: PhaseSpace
    grading: Grading
    order: int

    @classmethod
    def read(
        cls,
        given: object,
        angles: Any,
        actions: Any,
        parameter: Any,
        order: object,
        bits: int | None = None,
    ) -> Self:
        series = ps.Series(given)
        space = PhaseSpace.read(angles, actions, series)
        turning = [x for x in space.coordinates if x.is_angle]
        if not turning or any(x.is_angle for x in space.momenta):
            raise ps.PoissonError(
                f"the angles, declared by poisson.angles(), come before the actions; but these are "
                f"{listed(space.coordinates)} and then {listed(space.momenta)}"
            )
        grading = Grading.read(parameter, space.variables, series)
        last = read_order(order, "the order", 0)
        require_room_for_order([series], grading, last, bits)
        polynomial = grading.polynomial(series, last, "the Hamiltonian")
        return cls(periodic_form(polynomial, turning, "the Hamiltonian"), space, grading, last)

    @property
    def actions(self) -> dict[ps.Variable, ps.Variable]:
        """The action of each angle. Other pairs are carried along as slow variables."""
        return {q: p for q, p in self.space.pairs if q.is_angle}

    def frequencies(self, integrable: ps.Series) -> dict[ps.Variable, ps.Series]:
        """Return the rates under a part of the Hamiltonian that must hold only actions."""
        held = integrable.without_limits().variables
        for x in self.space.variables:
            if x in held and x not in self.actions.values():
                raise ps.PoissonError(
                    f"the unperturbed Hamiltonian must depend on the actions alone, but it is "
                    f"{integrable}, with {x}; count those terms as of a higher order"
                )
        return {angle: integrable.diff(action) for angle, action in self.actions.items()}

    def of_actions(self, integrable: ps.Series) -> ps.Series:
        """Take even the unknown terms of a part that holds only actions to be like that."""
        actions = self.actions.values()
        return free_of(integrable, [x for x in self.space.variables if x not in actions])

    def checkpoint(self, folder: Folder, method: str, given: object, **more: object) -> Checkpoint:
        """Claim a folder for the Hamiltonian as it was given, before it was cut at the order."""
        return Checkpoint.open(
            folder,
            method,
            hamiltonian=ps.Series(given),
            angles=self.space.coordinates,
            actions=self.space.momenta,
            parameter=self.grading.weights,
            **more,
        )

    def result(
        self,
        orders: Sequence[ps.Series],
        changes: Sequence[Change],
        equations: Sequence[HomologicalEquation],
        doubt: str | None = None,
    ) -> Normalisation:
        """Take each order of the normal form, and the reason why the change is unknown, if any."""
        actions = list(self.actions.values())
        constants = [lattice.combined(c, actions) for c in equations[-1].conserved]
        if doubt:
            changes = [UnknownChange(self.space.variables, self.space.variables, doubt)]
        derivation = Derivation(changes, equations, constants, self.space)
        return Normalisation(self.grading.normal_form(orders), derivation)

    def split(
        self, fast: Any, resonances: Any, tolerance: object
    ) -> tuple[list[ps.Series], list[ps.Series], HomologicalEquation]:
        """Return the orders that nothing changes, those after them, and their equation.

        Once the short periods are gone, the lowest orders hold only actions whose angles are
        absent. They commute with every generator, so the frequencies come from the first order
        after them.
        """
        angles, held = list(self.actions), self.hamiltonian.variables
        absent = [x for x in angles if x not in held]
        chosen = angles if fast is None else [*read_fast(fast, angles), *absent]
        moving = set(self.space.variables) - {self.actions[x] for x in absent}
        parts = [self.grading.part(self.hamiltonian, n) for n in range(self.order + 1)]
        is_inert = [moving.isdisjoint(part.without_limits().variables) for part in parts]
        first = is_inert.index(False) if False in is_inert else self.order
        if len(absent) == len(angles):
            frequencies = dict.fromkeys(angles, ps.Series(0))
        else:
            frequencies = self.frequencies(self.of_actions(parts[first]))
        if fast is not None:  # an absent angle that is slow, and may not move, divides nothing
            wanted = read_fast(fast, angles)
            still = [x for x in absent if x not in wanted and not frequencies[x]]
            blur = ps.total(frequencies[x] for x in still if may_hold(self.hamiltonian, x))
            frequencies = {
                x: ps.Series(0) if x in still else rate + blur for x, rate in frequencies.items()
            }
        kept = kept_combinations(angles, chosen, resonances)
        equation = HomologicalEquation(frequencies, kept, tolerance, ADVICE)
        return parts[:first], parts[first:], equation
