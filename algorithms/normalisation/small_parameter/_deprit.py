"""Lie transforms, in the forms of Deprit (1969) and Hori (1966).

Order n of the new Hamiltonian K and of the generator W solve the homological equation

    K_n + frequencies . dW_n/d(angles) = known_n,

where known_n holds H_n and the brackets of the lower orders (`_perturbation/triangles.py`). K_n is
the mean of known_n over the fast angles. In Deprit's form, W_n is n times this solution.
"""

from typing import Literal

import poisson as ps
from algorithms._checkpoints import Folder
from algorithms._perturbation.canonical_changes import DepritTransform, LieSeries
from algorithms._perturbation.lattice import Combinations
from algorithms._perturbation.lie_transform import lie_transform
from algorithms._perturbation.triangles import DepritTriangle, HoriTriangle
from algorithms.normalisation.results._result import Canonical
from algorithms.normalisation.small_parameter._perturbed import Elimination, Perturbed
from poisson.internal.types import ByVariable, Real, SeriesLike, Variables, Weights


def deprit(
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
    form: Literal["deprit", "hori"] = "deprit",
    e_order: int | None = None,
    checkpoint: Folder = None,
) -> Canonical:
    """Remove the fast angles from a Hamiltonian through an order, by a Lie transform.

    The generator W starts at the first order in the parameter eps. The old variables x follow
    eps dx/d(eps) = {x, W} from the new ones at eps = 0. In Hori's form they are exp(L) of the new
    ones, with L f = {f, W}. The new variables keep the old names. For the arguments, see `zeipel`.

    >>> import algorithms as al, poisson as ps
    >>> theta, (I, eps) = ps.angles("theta"), ps.variables("I eps")
    >>> rotor = al.deprit(I**2 / 2 + eps * ps.cos(theta), [theta], [I], parameter=eps, order=4)
    >>> rotor.normal_form
    I^2/2 + eps^2/(4*I^2) + 5*eps^4/(64*I^6) + O(eps^5)
    >>> clock, nu = ps.angles("clock"), ps.variables("nu")
    >>> wave = I**2 / 2 + eps * ps.cos(theta - clock)
    >>> al.deprit(wave, [theta], [I], parameter=eps, order=2, forcing={clock: nu}).normal_form
    I^2/2 + eps^2/(4*(I - nu)^2) + O(eps^3)
    """
    if form not in ("deprit", "hori"):
        raise ps.PoissonError(f"the form is 'deprit' or 'hori', not {form!r}")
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
    normal, generators = lie_transform(
        "Lie transform",
        elimination.parts,
        elimination.solve,
        problem.space.bracket_with,
        elimination.stages(checkpoint, "deprit", form=form),
        form=HoriTriangle if form == "hori" else DepritTriangle,
    )
    kind = LieSeries if form == "hori" else DepritTransform
    return elimination.result(normal, generators, kind)
