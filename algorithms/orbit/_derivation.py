"""The transforms of an orbit theory in turn, and what they leave in the plain variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import poisson as ps
from algorithms._perturbation.orders import NamedStages
from algorithms.orbit._accelerations import averaged_acceleration, components
from algorithms.orbit._flow import Elements, mean_rates
from algorithms.orbit._long_periods import TooFewOrders, without_long_periods
from algorithms.orbit._problem import Problem
from algorithms.orbit._short_periods import eliminates_parallax, without_short_periods
from algorithms.orbit._transforms import Transform
from poisson.internal.algebra import as_approximate, divisors_of, with_limit


@dataclass(frozen=True, eq=False)
class Derivation:
    problem: Problem
    order: int
    periodic_order: int
    hamiltonian: ps.Series  # without the momenta of the turning angles
    short: Sequence[Transform]
    long: Sequence[Transform]
    divisor_order: int = 0  # the highest order of a rate by which the long periods divide
    field: ps.Series | None = None  # the mean equations, where there is an acceleration

    @cached_property
    def rates(self) -> Elements:
        """The mean equations."""
        return mean_rates(self.hamiltonian) if self.field is None else components(self.field)

    def limited(self, x: ps.Series, order: int) -> ps.Series:
        """Declare the terms past an order unknown."""
        weights = self.problem.grading.weights
        if any(y in weights for divisor in divisors_of(x) for y in divisor.variables):
            return as_approximate(x)  # a limit would have to expand those divisors
        # Cutting off these terms tells the limit that the unknown ones divide by the slow rates.
        slow = [y for y, k in weights.items() if k <= self.divisor_order]
        ratios = [z / y for y in slow for z in weights if weights[z] > weights[y]]
        return with_limit(x + ps.total(y ** (order + 1) for y in ratios), order + 1, weights)

    def public(self, x: ps.Series, order: int, *, is_mean: bool = False) -> ps.Series:
        """Write a result in the orbit's own variables, with its limit and its precision."""
        y, v = self.problem.notation.to_public(x), self.problem.notation.orbit
        if is_mean and (v.elements == "delaunay" or not divisors_of(y)):
            y = y.reduce()
        elif is_mean:  # the engine's relations would write e/(1 + eta) as (1 - eta)/e
            y = y.subs({v["c"] ** 2: 1 - v["s"] ** 2}) if not _divides_by(y, v["c"]) else y
        y = self.limited(y, order)
        return y.with_precision(self.problem.precision) if self.problem.precision else y


def _divides_by(x: ps.Series, variable: ps.Variable) -> bool:
    return x.lowest_degree(variable) < 0 or any(variable in y.variables for y in divisors_of(x))


def derive(
    problem: Problem, order: int, periodic_order: int | None, stages: NamedStages
) -> Derivation:
    """Derive the mean motion through `order`, and further if the long periods need that."""
    last = order
    while True:
        try:
            return _derive(problem, order, periodic_order, last, stages)
        except TooFewOrders as error:
            last = error.needed


def _derive(
    problem: Problem, order: int, periodic_order: int | None, last: int, stages: NamedStages
) -> Derivation:
    if problem.e_order is not None:  # then each order is expanded as far as the last one needs
        stages = stages.within(f"through{last}")
    parallax_first = eliminates_parallax(problem, last)
    if not parallax_first:  # so its stages are not those of a higher order
        stages = stages.within("direct")
    parts, short = without_short_periods(problem, last, stages, parallax_first=parallax_first)
    field, long, divisor_order = None, [], 0
    if problem.acceleration:
        fields, transform = averaged_acceleration(problem, parts, short, stages)
        field, short = ps.total(fields[: order + 1]), [*short, transform]
    steps = without_long_periods(problem, parts, periodic_order or 1, stages)
    for parts, transform, first in steps:  # noqa: B007
        long.append(transform)
        divisor_order = max(divisor_order, first)
    K = ps.total(parts[: order + 1]).subs(dict.fromkeys(problem.momenta.values(), 0))
    periodic_order = periodic_order or max(order - divisor_order, 1)
    return Derivation(problem, order, periodic_order, K, short, long, divisor_order, field)
