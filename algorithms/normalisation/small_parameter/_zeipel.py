"""Von Zeipel's method (Brumberg, chapter 8, §2).

A function S of the old angles q and the new actions P turns H into K if

    H(q, P + dS/dq) = K(q + dS/dP, P).

Order n of this is K_n - frequencies . dS_n/dq = known_n, where known_n is order n of the left side
less the right, formed without S_n and K_n. K_n is the mean of known_n over the fast angles.
"""

import poisson as ps
from algorithms._checkpoints import Folder
from algorithms._perturbation.canonical_changes import MixedFunction
from algorithms._perturbation.homological import Split
from algorithms._perturbation.lattice import Combinations
from algorithms._perturbation.near_identity import order_of_sum
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field
from algorithms.normalisation.results._result import Canonical
from algorithms.normalisation.small_parameter._perturbed import (
    Elimination,
    Perturbed,
)
from poisson.internal.types import ByVariable, Real, SeriesLike, Variables, Weights


def zeipel(
    hamiltonian: SeriesLike,
    angles: Variables,
    actions: Variables,
    *,
    parameter: Weights,
    order: int,
    fast: Variables | None = None,
    forcing: ByVariable[SeriesLike] | None = None,
    resonances: Combinations = (),
    tolerance: Real = 0,
    e_order: int | None = None,
    checkpoint: Folder = None,
) -> Canonical:
    """Remove the fast angles from a Hamiltonian through an order, by a function in mixed variables.

    The generator S holds the old angles and the new actions: an old action is the new one plus
    dS/d(angle), and a new angle is the old one plus dS/d(action). New variables keep the old names.

    `parameter` is the small variable, a list of them, or a dictionary of their orders. `fast` lists
    the angles to remove; by default all. Terms stay whose arguments combine slow angles and
    `resonances`, each given as a series such as 2*l - g, or as integers for the angles. Any other
    term whose divisor is zero, or a number no larger than `tolerance`, raises a `DivisorError`.

    `forcing={theta: nu}` says that H holds the time through angles with the constant rates nu. Then
    K = H + nu . dS/dtheta, and a divisor is k . frequencies + l . nu. These angles come last
    in a resonance, may be listed in `fast`, and are parameters of the transformations.

    The Hamiltonian may hold the closed forms of a `kp.Orbit`, whose mean anomaly is one of the
    angles. Terms with no closed integral are named in an error, or expanded through e^e_order.

    Each finished order is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al, poisson as ps
    >>> theta, (I, eps) = ps.angles("theta"), ps.variables("I eps")
    >>> rotor = al.zeipel(I**2 / 2 + eps * ps.cos(theta), [theta], [I], parameter=eps, order=2)
    >>> rotor.generator
    -eps*sin(theta)/I - eps^2*sin(2*theta)/(8*I^3) + O(eps^3)
    """
    problem = Perturbed(
        hamiltonian,
        angles,
        actions,
        parameter,
        order,
        takes_closed_forms=True,
        e_order=e_order,
        forcing=forcing,
    )
    elimination = Elimination(problem, fast, resonances, tolerance)
    parts, normal, generators = elimination.parts, list[ps.Series](), list[ps.Series]()
    dS_dq, dS_dP = list[Field](), list[Field]()  # by order, as shifts of the momenta and the angles

    def solve(n: int) -> Split:
        old = order_of_sum([problem.of_actions(parts[0]), *parts[1:]], dS_dq, n)
        return elimination.solve(old - order_of_sum([ps.Series(0), *normal], dS_dP, n), generators)

    def accept(_: int, split: Split) -> None:
        kept, solution = split
        normal.append(kept)
        generators.append(S := -solution)
        dS_dq.append({p: S.diff(q) for q, p in problem.space.pairs})
        dS_dP.append({q: S.diff(p) for q, p in problem.space.pairs})

    stages = elimination.stages(checkpoint, "zeipel")
    solve_by_orders("Von Zeipel's method", range(1, len(parts)), solve, accept, stages)
    return elimination.result([parts[0], *normal], generators, MixedFunction)
