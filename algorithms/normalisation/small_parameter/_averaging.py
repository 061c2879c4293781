"""The method of Krylov and Bogoliubov, in Musen's form (Brumberg, chapter 8, §1).

Without the parameter, the slow variables x are at rest and the angles y turn at rates w(x). Order n
of the new rates G and of the shifts s then solves (see `_perturbation/systems.py`)

    G_x + w . ds_x/dy = known_x,
    G_y + w . ds_y/dy = known_y + (dw/dx) s_x,

where each G is the mean of the right side over the fast angles.
"""

from dataclasses import replace

import poisson as ps
from algorithms._arguments import VariableDict, read_system
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import Split, WithDivisors, periodic_form, scale_of
from algorithms._perturbation.lattice import Combinations
from algorithms._perturbation.phase_space import Field, along
from algorithms._perturbation.systems import Sides, normalise_system
from algorithms.normalisation._bounds import read_order, require_room_for_order
from algorithms.normalisation.results._result import Derivation, Normalisation, OfSystem
from algorithms.normalisation.small_parameter._keplerian import ClosedForms
from algorithms.normalisation.small_parameter._perturbed import (
    averaging_equation,
    choices_of,
    free_of,
    read_fast,
    unknown_divisor,
)
from poisson.internal.types import ByVariable, Real, SeriesLike, Variables, Weights


def krylov_bogoliubov(
    equations: ByVariable[SeriesLike],
    *,
    parameter: Weights,
    order: int,
    fast: Variables | None = None,
    resonances: Combinations = (),
    tolerance: Real = 0,
    e_order: int | None = None,
    checkpoint: Folder = None,
) -> OfSystem:
    """Average `equations`, given as {variable: rate}, over their fast angles through an order.

    Without the parameter, only angles may move, at rates that may depend on the other variables. By
    default those that do are the fast ones. Each old variable is the new one of the same name plus
    a shift of zero mean; the generator is the dictionary of those shifts. The equations of
    conjugate variables may be left out. For the other arguments, see `zeipel`.

    >>> import algorithms as al, poisson as ps
    >>> phi, (r, eps) = ps.angles("phi"), ps.variables("r eps")
    >>> force = eps * (1 - (r * ps.sin(phi)) ** 2) * r * ps.cos(phi)  # van der Pol's
    >>> system = {r: force * ps.cos(phi), phi: 1 - force * ps.sin(phi) / r}
    >>> al.krylov_bogoliubov(system, parameter=eps, order=1).normal_form
    {r: eps*r/2 - eps*r^3/8 + O(eps^2), phi: 1 + O(eps^2)}
    """
    given = read_system(equations)
    for x, rate in list(given.items()):
        given.setdefault(x.conjugate().variables[0], rate.conjugate())
    grading = Grading.read(parameter, given, *given.values())
    last, angles = read_order(order, "the order", 0), [x for x in given if x.is_angle]
    require_room_for_order(list(given.values()), grading, last)
    problem: dict[str, object] = {
        "variables": list(given),
        "equations": dict(given),
        "parameter": grading.weights,
    }
    closed = ClosedForms(list(given.values()), angles, grading, e_order, gauge="M")
    problem |= closed.choices(last)
    for x, rate in given.items():
        what = f"the rate of {x}"
        polynomial = grading.polynomial(closed.exact(rate), last, what)
        given[x] = periodic_form(polynomial, angles, what, closed.anomalies)
    unperturbed = {x: grading.part(rate, 0) for x, rate in given.items()}
    for x, rate in unperturbed.items():
        if not set(rate.without_limits().variables).isdisjoint(angles) or (rate and not x.is_angle):
            raise ps.PoissonError(
                f"without the parameter only angles may move, and at rates free of angles, but the "
                f"rate of {x} is {rate}; change to the constants of the unperturbed motion"
            )
    # The terms past a limit are taken to obey that rule too.
    frequencies = {x: free_of(unperturbed[x], angles) for x in angles}
    unperturbed = dict.fromkeys(given, ps.Series(0)) | frequencies
    chosen = read_fast([x for x in angles if frequencies[x]] if fast is None else fast, angles)
    equation = averaging_equation(frequencies, chosen, resonances, tolerance)
    refusal = unknown_divisor(equation, ps.total(f - f for f in given.values()), last)
    stages = Checkpoint.open(checkpoint, "krylov_bogoliubov", **problem, **choices_of(equation))

    def solve(known: Field, n: int, sides: Sides) -> dict[ps.Variable, Split]:
        def split(x: ps.Variable, f: ps.Series) -> Split:
            return closed.solve(equation, f, scale_of(sides[x]), last - n)

        slow = {x: split(x, f) for x, f in known.items() if not x.is_angle}
        # The shifts of the slow variables change the frequencies at this same order.
        shifts = {x: found.solution for x, found in slow.items()}
        return slow | {x: split(x, known[x] + along(shifts, frequencies[x])) for x in angles}

    saved = closed.stages(WithDivisors(stages, [equation]))
    rates, change = normalise_system(
        given, unperturbed, grading, range(1, last + 1), solve, saved, by_orders=bool(closed.orbits)
    )
    rates = {x: closed.tidied(rate) for x, rate in rates.items()}
    parts = [{x: closed.rounded(shift) for x, shift in part.items()} for part in change.parts]
    change, refusal = replace(change, parts=parts), refusal or closed.change_refusal()
    constants = [x for x, rate in rates.items() if _is_known_to_vanish(rate, x)]
    derivation = Derivation([change.unless(refusal)], [equation], constants)
    return Normalisation(VariableDict(rates.items()), derivation)


def _is_known_to_vanish(rate: ps.Series, x: ps.Variable) -> bool:
    """A rate with no known term makes x a constant only if the rest is small beside x."""
    return not rate and all(limit.order > limit.weights.get(x.name, 0) for limit in rate.limits)
