"""Steffensen's recurrences: a polynomial system as sums and products of two series.

For series in t with the coefficients x_k (Brumberg, chapter 4, §1),

    (a x + b y)_k = a x_k + b y_k,    (x y)_k = the sum of x_j y_(k-j),    x_(k+1) = (x')_k/(k + 1).

Each needs only coefficients that are already known, so an order costs only its new terms.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import sub
from typing import Any, NamedTuple, TypeAlias

import poisson as ps

Exponents: TypeAlias = tuple[int, ...]
Monomials: TypeAlias = dict[Exponents, ps.Series]
SumOfProducts: TypeAlias = Callable[[Iterable[tuple[Any, Any]]], Any]


class Operation(NamedTuple):
    """A sum of weights times nodes or, with no weights, the product of two nodes."""

    nodes: tuple[int, ...]
    weights: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Recurrences:
    """Nodes are the unknowns, then the constant 1, then operations on earlier nodes."""

    operations: Sequence[Operation]
    rates: Sequence[int]  # the node that equals each unknown's derivative

    @property
    def weights(self) -> list[Any]:
        return [weight for operation in self.operations for weight in operation.weights]

    @cached_property
    def degree(self) -> int:
        """The highest total degree of a rate."""
        degrees = [1] * len(self.rates) + [0]
        for nodes, weights in self.operations:
            own = [degrees[node] for node in nodes]
            degrees.append(max(own) if weights else sum(own))
        return max(degrees[node] for node in self.rates)

    def for_complex_values(self) -> "Recurrences":
        """Return the system for the real parts of the unknowns, and then their imaginary parts."""
        count, operations = len(self.rates), list[Operation]()

        def node(nodes: tuple[int, ...], weights: tuple[Any, ...] = ()) -> int:
            operations.append(Operation(nodes, weights))
            return 2 * count + len(operations)

        parts = [(j, count + j) for j in range(count)] + [(2 * count, node((2 * count,), (0,)))]
        for nodes, weights in self.operations:
            real, imaginary = zip(*(parts[j] for j in nodes), strict=True)
            if weights:
                parts.append((node(real, weights), node(imaginary, weights)))
            else:  # (a + ib)(c + id) = ac - bd + i (ad + bc)
                (a, c), (b, d) = real, imaginary
                ac, bd, ad, bc = map(node, [(a, c), (b, d), (a, d), (b, c)])
                parts.append((node((ac, bd), (1, -1)), node((ad, bc), (1, 1))))
        return Recurrences(operations, [parts[j][part] for part in (0, 1) for j in self.rates])

    def with_weights(self, convert: Callable[[Any], Any]) -> "Recurrences":
        converted = {weight: convert(weight) for weight in dict.fromkeys(self.weights)}
        operations = [Operation(x, tuple(map(converted.get, w))) for x, w in self.operations]
        return Recurrences(operations, self.rates)

    def expand(
        self, state: Sequence[Any], unit: Any, order: int, sum_of_products: SumOfProducts
    ) -> list[list[Any]]:
        """Return each unknown's coefficients in time / unit, for any kind of number or series."""
        unknowns = [[value] for value in state]
        one = [unit**0, *[unit * 0] * order]
        series: list[list[Any]] = [*unknowns, one, *([] for _ in self.operations)]
        results = list(zip(self.operations, series[len(state) + 1 :], strict=True))
        for k in range(order):
            for (nodes, weights), result in results:
                if weights:
                    pairs = zip(weights, (series[node][k] for node in nodes), strict=True)
                else:
                    pairs = zip(series[nodes[0]], series[nodes[1]][k::-1], strict=False)
                result.append(sum_of_products(pairs))
            for unknown, rate in zip(unknowns, self.rates, strict=True):
                unknown.append(series[rate][k] * unit / (k + 1))
        return unknowns


def find_recurrences(right_sides: Sequence[Monomials]) -> Recurrences:
    builder = _Builder(len(right_sides))
    rates = [builder.polynomial(monomials) for monomials in right_sides]
    return Recurrences(list(builder.nodes), rates)


class _Builder:
    """Horner's rule in many variables, in which nothing is formed twice."""

    def __init__(self, unknowns: int) -> None:
        self.one = unknowns
        self.nodes: dict[Operation, int] = {}

    def node(self, operation: Operation) -> int:
        return self.nodes.setdefault(operation, self.one + 1 + len(self.nodes))

    def product(self, a: int, b: int) -> int:
        return self.node(Operation((min(a, b), max(a, b))))

    def power(self, unknown: int, exponent: int) -> int:
        result = unknown
        for bit in f"{exponent:b}"[1:]:
            result = self.product(result, result)
            if bit == "1":
                result = self.product(result, unknown)
        return result

    def monomial(self, exponents: Exponents) -> int:
        result, *rest = [self.power(j, n) for j, n in enumerate(exponents) if n] or [self.one]
        for factor in rest:
            result = self.product(result, factor)
        return result

    def polynomial(self, monomials: Monomials) -> int:
        # A loop over a stack, since the nesting can be as deep as the degree.
        stack: list[tuple[Monomials, dict[int, ps.Series], int]] = [(dict(monomials), {}, self.one)]
        while True:
            left, parts, factor = stack[-1]
            if shared := _take_shared_factor(left):
                stack.append((shared[1], {}, self.monomial(shared[0])))
                continue
            parts.update({self.monomial(exponents): weight for exponents, weight in left.items()})
            total = self.sum(parts)
            stack.pop()
            if not stack:
                return total
            stack[-1][1][self.product(factor, total)] = ps.Series(1)

    def sum(self, parts: dict[int, ps.Series]) -> int:
        nodes = sorted(parts := parts or {self.one: ps.Series(0)})
        return self.node(Operation(tuple(nodes), tuple(parts[node] for node in nodes)))


def _take_shared_factor(monomials: Monomials) -> tuple[Exponents, Monomials] | None:
    """Remove the most terms that share an unknown; return their common factor and its cofactor."""
    nonlinear = [exponents for exponents in monomials if sum(exponents) > 1]
    counts = Counter(j for exponents in nonlinear for j, n in enumerate(exponents) if n)
    if not counts or max(counts.values()) < 2:
        return None
    ((unknown, _),) = counts.most_common(1)
    group = [exponents for exponents in nonlinear if exponents[unknown]]
    common = tuple(map(min, *group))
    return common, {tuple(map(sub, own, common)): monomials.pop(own) for own in group}
