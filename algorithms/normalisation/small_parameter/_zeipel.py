"""Von Zeipel's method (Brumberg, chapter 8, §2)."""

from typing import Any

import poisson as ps
from algorithms._checkpoints import Folder
from algorithms._perturbation.homological import Split, WithDivisors, scale_of
from algorithms._perturbation.lie import CanonicalChange
from algorithms._perturbation.near_identity import displaced, inverse_shifts
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field
from algorithms._perturbation.stepwise import (
    by_direction,
    displaced_by_orders,
    inverse_by_orders,
    order_of_sum,
)
from algorithms.normalisation.results._pairs import Pair
from algorithms.normalisation.results._result import Normalisation
from algorithms.normalisation.small_parameter._perturbed import (
    Perturbed,
    choices_of,
    unknown_divisor,
)


def zeipel(
    hamiltonian: object,
    angles: Any,
    actions: Any,
    *,
    parameter: Any,
    order: int,
    fast: Any = None,
    resonances: Any = (),
    tolerance: object = 0,
    checkpoint: Folder = None,
) -> Normalisation:
    """Remove the fast angles from a Hamiltonian through an order, by a function in mixed variables.

    The generator S holds the old angles and the new actions: an old action is the new one plus
    dS/d(angle), and a new angle is the old one plus dS/d(action). New variables keep the old names.

    `parameter` is the small variable, a list of them, or a dictionary of their orders. `fast` lists
    the angles to remove; by default all. Terms stay whose arguments combine slow angles and
    `resonances`, each given as a series such as 2*l - g, or as integers for the angles. Any other
    term whose divisor is zero, or a number no larger than `tolerance`, raises a `DivisorError`.

    Each finished order is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al, poisson as ps
    >>> theta, (I, eps) = ps.angles("theta"), ps.variables("I eps")
    >>> rotor = al.zeipel(I**2 / 2 + eps * ps.cos(theta), [theta], [I], parameter=eps, order=2)
    >>> rotor.generator
    -eps*sin(theta)/I - eps^2*sin(2*theta)/(8*I^3) + O(eps^3)
    """
    problem = Perturbed.read(hamiltonian, angles, actions, parameter, order)
    inert, parts, equation = problem.split(fast, resonances, tolerance)
    doubt = unknown_divisor(equation, problem.hamiltonian, len(parts) - 1)
    grading, pairs, first = problem.grading, problem.space.pairs, problem.order + 1 - len(parts)
    normal, generators = [parts[0]], list[ps.Series]()
    stages = problem.checkpoint(
        checkpoint, "zeipel", hamiltonian, **choices_of(equation), unperturbed=parts[0]
    )

    def at_once(n: int) -> ps.Series:
        S = ps.total(generators)
        of_momenta = {p: S.diff(q) for q, p in pairs}
        of_coordinates = {q: S.diff(p) for q, p in pairs}
        sides = [
            (parts[0], {p: of_momenta[p] for p in problem.actions.values()}, n),
            (ps.total(parts[1:]), of_momenta, n - 1),
            (-ps.total(normal[1:]), of_coordinates, n - 1),
        ]
        known = ps.total(displaced(grading.cut(f, first + n), by, k) for f, by, k in sides)
        return grading.part(known, first + n)

    def by_orders(n: int) -> ps.Series:
        of_momenta = [{p: S.diff(q) for q, p in pairs} for S in generators]
        of_coordinates = [{q: S.diff(p) for q, p in pairs} for S in generators]
        old = order_of_sum([problem.of_actions(parts[0]), *parts[1:]], of_momenta, n)
        return old - order_of_sum([ps.Series(0), *normal[1:]], of_coordinates, n)

    def solved(n: int) -> Split:
        # H(q, P + dS/dq) = K(q + dS/dP, P), with the parts of order n in S and K still missing.
        known = by_orders(n) if problem.hamiltonian.limits else at_once(n)
        scale = scale_of(problem.space.products(zip(generators, reversed(parts[1:n]), strict=True)))
        return equation.periodic(known, scale)

    def accept(_: int, split: Split) -> None:
        kept, solution = split
        normal.append(kept)
        generators.append(-solution)

    saved = WithDivisors(stages, [equation])
    solve_by_orders("Von Zeipel's method", range(1, len(parts)), solved, accept, saved)
    change = MixedFunction.of_parts(generators, problem.space, grading)
    return problem.result([*inert, *normal], [change], [equation], doubt)


class MixedFunction(CanonicalChange):
    """The change that S(old coordinates, new momenta) generates, made explicit by reversion."""

    def _at_once(self, f: ps.Series, *, backward: bool) -> ps.Series:
        return displaced(f, self._shifts(backward), self.reach)

    def _by_orders(self, f: ps.Series, last: int, *, backward: bool) -> list[ps.Series]:
        return displaced_by_orders(f, self._shifts_by_orders(backward), min(last, self.reach))

    def _pairs(self, backward: bool) -> list[Pair]:
        """Return each variable that is implicit in this direction, with its partner."""
        return [(p, q) if backward else (q, p) for q, p in self.space.pairs]

    @by_direction
    def _shifts(self, backward: bool) -> Field:
        S, pairs = ps.total(self.parts), self._pairs(backward)
        solved = inverse_shifts({x: S.diff(y) for x, y in pairs}, self.grading, self.reach)
        slopes = {
            y: displaced(self.grading.cut(S.diff(x), self.reach), solved, self.reach - 1)
            for x, y in pairs
        }
        return {**solved, **slopes}

    @by_direction
    def _shifts_by_orders(self, backward: bool) -> list[Field]:
        pairs = self._pairs(backward)
        solved = inverse_by_orders([{x: S.diff(y) for x, y in pairs} for S in self.parts])
        slopes = {y: [S.diff(x) for S in self.parts] for x, y in pairs}
        return [
            {**shifts, **{y: order_of_sum(slope, solved, n) for y, slope in slopes.items()}}
            for n, shifts in enumerate(solved)
        ]
