"""Forcing: angles theta that advance at given constant rates nu, and so stand for the time.

The homological equation takes them as further angles, so a divisor is k . omega + l . nu. If an
action J is given to each, H + nu . J is autonomous. No result holds those actions.
"""

from collections.abc import Sequence
from fractions import Fraction

import poisson as ps
from algorithms._arguments import read_mapping, require_independent
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.lattice import combined
from algorithms._perturbation.phase_space import Field
from poisson.internal import lattices
from poisson.internal.lattices import Vector


def read_forcing(given: object, state: Sequence[ps.Variable], *context: ps.Series) -> Field:
    """Read {angle: rate}, for a problem in the variables `state`."""
    forcing = read_mapping({} if given is None else given, "`forcing`", *context)
    require_independent(forcing)
    for angle, rate in forcing.items():
        if not angle.is_angle or angle.name in map(str, state):
            raise ps.PoissonError(
                "a forcing angle is declared by poisson.angles(), and is none of the variables "
                f"that the problem moves; {angle} is not such an angle"
            )
        if rate.imag or not set(rate.variables).isdisjoint([*state, *forcing]):
            raise ps.PoissonError(f"the rate of {angle} must be a real constant, not {rate}")
    return forcing


def conserved_without(equation: HomologicalEquation, places: Sequence[int]) -> list[Vector]:
    """Return the conserved combinations of actions that leave out those at these places."""
    n = len(equation.angles)
    kept = lattices.orthogonal(equation.conserved, n)
    return list(lattices.orthogonal([*kept, *(lattices.unit(j, n) for j in places)], n))


def rotating_energy(
    normal_form: ps.Series, equation: HomologicalEquation, actions: Field, forcing: Field
) -> list[ps.Series]:
    """Return the integral that replaces a normal form K with forcing angles in it, if there is one.

    K + nu . J is constant. If so is J_j + c_j . I for each of those angles, then so is
    K - sum of nu_j c_j . I. `actions` has the action I of each angle that may take part.
    """
    held = [x for x in forcing if x in normal_form.variables]
    angles, energy = equation.angles, normal_form
    for angle in held:
        others = [j for j, x in enumerate(angles) if x not in actions and x != angle]
        j = angles.index(angle)
        c = next((c for c in conserved_without(equation, others) if c[j]), None)
        if c is None:
            return []
        turning = combined(c, [actions.get(x, ps.Series(0)) for x in angles])
        energy -= forcing[angle] * turning * Fraction(1, c[j])
    return [energy] if held else []
