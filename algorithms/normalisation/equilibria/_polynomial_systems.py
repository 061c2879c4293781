"""Birkhoff's normalisation of systems that need not be Hamiltonian (Brumberg, chapter 4, §2).

In the variables of the linear modes, du_j/dt = lambda_j u_j + ... A monomial u^k in the rate of u_j
is removed by a shift of u_j, which is that term over the divisor

    k . lambda - lambda_j.

The monomials for which this vanishes at any frequencies, or at a kept resonance, stay.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product

import poisson as ps
from algorithms._arguments import lowest_precision, read_system
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation.changes import Shift
from algorithms._perturbation.forcing import read_forcing
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, Split, WithDivisors
from algorithms._perturbation.lattice import Combinations, Forms, of_monomials
from algorithms._perturbation.phase_space import Field, along
from algorithms._perturbation.systems import Sides, normalise_system
from algorithms._perturbation.units import is_rounding
from algorithms.normalisation._bounds import optional_bits, read_order, require_room_for_degree
from algorithms.normalisation.equilibria._equilibrium import AboutEquilibrium
from algorithms.normalisation.equilibria._forced_system import ForcedSystem
from algorithms.normalisation.equilibria._system_modes import SystemInModes
from algorithms.normalisation.results._result import Derivation, Normalisation, OfSystem
from poisson.internal.types import ByVariable, Real, SeriesLike


def birkhoff_system(
    equations: ByVariable[SeriesLike],
    *,
    degree: int,
    at: ByVariable[SeriesLike] | None = None,
    forcing: ByVariable[SeriesLike] | None = None,
    resonances: Combinations = (),
    tolerance: Real = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> OfSystem:
    """Bring `equations`, given as {variable: rate}, to normal form about an equilibrium.

    The system is real, or is in `poisson.conjugate_variables`, whose conjugate equations may be
    left out; a pair of those may have a zero frequency. An oscillating mode j gets the new
    variables uj and u_barj, with uj = Aj exp(i phij), and the normal form holds the rates of Aj and
    phij. A mode with a real eigenvalue gets the real variable uj. The generator is the dictionary
    of the nonlinear shifts. The first old variable that takes part in a mode has the amplitude Aj.

    With `forcing={theta: nu}`, the term u^k exp(i l . theta) in the rate of uj has the divisor
    k . lambda - lambda_j + i l . nu. Forced terms of degree 0 and 1 need a limited parameter, and
    the shifts then start at those degrees. For the rest, see `birkhoff`.

    >>> import algorithms as al, poisson as ps
    >>> x, y = ps.variables("x y")
    >>> duffing = al.birkhoff_system({x: y, y: -x - x**3}, degree=3)
    >>> duffing.frequencies
    {phi1: 1 + 3*A1^2/8 + O(A1^3)}
    >>> duffing.solution[x]
    A1*cos(phi1) - 3*A1^3*cos(phi1)/16 + A1^3*cos(3*phi1)/32 + O(A1^4)
    >>> theta, e = ps.angles("theta"), ps.variables("e")
    >>> driven = {x: (e * ps.cos(theta) - x).truncate(2, e)}
    >>> al.birkhoff_system(driven, degree=1, forcing={theta: 1}).solution[x]
    e*cos(theta)/2 + e*sin(theta)/2 + u1 + O(e^3) + O(u1^2)
    """
    given, last = _with_conjugates(read_system(equations)), read_order(degree, "the degree", 1)
    shift = Shift.to_equilibrium(at, list(given), last, *given.values())
    if any(x.conjugate() != x for x in shift.origin):
        raise ps.PoissonError("`at` moves only real variables; shift complex ones with subs()")
    bits = optional_bits(precision)
    require_room_for_degree(list(given.values()), [[x] for x in given], 1, last, bits)
    rates = {f"the rate of {x}": rate for x, rate in given.items()}
    parts, turning = (
        (rates, shift, resonances, tolerance),
        read_forcing(forcing, list(given), *given.values()),
    )
    problem = ForcedSystem(*parts, turning) if turning else _System(*parts)
    return problem.solve(
        bits, checkpoint, "birkhoff_system", variables=list(given), equations=given
    )


def _with_conjugates(system: Field) -> Field:
    """Add the equations of conjugate variables that were left out, and check those given."""
    whole = dict(system)
    pairs = {
        x: ps.variables(f"_{min(x.name, str(x.conjugate()))}")
        for f in system.values()
        for x in f.variables
        if x.conjugate() != x and len(x.variables) == 1
    }
    for x, rate in system.items():
        mirror, expected = x.conjugate().variables[0], rate.conjugate()
        if not is_rounding(whole.setdefault(mirror, expected) - expected, [expected], pairs):
            raise ps.PoissonError(
                f"the rate of {mirror} must be the conjugate of that of {x}; "
                "declare complex variables with poisson.conjugate_variables()"
            )
    return whole


class _System(AboutEquilibrium):
    def rates(self, local: Sequence[ps.Series]) -> Field:
        return dict(zip(self.shift.new, local, strict=True))

    def normalise(self, local: Sequence[ps.Series], stages: Checkpoint) -> OfSystem:
        modes, last = SystemInModes(self.rates(local), self.shift.small), self.shift.degree
        system, linear, units = dict(modes.system), modes.linear, modes.units
        equation, forms = modes.equation(self.resonances, self.tolerance)
        refusal = _unknown_divisor(equation, forms, system, last)

        def solve(known: Field, degree: int, sides: Sides) -> dict[ps.Variable, Split]:
            splits, size = {}, cache(partial(modes.relative_size, sides))
            for u, f in known.items():
                less, scale = tuple(form.get(u, 0) for form in forms), lambda u=u: size() * units[u]
                kept, solution = equation.polynomial(f, forms, degree, scale, less)
                splits[u] = Split(kept, -ps.I * solution)  # an eigenvalue is i times a frequency
            return splits

        unknown: Field = {}
        if any(f.limits for f in system.values()):
            # Unknown linear terms change the modes and their rates, and so every degree.
            splits = solve({u: f - f for u, f in system.items()}, 1, {})
            unknown = {u: split.solution for u, split in splits.items()}
            higher = {u: f - linear[u] for u, f in system.items()}
            for u, f in higher.items():
                system[u] += along(unknown, f) + ps.total(unknown[u] * g for g in higher.values())
        if modes.may_differ_by_release:
            stages = stages.within("balanced")
        if lowest_precision(system.values()):  # the rounding of each degree depends on the last
            stages = stages.within(f"to-{last}")
        degrees, saved = range(2, last + 1), WithDivisors(stages, [equation])
        rates, near = normalise_system(system, linear, Grading.total(system), degrees, solve, saved)
        rates = {u: rate + (system[u] - system[u]) for u, rate in rates.items()}
        changes = [self.shift, modes.change, replace(near, linear=unknown).unless(refusal)]
        normal_form = modes.in_polar_form(rates)
        constants = modes.constants(normal_form, rates)
        derivation = Derivation(changes, [equation], constants, chart=modes.chart, system=rates)
        return Normalisation(normal_form, derivation)


def _unknown_divisor(
    equation: HomologicalEquation, forms: Forms, system: Field, degree: int
) -> str | None:
    """Look for a frequency that lies wholly past a limit. Unknown terms over it need not be small.

    Raise an error if they can reach the normal form, and else return the one for the change.
    """
    uncertain = [j for j, form in enumerate(forms) if any(system[u].limits for u in form)]
    for n, u in product(range(1, degree + 1), system if uncertain else ()):
        every = of_monomials(forms, n, tuple(form.get(u, 0) for form in forms))
        if k := equation.vanishing(k for k in every if any(k[j] for j in uncertain)):
            reason = equation.past_the_limit(k, ps.total(system.values()).limits)
            if n < degree:
                raise ps.LimitError(reason)
            return reason
    return None
