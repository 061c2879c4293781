"""Arnold's method for degenerate systems (Brumberg, chapter 8, §4)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import poisson as ps
from algorithms._checkpoints import Folder
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, WithDivisors, scale_of
from algorithms._perturbation.lie import LieSeries, lie_series
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field, along
from algorithms._perturbation.triangles import HoriTriangle
from algorithms.normalisation.results._result import Normalisation
from algorithms.normalisation.small_parameter._perturbed import Perturbed, mean_of, unknown_divisor
from poisson.internal.algebra import may_hold, part_of_order

_ADVICE = "Arnold's method removes every angle, so keep it with deprit(..., resonances=[{k}])"


def arnold(
    hamiltonian: object,
    angles: Any,
    actions: Any,
    *,
    parameter: Any,
    order: int,
    tolerance: object = 0,
    checkpoint: Folder = None,
) -> Normalisation:
    """Remove fast and slow angles together from H0(I) + eps H1(I) + eps^m H2(I, angles).

    Each step is a Lie series whose divisors hold all the frequencies known so far. Where the slow
    frequencies are of order eps, it takes a remainder of order m to one of order 2m - 1; so their
    terms must start at m >= 2, and the change of variables is right to one order less than the
    normal form. The generator is the tuple of the steps. For the arguments, see `zeipel`.

    >>> import algorithms as al, poisson as ps
    >>> (l, g), (L, G, eps) = ps.angles("l g"), ps.variables("L G eps")
    >>> H = L + eps * G**2 / 2 + eps**2 * ps.cos(g)
    >>> al.arnold(H, [l, g], [L, G], parameter=eps, order=3).normal_form
    L + G^2*eps/2 + eps^3/(4*G^2) + O(eps^4)
    """
    problem = Perturbed.read(hamiltonian, angles, actions, parameter, order)
    grading, last, turning = problem.grading, problem.order, list(problem.actions)
    current = grading.cut(problem.hamiltonian, last)
    held = [x for x in turning if may_hold(ps.Series(hamiltonian), x)]
    problem.frequencies(grading.part(current, 0))
    generators, equations, loss = list[ps.Series](), list[HomologicalEquation](), 0
    stages = problem.checkpoint(checkpoint, "arnold", hamiltonian, order=last, tolerance=tolerance)

    # A bracket may cost a degree, so between steps a weighted limit follows the orders. The
    # divisors and the normal form take plain limits again, unless the user's own is weighted.
    names = {x.name for x in grading.weights}
    is_stepwise = bool(problem.hamiltonian.limits) and all(
        names.isdisjoint(limit.weights) for limit in problem.hamiltonian.limits
    )

    part = partial(part_of_order, weights=grading.weights) if is_stepwise else grading.part

    def through(f: ps.Series, end: int) -> ps.Series:
        if not is_stepwise:
            return grading.exact(f, end)
        return ps.total(part(f, n) for n in range(end + 1))

    def step(_: int) -> tuple[ps.Series, ps.Series]:
        """Return the generator, and the Hamiltonian after it."""
        periodic = current - mean_of(current, turning)
        start = grading.lowest(periodic)
        end = min(2 * start - 1, last)
        scale = scale_of(problem.space.products((x, problem.hamiltonian) for x in generators))
        solution = equations[-1].periodic(through(periodic, end), scale).solution
        gain = min(grading.lowest(solution), start)
        if gain < 1:
            raise ps.PoissonError(
                f"a term of order {start} has a frequency of no lower order, so it is not a "
                "perturbation; count it as of a higher order, or keep its angle with deprit()"
            )
        generator = grading.exact(solution, end)
        cleared = min(start + gain - 1, last)
        if is_stepwise:
            return generator, _by_orders(current, generator, problem, cleared)
        moved = lie_series(current, problem.space.field(generator), depth=last // gain)
        # What should have cancelled is removed, for divisors and rounding could hide a zero.
        gone = grading.exact(moved, cleared)
        return generator, (moved - (gone - mean_of(gone, turning))).reduce()

    def steps() -> Iterator[int]:
        nonlocal loss
        while periodic := current - (mean := mean_of(current, turning)):
            start = grading.lowest(periodic)
            end = min(2 * start - 1, last)
            # With Cartesian pairs beside the angles, only this check would object.
            frequencies = problem.frequencies(through(mean, end))
            frequencies = {
                x: rate if x in held else ps.Series(0) for x, rate in frequencies.items()
            }
            loss = _loss(frequencies, grading, last)
            cut = {
                x: grading.cut(rate, end + 2 * loss) if rate else rate
                for x, rate in frequencies.items()
            }
            equations.append(HomologicalEquation(cut, (), tolerance, _ADVICE))
            yield len(equations)

    def accept(_: int, stage: tuple[ps.Series, ps.Series]) -> None:
        nonlocal current
        generator, current = stage
        generators.append(generator)

    solve_by_orders(
        "Arnold's method", steps(), step, accept, WithDivisors(stages, equations), "step"
    )
    # Terms past the order, over a slow frequency, would come back within it.
    rates = problem.frequencies(grading.exact(current, last))
    rates = {x: rate if x in held else ps.Series(0) for x, rate in rates.items()}
    doubt = unknown_divisor(HomologicalEquation(rates, advice=_ADVICE), problem.hamiltonian, last)
    loss = max(loss, _loss(rates, grading, last)) if all(rates[x] for x in held) else last
    reach = max(last - loss, 0)
    changes = [
        LieSeries.of_function(x, problem.space, grading, reach)
        for x in generators or [ps.Series(0)]
    ]
    return problem.result(
        [part(current, n) for n in range(last + 1)],
        changes,
        equations or [HomologicalEquation(dict.fromkeys(turning, ps.Series(0)))],
        doubt,
    )


def _by_orders(
    hamiltonian: ps.Series, generator: ps.Series, problem: Perturbed, cleared: int
) -> ps.Series:
    """Take one step an order at a time. Through the order `cleared` it leaves just the mean."""
    grading, last = problem.grading, problem.order
    parts = [part_of_order(hamiltonian, n, grading.weights) for n in range(last + 1)]
    parts[0] = problem.of_actions(parts[0])
    flows = [
        partial(along, problem.space.field(grading.part(generator, n))) for n in range(1, last + 1)
    ]
    triangle = HoriTriangle(parts[0], flows)
    moved = [parts[0], *map(triangle.extend, parts[1:])]
    moved[: cleared + 1] = (mean_of(f, list(problem.actions)) for f in parts[: cleared + 1])
    return grading.of_orders([f.reduce() for f in moved], 0, kept=parts[0])


def _loss(frequencies: Field, grading: Grading, order: int) -> int:
    """Return the highest order at which a combination of the frequencies can begin."""
    unknown = grading.unknown(order) * ps.cos(ps.total(frequencies))
    known = {x: rate.without_limits() for x, rate in frequencies.items()}
    return order + 1 - int(unknown.time_integral(known, time="_time").limits[0].order)
