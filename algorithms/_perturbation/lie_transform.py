"""The normalisation of a Hamiltonian by a Lie transform, in any algebra of functions.

Order n of the new Hamiltonian K is

    K_n = known_n + {H_0, W_n},

where known_n is what the triangle makes of H_1, ..., H_n and the generators W_1, ..., W_(n-1). This
is the homological equation. Its solver chooses K_n, as a rule the mean of known_n, and finds W_n.
In Deprit's form the bracket is divided by n, so there W_n is n times the solution.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import poisson as ps
from algorithms._perturbation.orders import Stages, solve_by_orders
from algorithms._perturbation.triangles import DepritTriangle, Flow, HoriTriangle

# From known_n and the lower generators, to K_n and the solution of the homological equation.
Solver: TypeAlias = Callable[[ps.Series, Sequence[ps.Series]], tuple[ps.Series, ps.Series | None]]


class LieTransform(NamedTuple):
    hamiltonian: list[ps.Series]  # K_0, K_1, ...
    generators: list[ps.Series]  # W_1, W_2, ...
    flows: list[Flow]  # the brackets with the generators of all but the last order


def lie_transform(
    title: str,
    parts: Sequence[ps.Series],
    solve: Solver,
    bracket_with: Callable[[ps.Series], Flow],
    stages: Stages,
    *,
    form: type[HoriTriangle | DepritTriangle] = HoriTriangle,
    in_closed_form: bool = False,
) -> LieTransform:
    """Normalise the Hamiltonian whose orders are `parts`. `bracket_with(W)` takes f to {f, W}.

    A solver that works `in_closed_form` may find K_n but no W_n, which is enough at the last order.
    Its stages therefore hold the solution in a list, which may be empty.
    """
    triangle, new, generators = form(parts[0]), [parts[0]], list[ps.Series]()

    def solve_order(n: int) -> list[Any]:
        known = triangle.extend(parts[n])
        kept, solution = solve(known, generators)
        found = [] if solution is None else [solution]
        return [known, *([kept, found] if in_closed_form else [[kept, *found]]), triangle.newest()]

    def accept(n: int, stage: list[Any]) -> None:
        known, *answer, newest = stage
        kept, *found = [answer[0], *answer[1]] if in_closed_form else answer[0]
        triangle.restore(newest)
        new.append(kept)
        generators.extend(triangle.weight() * solution for solution in found)
        if n < len(parts) - 1:
            if not found:
                raise ps.PoissonError(
                    f"the generator of order {n} has no closed form, and the next order needs it; "
                    "ask for a lower order"
                )
            triangle.close(bracket_with(generators[-1]), kept - known)

    solve_by_orders(title, range(1, len(parts)), solve_order, accept, stages)
    return LieTransform(new, generators, triangle.flows)
