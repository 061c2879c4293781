"""The normalisation of a system that need not be canonical (Brumberg, chapters 4, §2, and 8, §1).

The change x + s(x) turns the rates F into the rates G if

    F(x + s) = G + (ds/dx) G.

At degree n the unknowns G_n and s_n stand only beside the unperturbed rates F_0:

    G_n + (ds_n/dx) F_0 - (dF_0/dx) s_n = degree n of F(x + s) - (ds/dx) G,

with the lower degrees of s and G on the right. The caller solves this homological equation.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import poisson as ps
from algorithms._checkpoints import NO_CHECKPOINT
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import Split
from algorithms._perturbation.near_identity import NearIdentity, displaced, order_of_sum
from algorithms._perturbation.orders import Stages, solve_by_orders
from algorithms._perturbation.phase_space import Field, along

# The two terms of the right side, for each variable. Their size tells a true term from rounding.
Sides: TypeAlias = Mapping[ps.Variable, Sequence[ps.Series]]
# From the right sides, their degree and their two terms, to G_n and s_n for each variable.
Solver: TypeAlias = Callable[[Field, int, Any], Mapping[ps.Variable, Split]]


def normalise_system(
    system: Field,
    unperturbed: Field,
    grading: Grading,
    degrees: range,
    solve: Solver,
    stages: Stages = NO_CHECKPOINT,
    *,
    by_orders: bool = False,
) -> tuple[Field, NearIdentity]:
    """Return the new rates G, and the change x + s.

    Taylor's series is formed `by_orders` if asked, and wherever the system has a limit of its own.
    """
    rates, shifts = dict(unperturbed), dict.fromkeys(system, ps.Series(0))
    rate_parts, shift_parts = list[Field](), list[Field]()
    by_orders = by_orders or any(map(grading.other_limits, system.values()))

    def at_once(x: ps.Variable, n: int) -> tuple[ps.Series, ps.Series]:
        old = displaced(grading.cut(system[x], n), shifts, n - 1)
        return grading.part(old, n), grading.part(along(rates, shifts[x], grading.unknown(n)), n)

    def in_turn(x: ps.Variable, n: int) -> tuple[ps.Series, ps.Series]:
        """The same, where a sum would cut the lower orders down to the limits of the higher."""
        given = [unperturbed[x], *(grading.part(system[x], j) for j in range(degrees.start, n + 1))]
        pairs = zip(rate_parts, reversed(shift_parts), strict=True)
        new = ps.total(along(rate, shift[x]) for rate, shift in pairs)
        return order_of_sum(given, shift_parts, len(shift_parts) + 1), new

    def solve_degree(n: int) -> list[Split]:
        sides = {x: (in_turn if by_orders else at_once)(x, n) for x in system}
        splits = solve({x: old - new for x, (old, new) in sides.items()}, n, sides)
        return [splits[x] for x in system]

    def accept(n: int, splits: list[Split]) -> None:
        found = dict(zip(system, splits, strict=True))
        rate_parts.append({x: kept for x, (kept, _) in found.items()})
        shift_parts.append({x: grading.homogeneous(s, n) for x, (_, s) in found.items()})
        for x in system:
            rates[x] += rate_parts[-1][x]
            shifts[x] += shift_parts[-1][x]

    solve_by_orders("Normalising the system", degrees, solve_degree, accept, stages)
    for x, f in unperturbed.items():
        rates[x] = grading.normal_form([f, *(part[x] for part in rate_parts)], degrees.start - 1)
    return rates, NearIdentity(tuple(system), shift_parts, grading, degrees)
