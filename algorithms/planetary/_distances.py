"""Products of a theory's series, within its orders and above its smallest amplitude."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import count
from typing import Any

import poisson as ps
from poisson.internal.algebra import TermClasses, sum_of_products

Weights = Mapping[ps.Variable, int]


@dataclass(frozen=True)
class Algebra:
    """Series are kept without limits while they are built, and every product is cut to these."""

    orders: Sequence[tuple[Weights, int]]
    sizes: Mapping[ps.Variable, float]
    threshold: float

    @cached_property
    def _within(self) -> ps.Series:
        nothing = ps.Series(0)
        for weights, order in self.orders:
            nothing = nothing.truncate(order, weights)
        return nothing

    def through(self, weights: Weights, order: int) -> "Algebra":
        return replace(self, orders=[*self.orders, (weights, order)])

    def beside(self, marker: ps.Variable, size: float) -> "Algebra":
        """Return the algebra of series that will be multiplied by a marker, and by about `size`."""
        orders = [(weights, order - weights.get(marker, 0)) for weights, order in self.orders]
        return replace(self, orders=orders, threshold=self.threshold / size)

    @property
    def is_empty(self) -> bool:
        return any(order < 0 for _, order in self.orders)

    def chop(self, f: ps.Series) -> ps.Series:
        return f.chop(self.threshold, sizes=self.sizes).series if self.threshold else f

    def products(self, pairs: Iterable[tuple[ps.Series, ps.Series]]) -> ps.Series:
        pairs = [(f, g) for f, g in pairs if f and g]
        return self.chop(sum_of_products(pairs, self._within).without_limits())

    def times(self, f: ps.Series, g: ps.Series) -> ps.Series:
        return self.products([(f, g)])

    def dot(self, first: Sequence[ps.Series], second: Sequence[ps.Series]) -> ps.Series:
        """Multiply two real vectors, each given as x + iy and z."""
        return self.products([(first[0], second[0].conjugate()), (first[1], second[1])]).real

    def mean_dot(
        self, first: Sequence[ps.Series], second: Sequence[ps.Series], phase: ps.Variable
    ) -> ps.Series:
        """Return the mean of `dot` over one phase, to which only opposite harmonics contribute."""
        pairs = []
        for f, g in ((first[0], second[0].conjugate()), (first[1], second[1])):
            partners = _by_power(g, phase)
            pairs += [
                (part, partners[-k]) for k, part in _by_power(f, phase).items() if -k in partners
            ]
        return self.products(pairs).real

    def transform(
        self, matrix: Sequence[Sequence[ps.Series]], vector: Sequence[ps.Series]
    ) -> list[ps.Series]:
        return [self.products(zip(row, vector, strict=True)) for row in matrix]

    def inverse_distance(
        self, vector: Sequence[ps.Series], reference: Sequence[ps.Series], least: Any, power: int
    ) -> ps.Series:
        """Return (least / |vector|)^power by the binomial series about the reference vector.

        `least` is the least length of that vector, or a little less, which keeps all near 1.
        """
        base = (reference[0] * reference[0].conjugate() + reference[1] ** 2).real / least**2
        change = [(x - x0) / least for x, x0 in zip(vector, reference, strict=True)]
        mean = [(x + x0) / least for x, x0 in zip(vector, reference, strict=True)]
        excess = self.dot(change, mean)
        pairs, term, binomial = [], ps.Series(1), Fraction(1)
        for m in count():
            if not term:
                break
            pairs.append(
                (term * binomial, _inverse_root_power(base, power + 2 * m, self.threshold))
            )
            term, binomial = (
                self.times(term, excess),
                binomial * (-Fraction(power, 2) - m) / (m + 1),
            )
        return self.products(pairs)


def _by_power(f: ps.Series, x: ps.Variable) -> dict[int, ps.Series]:
    classes = TermClasses(f, [{x: 1}])
    return {k: part for (k,), part in zip(classes.keys, classes.parts(), strict=True)}


@lru_cache(maxsize=512)
def _inverse_root_power(square: ps.Series, power: int, threshold: float) -> ps.Series:
    """Return square^(-power/2), for a Fourier series that stays at 1 or above."""
    if square == 1:
        return ps.Series(1)
    if power == 1:
        tolerance = max(threshold, 2.0**-50 * square.norm())
        return ps.fourier_power(square, Fraction(-1, 2), min(tolerance, 1e-3)).to_exponential().real
    step = 1 if power == 2 else 2
    f, g = (_inverse_root_power(square, n, threshold) for n in (power - step, step))
    return ps.chopped_product(f, g, max(threshold, 2.0**-56) / 64).series
