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


def lie_transform(
    title: str,
    parts: Sequence[ps.Series],
    solve: Solver,
    bracket_with: Callable[[ps.Series], Flow],
    stages: Stages,
    *,
    form: type[HoriTriangle | DepritTriangle] = HoriTriangle,
    simplify: Flow | None = None,
) -> LieTransform:
    """Normalise the Hamiltonian whose orders are `parts`. `bracket_with(W)` takes f to {f, W}.

    Closed forms come with the function that will `simplify` them. Their solver may find K_n but no
    W_n, which is enough at the last order, and must raise an error at any other.

    A stage holds known_n, K_n, the solution, and the newest entry of each row of the triangle. For
    closed forms the solution is in a list, which may be empty, and the last order has no rows.
    """
    triangle = form(parts[0], (), simplify or ps.Series)
    new, generators, last = [parts[0]], list[ps.Series](), len(parts) - 1
    fresh: set[int] = set()

    def solve_order(n: int) -> list[Any]:
        is_quick = simplify is not None and n == last
        known = triangle.finish(parts[n]) if is_quick else triangle.extend(parts[n])
        kept, solution = solve(known, generators)
        fresh.add(n)
        if simplify is None:
            return [known, [kept, solution], triangle.newest()]
        found = [] if solution is None else [solution]
        return [known, kept, found, [] if is_quick else triangle.newest()]

    def accept(n: int, stage: list[Any]) -> None:
        known, *answer, newest = stage
        kept, *found = answer[0] if len(answer) == 1 else [answer[0], *answer[1]]
        if not found and n not in fresh:  # so that the solver gives its reason again
            found = [x for x in solve(known, generators)[1:] if x is not None]
        if newest:
            triangle.restore(newest)
        elif n < last:
            triangle.extend(parts[n])
        new.append(kept)
        generators.extend(triangle.weight(n) * solution for solution in found)
        if n < last:
            triangle.close(bracket_with(generators[-1]), kept - known)

    solve_by_orders(title, range(1, len(parts)), solve_order, accept, stages)
    return LieTransform(new, generators)
