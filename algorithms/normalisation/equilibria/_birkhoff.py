"""Birkhoff's normal form of a Hamiltonian about an equilibrium.

A linear canonical change (`_modes.py`) brings the quadratic part to a sum of modes,

    H_2 = sum of lambda_j x_j y_j / {x_j, y_j}.

The bracket with H_2 multiplies the monomial x^a y^b by (a - b) . lambda. So a Lie series removes
every monomial for which that divisor is not zero, degree by degree (`_birkhoff_degrees.py`).
Those with a = b stay, and are functions of the actions.
"""

from collections.abc import Sequence

import poisson as ps
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation.changes import Shift
from algorithms._perturbation.forcing import read_forcing
from algorithms._perturbation.homological import HomologicalEquation, WithDivisors
from algorithms._perturbation.lattice import Combinations, of_monomials, read_combinations
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field, PhaseSpace, require_unused
from algorithms.normalisation._bounds import optional_bits, read_order, require_room_for_degree
from algorithms.normalisation.equilibria._birkhoff_change import BirkhoffChange
from algorithms.normalisation.equilibria._birkhoff_degrees import Degrees
from algorithms.normalisation.equilibria._eigenvalues import may_differ_by_release
from algorithms.normalisation.equilibria._equilibrium import AboutEquilibrium, with_limits_of
from algorithms.normalisation.equilibria._expanded_modes import expanded_modes
from algorithms.normalisation.equilibria._forced_hamiltonian import ForcedHamiltonian
from algorithms.normalisation.equilibria._mode_variables import ModeVariables
from algorithms.normalisation.results._result import Canonical, Derivation, Normalisation
from poisson.internal.types import ByVariable, Real, SeriesLike, Variables


def birkhoff(
    hamiltonian: SeriesLike,
    coordinates: Variables,
    momenta: Variables,
    *,
    degree: int,
    at: ByVariable[SeriesLike] | None = None,
    forcing: ByVariable[SeriesLike] | None = None,
    resonances: Combinations = (),
    tolerance: Real = 0,
    precision: int | None = None,
    checkpoint: Folder = None,
) -> Canonical:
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

    `forcing={theta: nu}` says that H holds the time through angles with the constant rates nu. A
    generator W then adds -nu . dW/dtheta to the Hamiltonian, and the divisors are
    k . omega + l . nu. Forced terms of degree 1 and 2 must be small in a parameter in which H is
    limited. They give the forced solution and Floquet's exponents, as series in it. The generator
    starts at degree 1, and the orders of each degree act in turn. A resonance has integers for the
    modes and then for the forcing angles, and a point gives those angles as parameters.

    Each finished degree is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al, poisson as ps
    >>> q, p = ps.angles("q"), ps.variables("p")
    >>> al.birkhoff(p**2 / 2 + 1 - ps.cos(q), [q], [p], degree=6).normal_form
    I1 - I1^2/16 - I1^3/256 + O(I1^4)
    >>> theta, (x, e) = ps.angles("theta"), ps.variables("x e")
    >>> mathieu = (p**2 + (1 + e * ps.cos(theta)) * x**2).truncate(3, e) / 2
    >>> al.birkhoff(mathieu, [x], [p], degree=2, forcing={theta: 3}).frequencies
    {phi1: 1 + e^2/20 + O(I1^(1/2)) + O(e^4)}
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
    bits = optional_bits(precision)
    require_room_for_degree([given], space.pairs, 2, last, bits)
    parts = {"the Hamiltonian": given}, shift, resonances, tolerance
    rates = read_forcing(forcing, space.variables, given)
    problem = ForcedHamiltonian(*parts, rates) if rates else _Hamiltonian(*parts)
    pairs = space._asdict()
    return problem.solve(bits, checkpoint, "birkhoff", hamiltonian=given, **pairs, degree=last)


class _Hamiltonian(AboutEquilibrium):
    @property
    def space(self) -> PhaseSpace:
        return PhaseSpace.of_variables(self.shift.new)

    def rates(self, local: Sequence[ps.Series]) -> Field:
        return self.space.field(local[0])

    def normalise(self, local: Sequence[ps.Series], stages: Checkpoint) -> Canonical:
        (hamiltonian,), shift, space = local, self.shift, self.space
        constant, linear, quadratic = (shift.small.part(hamiltonian, k) for k in range(3))
        modes = ModeVariables(expanded_modes(quadratic, space), space)
        require_unused([*modes.real.variables, *modes.actions, *modes.angles], local, shift.new)
        frequencies = {x: with_limits_of(f, quadratic) for x, f in modes.frequencies.items()}
        kept = read_combinations(self.resonances, modes.angles)
        equation = HomologicalEquation(frequencies, kept, self.tolerance, units=modes.units)
        if may_differ_by_release(modes.eigenvalues, (mode.of_x for mode in modes.modes)):
            stages = stages.within("balanced")
        higher = modes.from_old(hamiltonian - constant - linear - quadratic)
        unknown, refusal = ps.Series(0), None
        if higher.limits:  # unknown quadratic terms change the modes, and so every degree
            refusal = _unknown_divisor(equation, modes, shift.degree, higher)
            _, unknown = equation.polynomial(
                modes.from_old(quadratic - quadratic, 2), modes.forms, 2
            )
        degrees = Degrees(higher, unknown, modes, equation, shift.degree)
        orders, saved = range(3, shift.degree + 1), WithDivisors(stages, [equation])
        solve_by_orders("Birkhoff's method", orders, degrees.solve, degrees.accept, saved, "degree")
        normal_form, polar = modes.normal_form(degrees.kept, shift.degree)
        change = BirkhoffChange(modes, degrees.generators, unknown, shift.degree)
        derivation = Derivation(
            changes=[shift, change.unless(refusal)],
            equations=[equation],
            constants=modes.constants(equation.conserved),
            space=polar,
            chart=modes.chart(),
            regular=modes.real,
            may_have_lost_digits=degrees.may_have_lost_digits(),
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
