"""Lie transforms, in the forms of Deprit (1969) and Hori (1966)."""

from collections.abc import Sequence
from typing import Any, Literal

import poisson as ps
from algorithms._checkpoints import Folder
from algorithms._perturbation.homological import Split, WithDivisors, scale_of
from algorithms._perturbation.lie import CanonicalChange, LieSeries
from algorithms._perturbation.lie_transform import lie_transform
from algorithms._perturbation.triangles import DepritTriangle, HoriTriangle
from algorithms.normalisation.results._result import Normalisation
from algorithms.normalisation.small_parameter._perturbed import (
    Perturbed,
    choices_of,
    unknown_divisor,
)


def deprit(
    hamiltonian: object,
    angles: Any,
    actions: Any,
    *,
    parameter: Any,
    order: int,
    fast: Any = None,
    resonances: Any = (),
    tolerance: object = 0,
    form: Literal["deprit", "hori"] = "deprit",
    checkpoint: Folder = None,
) -> Normalisation:
    """Remove the fast angles from a Hamiltonian through an order, by a Lie transform.

    The generator W starts at the first order in the parameter eps. The old variables x follow
    eps dx/d(eps) = {x, W} from the new ones at eps = 0. In Hori's form they are exp(L) of the new
    ones, with L f = {f, W}. The new variables keep the old names. For the arguments, see `zeipel`.

    >>> import algorithms as al, poisson as ps
    >>> theta, (I, eps) = ps.angles("theta"), ps.variables("I eps")
    >>> rotor = al.deprit(I**2 / 2 + eps * ps.cos(theta), [theta], [I], parameter=eps, order=4)
    >>> rotor.normal_form
    I^2/2 + eps^2/(4*I^2) + 5*eps^4/(64*I^6) + O(eps^5)
    """
    if form not in ("deprit", "hori"):
        raise ps.PoissonError(f"the form is 'deprit' or 'hori', not {form!r}")
    problem = Perturbed.read(hamiltonian, angles, actions, parameter, order)
    inert, parts, equation = problem.split(fast, resonances, tolerance)
    doubt = unknown_divisor(equation, problem.hamiltonian, len(parts) - 1)
    stages = problem.checkpoint(
        checkpoint, "deprit", hamiltonian, form=form, **choices_of(equation), unperturbed=parts[0]
    )

    def solve(known: ps.Series, generators: Sequence[ps.Series]) -> Split:
        pairs = zip(generators, parts[len(generators) : 0 : -1], strict=True)
        return equation.periodic(known, scale_of(problem.space.products(pairs)))

    normal, generators, _ = lie_transform(
        "Lie transform",
        parts,
        solve,
        problem.space.bracket_with,
        WithDivisors(stages, [equation]),
        form=HoriTriangle if form == "hori" else DepritTriangle,
    )
    kind = LieSeries if form == "hori" else DepritTransform
    change = kind.of_parts(generators, problem.space, problem.grading)
    return problem.result([*inert, *normal], [change], [equation], doubt)


class DepritTransform(CanonicalChange):
    """The flow in eps of a generator that itself depends on eps."""

    def _at_once(self, f: ps.Series, *, backward: bool) -> ps.Series:
        return ps.total(self._by_orders(f, self.reach, backward=backward))

    def _by_orders(self, f: ps.Series, last: int, *, backward: bool) -> list[ps.Series]:
        flows, parts = self._flows(f)[:last], [f]
        if not backward:
            triangle = DepritTriangle(f, flows)
            return [f, *(triangle.extend(ps.Series(0)) for _ in flows)]
        # The result g is constant along the flow: eps dg/d(eps) + {g, W} = 0.
        for n in range(1, len(flows) + 1):
            earlier = zip(flows, reversed(parts), strict=False)
            parts.append(-ps.total(flow(g) for flow, g in earlier) / n)
        return parts
