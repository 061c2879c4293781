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

_FEW_ROWS = 3  # up to which two sums of the rows cost no less than the rows themselves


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
) -> LieTransform:
    """Normalise the Hamiltonian whose orders are `parts`. `bracket_with(W)` takes f to {f, W}."""
    triangle, new, generators = form(parts[0]), [parts[0]], list[ps.Series]()

    def solve_order(n: int) -> list[Any]:
        known = triangle.extend(parts[n])
        return [known, list(solve(known, generators)), triangle.newest()]

    def accept(n: int, stage: list[Any]) -> None:
        known, (kept, solution), newest = stage
        triangle.restore(newest)
        new.append(kept)
        generators.append(triangle.weight() * solution)
        if n < len(parts) - 1:
            triangle.close(bracket_with(generators[-1]), kept - known)

    solve_by_orders(title, range(1, len(parts)), solve_order, accept, stages)
    return LieTransform(new, generators)


def closed_lie_transform(
    title: str,
    parts: Sequence[ps.Series],
    solve: Solver,
    bracket_with: Callable[[ps.Series], Flow],
    stages: Stages,
    simplify: Flow,
) -> LieTransform:
    """Do the same in Hori's form, for closed forms, which the function `simplify` makes canonical.

    The solver may find K_n but no W_n. That is enough at the last order, and at any other it must
    raise an error. The last two orders cost most, and are formed only as far as the result needs.

    A stage holds known_n, K_n, a list with W_n if that was found, and the newest entries of the
    triangle: all, or three that serve one more order, or none.
    """
    triangle, last = HoriTriangle(parts[0], (), simplify), len(parts) - 1
    new, generators, fresh = [parts[0]], list[ps.Series](), set[int]()

    def solve_order(n: int) -> list[Any]:
        if n == last:
            known, newest = triangle.finish(parts[n]), []
        elif n == last - 1 and n > _FEW_ROWS:
            known, newest = triangle.extend_briefly(parts[n]), triangle.newest()[:3]
        else:
            known, newest = triangle.extend(parts[n]), triangle.newest()
        kept, solution = solve(known, generators)
        fresh.add(n)
        return [known, kept, [] if solution is None else [solution], newest]

    def accept(n: int, stage: list[Any]) -> None:
        known, *answer, newest = stage
        kept, *found = answer[0] if len(answer) == 1 else [answer[0], *answer[1]]  # either layout
        if not found and n not in fresh:  # so that the solver gives its reason again
            found = [x for x in solve(known, generators)[1:] if x is not None]
        new.append(kept)
        generators.extend(found)
        if n == last:
            return
        if len(newest) > n or (newest and n == last - 1):
            triangle.restore([*newest, *[ps.Series(0)] * (n + 1 - len(newest))])
        else:
            triangle.extend(parts[n])
        triangle.close(bracket_with(generators[-1]), kept - known)

    solve_by_orders(title, range(1, len(parts)), solve_order, accept, stages)
    return LieTransform(new, generators)
