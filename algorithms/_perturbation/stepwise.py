"""Changes near the identity, whose orders may each be known to a degree of their own.

Let the problem have a limit in other variables than its small parameter, such as O((x, y)^5). A
derivative by x or y costs a degree, so the higher orders of a change are known less far than the
lower. A plain sum would cut them all down to the last. So under such a limit a function is carried
through the change one order at a time, and the orders are added under a weighted limit.
"""

import math
import sys
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

import poisson as ps
from algorithms._perturbation.changes import (
    GeneratedChange,
    Point,
    by_direction,
    is_wholly_unknown,
    moved,
    nothing_known,
    with_truncation_error,
)
from algorithms._perturbation.grading import Grading
from poisson.internal.algebra import (
    is_polynomial_in,
    lowest_possible_degree,
    part_of_order,
    sum_by_orders,
    with_limit,
)


class StepwiseChange(GeneratedChange):
    """A change that keeps the names, and is right through an order of its grading."""

    grading: Grading

    @property
    @abstractmethod
    def reach(self) -> int:
        """The degree through which the image of a variable is right."""

    @abstractmethod
    def _at_once(self, f: ps.Series, *, backward: bool) -> ps.Series:
        """Carry f, which has no limit but that of the grading."""

    @abstractmethod
    def _by_orders(self, f: ps.Series, last: int, *, backward: bool) -> list[ps.Series]:
        """Return what each order of the change makes of f, from 0 and no further than `last`."""

    def point_to_new(self, point: Point) -> Point:
        return self._moved(point, True) if self._has_other_limits else super().point_to_new(point)

    def point_to_old(self, point: Point) -> Point:
        return self._moved(point, False) if self._has_other_limits else super().point_to_old(point)

    @cached_property
    def _has_other_limits(self) -> bool:
        return any(part.limits for parts in self.orders().values() for part in parts)

    def _carried(self, f: ps.Series, *, backward: bool) -> ps.Series:
        limited = with_truncation_error(f, self.old, self.grading.unknown(self.reach))
        if not self._has_other_limits and not self.grading.other_limits(f):
            return self._at_once(limited, backward=backward)

        def by_orders(part: ps.Series, _: int | None, last: int) -> list[ps.Series]:
            return self._by_orders(part, last, backward=backward)

        return carried_by_orders(f, limited, self.grading, by_orders, self.old)

    @by_direction
    def _images_by_orders(self, backward: bool) -> dict[ps.Variable, list[ps.Series]]:
        return {x: self._by_orders(x, self.reach, backward=backward) for x in self.old}

    def _moved(self, point: Point, backward: bool) -> Point:
        """Map a point by every known term of every order."""
        images = self._images_by_orders(backward)
        names = [x.name for x in self.grading.weights]
        if any(np.any(point.get(name, 1)) for name in names):
            for x, (_, *corrections) in images.items():
                first = next((f for f in corrections if f or f.limits), x)
                if is_wholly_unknown(first):
                    raise nothing_known(x, first)
        return moved(point, self.old, {x: known_terms(parts) for x, parts in images.items()})


def carried_by_orders(
    f: ps.Series,
    limited: ps.Series,
    grading: Grading,
    by_orders: Callable[[ps.Series, int | None, int], list[ps.Series]],
    variables: Sequence[ps.Variable],
    after: Grading | None = None,
) -> ps.Series:
    """Carry each degree of f through each order of a change, and add up what is known of all.

    `limited` is f with the limit that the change gives it. The grading counts either a parameter
    or the `variables` themselves, and is `after` in the result. `by_orders` takes a part of f, its
    degree if it has only one, and the last order that is needed.
    """
    end, after = grading.first_unknown(limited), after or grading
    if end is None:  # f does not hold the variables, but for terms that are unknown already
        return by_orders(limited, None, 0)[0]
    f = with_limit(f, end, grading.weights)
    low = lowest_possible_degree(f, grading.weights)
    if low == -math.inf:
        return ps.total(by_orders(f, None, sys.maxsize))
    if is_split := low >= 0 and is_polynomial_in(f, grading.weights):
        degrees = range(math.floor(low), math.ceil(end))
        parts = {n: part_of_order(f, n, grading.weights) for n in degrees}
    else:
        parts = {low: f}
    in_parameter = grading.weights.keys().isdisjoint(variables)
    # Where the variables stay the same, the terms past the end keep the exponent bounds of f.
    orders = {
        end: limited - limited if in_parameter else with_limit(ps.Series(0), end, after.weights)
    }
    for n, part in parts.items():
        if part or part.limits:
            images = by_orders(part, n if is_split else None, math.ceil(end - n) - 1)
            for m, image in enumerate(images):
                orders[n + m] = orders.get(n + m, ps.Series(0)) + image
    return sum_by_orders(orders, after.weights, _leading(orders, after, in_parameter))


def _leading(orders: Mapping[Any, ps.Series], grading: Grading, in_parameter: bool) -> ps.Series:
    """Return the terms that a weighted limit must keep: those left when the parameter is 0."""
    first = next((orders[n] for n in sorted(orders) if orders[n] and (in_parameter or n)), None)
    if first is None:
        return ps.Series(0)
    kept = grading.part(first.without_limits(), grading.lowest(first))
    if not in_parameter:  # of the linear terms, the lowest in each limited parameter
        for limit in (x for f in orders.values() for x in grading.other_limits(f)):
            kept = kept.homogeneous_part(kept.lowest_degree(limit.weights), limit.weights)
    return kept


def known_terms(orders: Sequence[ps.Series]) -> ps.Series:
    """Add up every known term of every order, which no one limit may be able to hold."""
    return ps.total(f.without_limits() for f in orders)
