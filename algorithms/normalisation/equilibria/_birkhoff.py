"""Birkhoff's normal form of a Hamiltonian about an equilibrium."""

from collections.abc import Mapping, Sequence
from typing import Any

import poisson as ps
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation.changes import Change, Shift, UnknownChange
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.lattice import of_monomials, read_combinations
from algorithms._perturbation.new_variables import require_unused
from algorithms._perturbation.phase_space import Field, PhaseSpace
from algorithms.normalisation._bounds import optional_bits, read_order, require_room_for_degree
from algorithms.normalisation.equilibria._birkhoff_change import BirkhoffChange
from algorithms.normalisation.equilibria._birkhoff_degrees import (
    is_suspect,
    normalise_at_once,
    normalise_by_degrees,
)
from algorithms.normalisation.equilibria._eigenvalues import is_a_free_choice
from algorithms.normalisation.equilibria._equilibrium import (
    AboutEquilibrium,
    read_resonances,
    with_its_limits,
)
from algorithms.normalisation.equilibria._expanded_modes import expanded_modes
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.equilibria._modes import Kind
from algorithms.normalisation.results._result import Derivation, Normalisation


def birkhoff(
    hamiltonian: object,
    coordinates: Any,
    momenta: Any,
    *,
    degree: int,
    at: Mapping[Any, Any] | None = None,
    resonances: Any = (),
    tolerance: object = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> Normalisation:
    """Bring a Hamiltonian to normal form through a degree, about the origin or the point `at`.

    The new variables are Q1, P1 and so on, and the normal form is in their actions I1, I2, ... At a
    centre, Q = sqrt(2I) sin phi and P = sqrt(2I) cos phi; at a saddle, I = Q P. Pairs that the
    quadratic part does not couple keep their order; coupled ones come saddles first, and then by
    falling frequency. The parts of the generator act as Lie series in turn, from degree 3 up.

    Each of the `resonances` has an integer for each mode, and terms that combine them stay. Any
    other term whose divisor is zero, or no larger than `tolerance`, raises a `DivisorError`.
    Parameters are taken to be positive. An exact Hamiltonian stays so if its eigenvalues need only
    square roots. Otherwise the result is in floats, found in as many more bits as they need;
    `precision` asks for just that many bits, unchecked.

    Each finished degree is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al, poisson as ps
    >>> q, p = ps.angles("q"), ps.variables("p")
    >>> al.birkhoff(p**2 / 2 + 1 - ps.cos(q), [q], [p], degree=6).normal_form
    I1 - I1^2/16 - I1^3/256 + O(I1^4)
    """
    given = ps.Series(hamiltonian)
    space = PhaseSpace.read(coordinates, momenta, given)
    last = read_order(degree, "the degree", 2)
    if given.imag or any(x.conjugate() != x for x in space.variables):
        raise ps.PoissonError(
            "the Hamiltonian and its variables must be real; "
            "change_variables() takes a complex pair to (q, p)"
        )
    shift = Shift.to_equilibrium(at, space.variables, last, given)
    resonances = read_resonances(resonances)
    bits = optional_bits(precision)
    require_room_for_degree([given], space.pairs, 2, last, bits)
    stages = Checkpoint.open(
        checkpoint,
        "birkhoff",
        hamiltonian=given,
        coordinates=space.coordinates,
        momenta=space.momenta,
        degree=last,
        at=shift.origin,
        resonances=resonances,
        tolerance=tolerance,
        precision=bits,
    )
    problem = _Hamiltonian({"the Hamiltonian": given}, shift, resonances, tolerance)
    return problem.at_best_precision(bits, stages)


class _Hamiltonian(AboutEquilibrium):
    @property
    def space(self) -> PhaseSpace:
        new = tuple(self.shift.new)
        return PhaseSpace(new[: len(new) // 2], new[len(new) // 2 :])

    def rates(self, local: Sequence[ps.Series]) -> Field:
        return self.space.field(local[0])

    def normalise(self, local: Sequence[ps.Series], stages: Checkpoint) -> Normalisation:
        return _about_the_origin(local[0], self, stages)


def _about_the_origin(
    hamiltonian: ps.Series, problem: _Hamiltonian, stages: Checkpoint
) -> Normalisation:
    shift, space = problem.shift, problem.space
    constant, linear, quadratic = (shift.small.part(hamiltonian, k) for k in range(3))
    modes = ModeVariables(expanded_modes(quadratic, space), space)
    require_unused(
        [*modes.real.variables, *modes.actions, *modes.angles], [hamiltonian], space.variables
    )
    frequencies = {
        angle: with_its_limits(-ps.I * mode.eigenvalue, quadratic)
        for angle, mode in zip(modes.angles, modes.modes, strict=True)
    }
    equation = HomologicalEquation(
        frequencies,
        read_combinations(problem.resonances, modes.angles),
        problem.tolerance,
        units=modes.units,
    )
    values = [mode.eigenvalue for mode in modes.modes if mode.kind is not Kind.CONJUGATE_FOCUS]
    if is_a_free_choice(values, (mode.of_x for mode in modes.modes)):
        stages = stages.within("balanced")
    higher = modes.from_old(hamiltonian - constant - linear - quadratic)
    unknown, doubt = ps.Series(0), None
    if higher.limits:  # unknown quadratic terms change the modes, and so every degree
        doubt = _unknown_divisor(equation, modes, shift.degree, higher)
        unknown = equation.polynomial(
            modes.from_old(quadratic - quadratic, 2), modes.forms, 2
        ).solution
        kept, generators, parts = normalise_by_degrees(
            higher, unknown, modes, equation, shift.degree, stages
        )
    else:
        kept, generators, parts = normalise_at_once(higher, modes, equation, shift.degree, stages)
    normal_form, polar = modes.normal_form(kept, shift.degree)
    change: Change = BirkhoffChange(modes, generators, unknown, shift.degree)
    if doubt:
        change = UnknownChange(change.old, change.new, doubt)
    derivation = Derivation(
        changes=[shift, change],
        equations=[equation],
        constants=modes.constants(equation.conserved),
        space=polar,
        chart=modes.chart(),
        regular=modes.real,
        is_suspect=is_suspect(parts, kept, modes, equation),
    )
    return Normalisation(constant + normal_form, derivation)


def _unknown_divisor(
    equation: HomologicalEquation, modes: ModeVariables, degree: int, higher: ps.Series
) -> str | None:
    """Look for a frequency that lies wholly past a limit. Unknown terms over it need not be small.

    Raise an error if they can reach the normal form, and else return the one for the change.
    """
    for n in range(2, degree + 1):
        if k := equation.vanishing(of_monomials(modes.forms, n)):
            reason = equation.past_the_limit(k, higher.limits)
            # With no resonance kept, a term comes back only in a bracket with one like itself.
            has_resonances = len(equation.conserved) < len(k)
            if degree >= (n + 1 if has_resonances else max(2 * n - 2, 4)):
                raise ps.LimitError(reason)
            return reason
    return None
