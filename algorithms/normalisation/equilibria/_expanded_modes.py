"""The modes of a quadratic part that is itself a series in a small parameter.

Write it as H_0 + eps H_1 + ..., in the modes x_j and y_j of H_0. A generator that is quadratic too
removes each term of H_n but the x_j y_j, at the price of a divisor that is a sum or a difference of
two eigenvalues. What stays corrects the eigenvalues.
"""

from contextlib import suppress

import poisson as ps
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation
from algorithms._perturbation.lie import flowed
from algorithms._perturbation.phase_space import PhaseSpace
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.equilibria._modes import Kind, Mode, normal_modes


def expanded_modes(quadratic: ps.Series, space: PhaseSpace) -> list[Mode]:
    """Perturb the modes of the lowest order under a limit; failing that, seek a closed form."""
    known = quadratic.without_limits()
    parameters = {x.name: x for x in known.variables if x not in space.variables}
    for limit in quadratic.limits:
        if limit.weights.keys() <= parameters.keys():
            grading = Grading({parameters[name]: n for name, n in limit.weights.items()})
            with suppress(ps.PoissonError):  # the lowest order is degenerate
                return _perturbed(quadratic, space, grading)
    return normal_modes(known, space)


def _perturbed(quadratic: ps.Series, space: PhaseSpace, grading: Grading) -> list[Mode]:
    """Diagonalise the lowest order, and remove the couplings of each higher one by a Lie series."""
    order = grading.lowest(quadratic)
    leading = grading.part(quadratic, order).without_limits()
    modes = ModeVariables(normal_modes(leading, space), space)
    equation = HomologicalEquation(modes.frequencies, units=modes.units)
    form = modes.quadratic() + modes.from_old(quadratic - leading)
    # What is unknown moves the modes by its size against the lowest order.
    unknown = (form - form) * ps.reciprocal(max(modes.frequencies.values(), key=len))
    state = [modes.from_old(x) + unknown for x in space.variables]
    while higher := form - grading.exact(form, order):
        order = grading.lowest(higher)
        part = grading.part(form, order)
        field = modes.field(equation.polynomial(part, modes.forms, 2).solution)
        form, *state = (flowed(f, field) for f in (form, *state))
    found = []
    for mode, (x, y) in zip(modes.modes, modes.complex.pairs, strict=True):
        value = (form.diff(x).diff(y) * mode.bracket).reduce()
        value = {Kind.CENTRE: ps.I * value.imag, Kind.SADDLE: value.real}.get(mode.kind, value)
        of_x, of_y = ([f.diff(z).reduce() for f in state] for z in (x, y))
        found.append(mode._replace(eigenvalue=value, of_x=of_x, of_y=of_y))
    return found
