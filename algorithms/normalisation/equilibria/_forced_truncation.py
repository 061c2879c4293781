"""Which terms a forced problem needs: by their degree d, and their order k in the small parameters.

The small parameters are those in which the problem is limited. Every divisor is of order zero in
them, so the results have the same limits.

Let the forced solution be of order m. A shift by it turns a term (d, k) into terms (d - 1, k + m).
So it keeps m d + k, and a limit in the degree alone must give way to one in that sum.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self

import poisson as ps
from algorithms._arguments import listed
from algorithms._perturbation.grading import Grading
from poisson.internal.algebra import with_limit

_NO_PARAMETER = Grading({ps.variables("_no_parameter"): 1})


@dataclass(frozen=True)
class Truncation:
    small: Grading  # the order in the small parameters
    unknown: ps.Series  # nothing but the limits in them
    last: int  # no known term is of a higher order
    forced_order: int = 0  # m; or 0 if the equilibrium stays in place

    @classmethod
    def of(cls, series: Iterable[ps.Series]) -> Self:
        """Take the limits of some series, which count nothing but parameters."""
        unknown, weights = ps.Series(0), dict[ps.Variable, int]()
        for f in series:
            for limit in f.limits:
                unknown = with_limit(unknown, limit.order, _by_variable(limit, f))
        for limit in unknown.limits:
            for x, weight in _by_variable(limit, unknown).items():
                weights[x] = weights.get(x, 0) + weight
        last = sum(math.ceil(limit.order) - 1 for limit in unknown.limits)
        return cls(Grading(weights) if weights else _NO_PARAMETER, unknown, last)._checked()

    def _checked(self) -> Self:
        if any(limit.order <= 0 for limit in self.unknown.limits):
            raise ps.LimitError(
                f"at this degree the problem is known only to {listed(self.unknown.limits)}; "
                "expand it further, or ask for a lower degree"
            )
        return self

    def unperturbed(self, f: ps.Series) -> ps.Series:
        return self.small.part(f.without_limits(), 0)

    def through(self, degree: int, variables: Sequence[ps.Variable]) -> ps.Series:
        """Return the limits of a series that is known through a degree at every order."""
        return self.unknown + Grading.total(variables).unknown(degree)

    def before_shift(self, degree: int, variables: Sequence[ps.Variable]) -> ps.Series:
        """Return the limits that hold all that a shift can bring down to this degree."""
        m = self.forced_order
        weights = {**self.small.weights, **dict.fromkeys(variables, m)}
        return with_limit(self.unknown, m * degree + self.last + 1, weights)

    def lowered_by(
        self, f: ps.Series, forces: Sequence[ps.Series], degree: int, state: Sequence[ps.Variable]
    ) -> Self:
        """Count the unknown terms of f that the forced solution brings down to this degree."""
        unknown, last = self.unknown, self.last
        for limit in f.limits:
            weights = _by_variable(limit, f)
            if not (heaviest := max(weights.pop(x, 0) for x in state)):
                continue
            if weights:
                lowest = min(force.lowest_degree(weights) for force in forces)
                share = min(1, Fraction(int(lowest), heaviest))
                unknown = with_limit(unknown, (limit.order - heaviest * degree) * share, weights)
            elif (n := self.forced_order * (math.ceil(limit.order / heaviest) - degree)) <= last:
                unknown, last = with_limit(unknown, n, self.small.weights), n - 1
        return replace(self, unknown=unknown, last=last)._checked()

    def shiftable(self, f: ps.Series, state: Sequence[ps.Variable]) -> ps.Series:
        """Replace each limit in these variables by one that a shift of order m leaves in place."""
        if all(x.name not in limit.weights for limit in f.limits for x in state):
            return f
        result = f.without_limits()
        for limit in f.limits:
            weights = _by_variable(limit, f)
            if heaviest := max(weights.get(x, 0) for x in state):
                for x, n in self.small.weights.items():
                    weights[x] = max(weights.get(x, 0), Fraction(heaviest * n, self.forced_order))
            result = with_limit(result, limit.order, weights)
        return result


def changed_linearly(
    f: ps.Series,
    change: Callable[[ps.Series], ps.Series],
    old: Sequence[ps.Variable],
    new: Sequence[ps.Variable],
) -> ps.Series:
    """Apply a linear change, which keeps a limit that counts both the degree and a parameter."""
    limits = [(limit.order, _by_variable(limit, f)) for limit in f.limits]
    if all(x.keys() <= set(old) or x.keys().isdisjoint(old) for _, x in limits):
        return change(f)
    result = change(f.without_limits())
    for order, weights in limits:
        if heaviest := max(weights.pop(x, 0) for x in old):
            weights |= dict.fromkeys(new, heaviest)
        result = with_limit(result, order, weights)
    return result


def _by_variable(limit: ps.Limit, f: ps.Series) -> dict[ps.Variable, Any]:
    named: Mapping[str, ps.Variable] = {x.name: x for x in f.variables}
    return {named.get(x) or ps.variables(x): weight for x, weight in limit.weights.items()}
