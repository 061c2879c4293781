"""The Lie transforms that remove a perturber's period, the node or the perigee.

Let the angle first move at the order d of the mean Hamiltonian K. The lower orders commute with the
generator, and K_d takes the place of Kepler's Hamiltonian:

    (the rates under K_d) . dW_j/d(angles) = known_(d + j) - K_(d + j).

So dividing by the rates costs d orders. K must hold no angle through the order d.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import poisson as ps
from algorithms._arguments import listed
from algorithms._closed_forms.algebra import simplify
from algorithms._closed_forms.averaging import Averaging, free_of
from algorithms._closed_forms.variables import M, h, s, u
from algorithms._perturbation import lattice
from algorithms._perturbation.lie_transform import closed_lie_transform
from algorithms._perturbation.orders import NamedStages
from algorithms.orbit._flow import Flow, SlowBracket, delaunay_slope
from algorithms.orbit._problem import Problem
from algorithms.orbit._transforms import Transform
from poisson.internal import lattices
from poisson.internal.algebra import Frequencies, TermClasses


class TooFewOrders(Exception):
    """The rate of an angle is of so high an order that the Hamiltonian must be derived further."""

    def __init__(self, needed: int) -> None:
        self.needed = needed


def in_partial_fractions(x: ps.Series) -> ps.Series:
    """Put the divisors in partial fractions, and keep the factor s^m of each harmonic m u."""
    if h in x.variables:  # whose factors 1 + cos i and 1 - cos i would be lost
        return x
    classes = TermClasses(x, [{u: 1}])
    return ps.total(
        (part / s ** abs(m)).reduce() * s ** abs(m)
        for (m,), part in zip(classes.keys, classes.parts(), strict=True)
    )


@dataclass
class _Equation:
    """The homological equation of the `chosen` angles, among those that move at these `rates`.

    Terms that hold a `faster` angle are resonant ones, and stay.
    """

    problem: Problem
    chosen: Sequence[ps.Variable]
    rates: Mapping[ps.Variable, ps.Series]
    faster: Sequence[ps.Variable]
    last: int
    refusal: str | None = field(default=None, init=False)

    def solve(
        self, known: ps.Series, lower: Sequence[ps.Series]
    ) -> tuple[ps.Series, ps.Series | None]:
        problem, x = self.problem, free_of(known, self.faster)
        x -= free_of(x, self.chosen)
        averaging = Averaging("f", problem.e_order, list(problem.grading.weights))
        found, waves = averaging.separated(
            x, problem.perturbers, self._moving, problem.notation.to_public
        )
        if found.refusal and len(lower) + 1 < self.last:
            raise ps.PoissonError(found.refusal)
        self.refusal = found.refusal

        classes = TermClasses.by_harmonic(waves, problem.angles)
        periodic = classes.selected(list(map(self._is_removed, classes.keys)))
        kept = known - x + found.mean + waves - periodic
        solution = simplify(found.integral + _Rates(self.rates, problem).integral(periodic))
        if list(self.rates) == [u]:
            kept, solution = in_partial_fractions(kept), in_partial_fractions(solution)
        return kept, None if found.refusal else solution

    def _is_removed(self, k: lattices.Vector) -> bool:
        is_chosen = any(j and x in self.chosen for j, x in zip(k, self.problem.angles, strict=True))
        return is_chosen and any(lattices.dot(k, j) for j in self._conserved)

    @cached_property
    def _conserved(self) -> list[lattices.Vector]:
        return lattices.orthogonal(self.problem.resonances, len(self.problem.angles))

    @cached_property
    def _moving(self) -> dict[ps.Variable, ps.Series]:
        """The rates, with the angles of the resonances: their harmonics too must be told apart."""
        return dict.fromkeys(_resonant_angles(self.problem), ps.Series(0)) | dict(self.rates)


class _Rates(Frequencies):
    def __init__(self, rates: Mapping[ps.Variable, ps.Series], problem: Problem) -> None:
        super().__init__(rates)
        self._problem = problem

    def refusal(self, k: lattices.Vector) -> ps.DivisorError:
        argument = lattice.combined(k, list(map(self._problem.shown, self.angles)))
        return ps.DivisorError(
            f"the argument {argument} does not move at the order at which its angles do; "
            "keep its terms by adding it to `resonances`"
        )


def _resonant_angles(problem: Problem) -> list[ps.Variable]:
    return [x for j, x in enumerate(problem.angles) if any(k[j] for k in problem.resonances)]


def without_long_periods(
    problem: Problem, parts: Sequence[ps.Series], periodic_order: int, stages: NamedStages
) -> Iterator[tuple[list[ps.Series], Transform, int]]:
    """Yield the orders of K after each transform, with that and the order of its rates."""
    # An angle of the force may be absent from these orders, yet give periodic terms by the next.
    keplerian = problem.notation.keplerian
    own = {u: keplerian["omega"], h: keplerian["Omega"]}
    held = {x for x in problem.angles if own.get(x, x) in problem.R.variables}
    parts, count = list(parts), 0
    for group in problem.removals:
        waiting = [x for x in group if x in held]
        while waiting:
            first, equation = _equation_of(problem, parts, waiting, held)
            if first + periodic_order >= len(parts):
                raise TooFewOrders(first + periodic_order)
            names = [{u: "perigee", h: "node"}.get(x, "turning angle") for x in equation.chosen]
            name = "perigee" if names == ["perigee"] and not count else f"angles{count + 1}"
            parts[first:], generators = closed_lie_transform(
                f"Removing the {listed(names)}",
                parts[first:],
                equation.solve,
                partial(SlowBracket, momenta=problem.momenta),
                stages.within(name),
                simplify,
            )
            flow_of = partial(Flow.of_generator, momenta=problem.momenta)
            yield list(parts), Transform(generators, flow_of, equation.refusal), first
            held -= set(equation.chosen) - set(_resonant_angles(problem))
            waiting, count = [x for x in waiting if x not in equation.chosen], count + 1


def _equation_of(
    problem: Problem,
    parts: Sequence[ps.Series],
    waiting: Sequence[ps.Variable],
    held: Collection[ps.Variable],
) -> tuple[int, _Equation]:
    """Find the lowest order at which any of these angles moves."""
    faster, names = [M, *problem.fast], listed(map(problem.shown, waiting))
    for order, part in enumerate(parts[1:], start=1):
        if with_angles := part - free_of(part, problem.angles):
            term = problem.notation.to_public(with_angles).terms()[0].unit
            raise ps.PoissonError(
                f"{names} cannot be removed: at the order {order} the mean Hamiltonian has the "
                f"term {term}, and no lower order makes {names} move. If the term is smaller "
                "than that motion, give it a higher order in `parameter`. If not, leave "
                f"{names} out of `remove`, and the propagator integrates the mean equations"
            )
        rates = {u: delaunay_slope(part, "G"), h: delaunay_slope(part, "H")}
        rates |= {x: part.diff(momentum) for x, momentum in problem.momenta.items()}
        rates = {x: rate for x, rate in rates.items() if rate and x in held and x not in faster}
        if chosen := [x for x in waiting if x in rates]:
            return order, _Equation(problem, chosen, rates, faster, len(parts) - 1 - order)
        if skipped := [x for x in rates if x not in _resonant_angles(problem)]:
            raise ps.PoissonError(
                f"{problem.shown(skipped[0])} moves faster than {names}, so it must come before "
                f"{names} in `remove`"
            )
        faster += rates
    raise ps.PoissonError(
        f"{names} cannot be removed, for it does not move through the order {len(parts) - 1}"
    )
