"""Arnold's method for degenerate systems (Brumberg, chapter 8, §4).

Write H as its mean K(I) over the angles, plus periodic terms R that start at order m. One step
solves

    dK/dI . dW/d(angles) = R    through order 2m - 1,

and replaces H by exp(L) H, with L f = {f, W}. The divisors hold every order of K that is known. So
they do not vanish for a slow angle, but they are small, and W starts at a lower order than R.
"""

from collections.abc import Iterator
from functools import partial

import poisson as ps
from algorithms._checkpoints import Folder
from algorithms._perturbation.canonical_changes import LieSeries
from algorithms._perturbation.grading import Grading
from algorithms._perturbation.homological import HomologicalEquation, WithDivisors, scale_of
from algorithms._perturbation.lie import flowed
from algorithms._perturbation.orders import solve_by_orders
from algorithms._perturbation.phase_space import Field
from algorithms._perturbation.triangles import HoriTriangle
from algorithms.normalisation.results._result import InSteps
from algorithms.normalisation.small_parameter._perturbed import Perturbed, mean_of, unknown_divisor
from poisson.internal.algebra import may_hold, part_of_order
from poisson.internal.types import Real, SeriesLike, Variables, Weights

_ADVICE = "Arnold's method removes every angle, so keep it with deprit(..., resonances=[{k}])"


def arnold(
    hamiltonian: SeriesLike,
    angles: Variables,
    actions: Variables,
    *,
    parameter: Weights,
    order: int,
    tolerance: Real = 0,
    checkpoint: Folder = None,
) -> InSteps:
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
    problem = Perturbed(hamiltonian, angles, actions, parameter, order)
    steps, grading, last = _Steps(problem, tolerance), problem.grading, problem.order
    saved = problem.checkpoint(checkpoint, "arnold", order=last, tolerance=tolerance)
    stages = WithDivisors(saved, steps.equations)
    solve_by_orders("Arnold's method", steps, steps.solve, steps.accept, stages, "step")
    # Terms past the order, over a slow frequency, would come back within it.
    rates = steps.frequencies(grading.exact(steps.hamiltonian, last))
    final = HomologicalEquation(rates, advice=_ADVICE)
    refusal = unknown_divisor(final, problem.hamiltonian, last)
    is_known = all(rates[x] for x in steps.held)
    reach = max(last - max(steps.loss, _loss(rates, grading, last)), 0) if is_known else 0
    generators = steps.generators or [ps.Series(0)]
    changes = [LieSeries.of_function(x, problem.space, grading, reach) for x in generators]
    orders = [steps.part(steps.hamiltonian, n) for n in range(last + 1)]
    return problem.result(orders, changes, steps.equations or [final], refusal)


class _Steps:
    """The Hamiltonian, as one step after another removes its periodic terms."""

    def __init__(self, problem: Perturbed, tolerance: SeriesLike) -> None:
        self.problem, self.tolerance, self.angles = problem, tolerance, list(problem.actions)
        self.grading = grading = problem.grading
        self.hamiltonian = grading.cut(problem.hamiltonian, problem.order)
        self.held = [x for x in self.angles if may_hold(problem.given, x)]
        self.frequencies(grading.part(self.hamiltonian, 0))  # checks that H0 has only actions
        self.generators, self.equations = list[ps.Series](), list[HomologicalEquation]()
        self.loss = 0  # the orders that the last step's divisors may cost
        # A bracket may cost a degree, so between steps a weighted limit follows the orders. The
        # divisors and the normal form take plain limits again, unless the user's own is weighted.
        limited = {name for limit in problem.hamiltonian.limits for name in limit.weights}
        self.is_by_orders = bool(limited) and limited.isdisjoint(map(str, grading.weights))
        by_weights = partial(part_of_order, weights=grading.weights)
        self.part = by_weights if self.is_by_orders else grading.part

    def frequencies(self, mean: ps.Series) -> Field:
        """Return the rates under a mean Hamiltonian. An angle that H lacks needs none."""
        rates = self.problem.frequencies(mean)
        return {x: rate if x in self.held else ps.Series(0) for x, rate in rates.items()}

    def __iter__(self) -> Iterator[int]:
        """Set up the equation of each step, while periodic terms are left, and yield its number."""
        grading, last = self.grading, self.problem.order
        while periodic := self.hamiltonian - (mean := mean_of(self.hamiltonian, self.angles)):
            self.periodic, self.start = periodic, grading.lowest(periodic)
            self.end = min(2 * self.start - 1, last)
            rates = self.frequencies(self._through_end(mean))
            self.loss = _loss(rates, grading, last)
            cut = {x: f and grading.cut(f, self.end + 2 * self.loss) for x, f in rates.items()}
            self.equations.append(HomologicalEquation(cut, (), self.tolerance, _ADVICE))
            yield len(self.equations)

    def solve(self, _: int) -> tuple[ps.Series, ps.Series]:
        """Return the generator that removes the orders from start to end, and the new H."""
        problem, grading = self.problem, self.grading
        scale = scale_of(problem.space.products((x, problem.hamiltonian) for x in self.generators))
        solution = self.equations[-1].periodic(self._through_end(self.periodic), scale).solution
        gain = min(grading.lowest(solution), self.start)
        if gain < 1:
            raise ps.PoissonError(
                f"a term of order {self.start} has a frequency of no lower order, so it is not a "
                "perturbation; count it as of a higher order, or keep its angle with deprit()"
            )
        generator = grading.exact(solution, self.end)
        cleared = min(self.start + gain - 1, problem.order)  # through which just the mean is left
        if self.is_by_orders:
            return generator, self._flowed_by_orders(generator, cleared)
        field = problem.space.field(generator)
        moved = flowed(self.hamiltonian, field, depth=problem.order // gain)
        # What should have cancelled is removed, for divisors and rounding could hide a zero.
        low = grading.exact(moved, cleared)
        return generator, (moved - (low - mean_of(low, self.angles))).reduce()

    def accept(self, _: int, step: tuple[ps.Series, ps.Series]) -> None:
        generator, self.hamiltonian = step
        self.generators.append(generator)

    def _through_end(self, f: ps.Series) -> ps.Series:
        if self.is_by_orders:
            return ps.total(self.part(f, n) for n in range(self.end + 1))
        return self.grading.exact(f, self.end)

    def _flowed_by_orders(self, generator: ps.Series, cleared: int) -> ps.Series:
        problem, orders = self.problem, range(self.problem.order + 1)
        parts = [self.part(self.hamiltonian, n) for n in orders]
        parts[0] = problem.of_actions(parts[0])
        flows = [problem.space.bracket_with(self.grading.part(generator, n)) for n in orders[1:]]
        moved = [parts[0], *map(HoriTriangle(parts[0], flows).extend, parts[1:])]
        moved[: cleared + 1] = (mean_of(f, self.angles) for f in parts[: cleared + 1])
        return self.grading.of_orders([f.reduce() for f in moved], 0, kept=parts[0])


def _loss(frequencies: Field, grading: Grading, order: int) -> int:
    """Return the highest order at which a combination of the frequencies can begin."""
    unknown = grading.unknown(order) * ps.cos(ps.total(frequencies))
    known = {x: rate.without_limits() for x, rate in frequencies.items()}
    return order + 1 - int(unknown.time_integral(known, time="_time").limits[0].order)
