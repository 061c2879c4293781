"""The degree by which a method goes from order to order."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import poisson as ps
from algorithms._arguments import listed
from poisson.internal.algebra import exact_in, is_polynomial_in, sum_by_orders
from poisson.internal.arguments import read_variables, whole_number

# The highest order or degree that a method takes.
ORDER = 100_000


@dataclass(frozen=True)
class Grading:
    """A weighted degree: in the small parameters, or in the variables about an equilibrium."""

    weights: Mapping[ps.Variable, int]

    @classmethod
    def total(cls, variables: Iterable[ps.Variable]) -> Self:
        return cls(dict.fromkeys(variables, 1))

    @classmethod
    def read(cls, parameter: Any, state: Iterable[ps.Variable], *context: ps.Series) -> Self:
        """Read a small parameter, a list of them, or a dictionary of their orders."""
        weights = cls.weights_of(parameter, *context)
        for x in weights:
            if x.is_angle or x in state or len(x.variables) > 1:
                raise ps.PoissonError(
                    f"a small parameter is a constant power variable, but {x} is not"
                )
        if not any(x in f.variables for f in context for x in weights):
            raise ps.PoissonError(f"the problem does not hold the parameter {listed(weights)}")
        return cls(weights)

    @staticmethod
    def weights_of(parameter: Any, *context: ps.Series) -> dict[ps.Variable, int]:
        if not isinstance(parameter, Mapping):
            return dict.fromkeys(read_variables(parameter, *context), 1)
        orders = [
            whole_number(n, "the order of a parameter", least=1, most=ORDER)
            for n in parameter.values()
        ]
        return dict(zip(read_variables(list(parameter), *context), orders, strict=True))

    def cut(self, f: ps.Series, order: int) -> ps.Series:
        return f.truncate(order, self.weights)

    def unknown(self, order: int) -> ps.Series:
        """Return nothing but the limit of a series that is right through this order."""
        return self.cut(ps.Series(0), order)

    def exact(self, f: ps.Series, order: int) -> ps.Series:
        """Return the terms through an order, with none unknown past it."""
        return exact_in(self.cut(f, order), self.weights)

    def part(self, f: ps.Series, degree: int) -> ps.Series:
        return f.homogeneous_part(degree, self.weights)

    def lowest(self, f: ps.Series) -> Any:
        return f.lowest_degree(self.weights)

    def other_limits(self, f: ps.Series) -> list[ps.Limit]:
        """Return the limits of f that count something other than this degree."""
        return [limit for limit in f.limits if limit.weights != self._coprime]

    def first_unknown(self, f: ps.Series) -> Any:
        """Return the degree from which f is unknown, or None if it has no limit in this degree."""
        orders = [limit.order for limit in f.limits if limit.weights == self._coprime]
        return orders[0] * math.gcd(*self.weights.values()) if orders else None

    @property
    def _coprime(self) -> dict[str, int]:
        factor = math.gcd(*self.weights.values())
        return {x.name: weight // factor for x, weight in self.weights.items()}

    def of_orders(
        self, parts: Sequence[ps.Series], first: int = 1, *, kept: ps.Series | None = None
    ) -> ps.Series:
        """Add up homogeneous parts, from the degree `first`, into a series right through them."""
        unknown = self.unknown(first + len(parts) - 1)
        return sum_by_orders(dict(enumerate([*parts, unknown], start=first)), self.weights, kept)

    def normal_form(self, parts: Sequence[ps.Series], first: int = 0) -> ps.Series:
        """Add up the orders under plain limits, so that a further method can take the sum.

        Where those would leave no term, the sum gets a weighted limit instead.
        """
        plain = self.cut(ps.total(parts).reduce(), first + len(parts) - 1)
        lowest = next((f for f in parts if f), None)
        if plain or lowest is None or not self.other_limits(plain):
            return plain
        return self.of_orders([f.reduce() for f in parts], first, kept=lowest)

    def homogeneous(self, f: ps.Series, degree: int) -> ps.Series:
        """Declare that even the unknown terms of f are of this degree."""
        return sum_by_orders({degree: f}, self.weights) if f.limits else f

    def require_known(self, f: ps.Series, order: int, what: str) -> None:
        for limit in f.limits:
            for x, weight in self.weights.items():
                if (
                    x.name in limit.weights
                    and limit.weights[x.name] * order >= limit.order * weight
                ):
                    raise ps.LimitError(
                        f"{what} has the limit {limit}, which is too low: it is needed through "
                        f"degree {order} in {listed(self.weights)}; expand it further, "
                        "or ask for less"
                    )

    def polynomial(self, f: ps.Series, order: int, what: str) -> ps.Series:
        """Return the Taylor polynomial of f, which must be known that far."""
        self.require_known(f, order, what)
        known = self.exact(f, order)
        for x in self.weights:
            if not is_polynomial_in(known, [x]):
                raise ps.PoissonError(
                    f"{what} must be a power series in {x}, but has a negative or "
                    "fractional power of it"
                )
        return known
