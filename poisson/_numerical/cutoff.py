"""Products that keep only the terms within some orders and above an amplitude."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from poisson._algebra import arithmetic
from poisson._algebra.sums import total
from poisson._algebra.truncation import truncate
from poisson._core.arguments import as_series
from poisson._core.types import ByVariable, Number, Real, SeriesLike
from poisson._core.value import Series, make
from poisson._numerical.chopping import Chopped, Sizes, chop, positive_float
from poisson._terms import ring
from poisson._terms.body import Body
from poisson._terms.remainder import remainder_of_product

_BAND_BITS = 2  # amplitudes within a factor of 4 are multiplied together


def chopped_product(
    f: SeriesLike, g: SeriesLike, threshold: Real, *, sizes: ByVariable[Number] | None = None
) -> Chopped:
    """Return f * g without forming the pairs of terms whose amplitudes multiply to too little.

    No pair at or above `threshold` is skipped, and none below a sixteenth of it is formed. The
    terms of the product below the threshold are then dropped, as by `Series.chop`. `dropped` bounds
    the norm of the whole difference from f * g.

    >>> import poisson as ps
    >>> M = ps.angles("M")
    >>> f = 1 + 1e-4 * ps.cos(M)
    >>> ps.chopped_product(f, f, 1e-6)
    Chopped(series=1.0 + 0.0002*cos(M) [approximate], dropped=1e-08)
    """
    left, right = as_series(f), as_series(g)
    least = positive_float(threshold, "the threshold", or_zero=True)
    return Cutoff(least, sizes).product_of_large_pairs(left, right)


@dataclass(frozen=True)
class Cutoff:
    """The terms that a numerical theory keeps of its products.

    A term is kept if its amplitude, at these `sizes` of the variables, reaches `threshold`, and if
    for each (weights, order) in `orders` its weighted degree is at most that order.

    With orders, a pair of terms is skipped if it lies past them, and a sum of products is chopped
    once. The result has no limits, since the theory itself knows how far it is right. Without
    orders, a pair is skipped if it is too small, and each product is chopped by itself.
    """

    threshold: float
    sizes: ByVariable[Number] | None = None
    orders: Sequence[tuple[Mapping[Any, int], int]] = ()

    def through(self, weights: Mapping[Any, int], order: int) -> Cutoff:
        """Keep to one more order as well."""
        return replace(self, orders=[*self.orders, (weights, order)])

    def for_factor_of(self, x: Series, size: float) -> Cutoff:
        """Return the cutoff of series that will be multiplied by x, and by about `size`."""
        orders = [(weights, order - weights.get(x, 0)) for weights, order in self.orders]
        return replace(self, orders=orders, threshold=self.threshold / size)

    @property
    def keeps_nothing(self) -> bool:
        return any(order < 0 for _, order in self.orders)

    def chop(self, f: Series) -> Series:
        return chop(f, self.threshold, self.sizes).series if self.threshold else f

    def times(self, f: Series, g: Series) -> Series:
        return self.sum_of_products([(f, g)])

    def dot(self, left: Iterable[Series], right: Iterable[Series]) -> Series:
        return self.sum_of_products(zip(left, right, strict=True))

    def sum_of_products(self, pairs: Iterable[tuple[Series, Series]]) -> Series:
        pairs = [(f, g) for f, g in pairs if (f or f._remainder) and (g or g._remainder)]
        if not self.orders:
            return total(self.product_of_large_pairs(f, g).series for f, g in pairs)
        product = arithmetic.sum_of_products(pairs, arithmetic.orders_of(self.within))
        return self.chop(product.without_limits())

    def product_of_large_pairs(self, f: Series, g: Series) -> Chopped:
        """See `chopped_product`."""
        if not f or not g or not self.threshold:
            return chop(f * g, self.threshold, self.sizes)
        remainder = None
        if f._remainder or g._remainder:
            f, g = arithmetic.expanded_factors(f, g, {})
            described = arithmetic.bounds_of(f), arithmetic.bounds_of(g)
            remainder = remainder_of_product(f._body, described[0], g._body, described[1])
        pairs, skipped, is_whole = large_pairs(f, g, self.threshold, self.sizes)
        product = ring.sum_of_products(pairs, remainder.orders if remainder else None)
        approximate = f._approximate or g._approximate or not is_whole
        kept, dropped = chop(make(product, remainder, approximate), self.threshold, self.sizes)
        return Chopped(kept, dropped + skipped)

    @cached_property
    def within(self) -> Series:
        """A zero whose limits are the orders."""
        zero = as_series(0)
        for weights, order in self.orders:
            zero = truncate(zero, order, (weights,))
        return zero


class LargePairs(NamedTuple):
    """Parts of two series to multiply, and a bound on the norm of the products that are left."""

    pairs: list[tuple[Body, Body]]
    skipped: float
    is_whole: bool


def large_pairs(
    f: Series, g: Series, threshold: float, sizes: ByVariable[Number] | None = None
) -> LargePairs:
    measure = Sizes(sizes, f, g)
    bands, others = _bands(f._body, measure), _bands(g._body, measure)
    # Going up through the bands of f, each meets all that the last one met, and perhaps more.
    partners = ring.scaled(g._body, 0)
    pairs, skipped, is_whole = [(f._body, partners)], 0.0, True
    for band in bands:
        joining = []
        while others and others[-1].largest * band.largest >= threshold:
            joining.append(others.pop().body)
        if joining:
            partners = ring.add([partners, *joining])
        if partners:
            pairs.append((band.body, partners))
        skipped += band.norm * sum(other.norm for other in others)
        is_whole &= not others
    return LargePairs(pairs, skipped, is_whole)


class _Band(NamedTuple):
    body: Body
    largest: float
    norm: float


def _bands(body: Body, sizes: Sizes) -> list[_Band]:
    """Group the terms by amplitude, the smallest first."""
    amplitudes, owners = sizes.amplitudes(body)
    levels = np.frexp(np.maximum(amplitudes, math.ulp(0)))[1].astype(np.int64) // _BAND_BITS
    distinct, classes = np.unique(levels, return_inverse=True)
    largest = np.zeros(len(distinct))
    np.maximum.at(largest, classes, amplitudes)
    norms = np.bincount(classes, amplitudes)
    parts = body.terms.partitioned(classes[owners], len(distinct))
    return [
        _Band(body.with_terms(terms), float(top), float(total))
        for terms, top, total in zip(parts, largest, norms, strict=True)
    ]
