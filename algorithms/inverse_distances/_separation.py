"""The vector D between two bodies, and its inverse length as an unknown of its own.

Let s = D.D, u = 1/|D| and w = u^3, and let e count the masses. Then du/de = -w (ds/de)/2 and
w s = u. These equations are polynomial, so each order follows from the lower ones by products
alone, and no power of |D| is expanded:

    s_k = sum of D_j . D_(k-j)                   over j = 0, ..., k,
    u_k = -sum of j s_j w_(k-j) / (2 k)          over j = 1, ..., k,
    w_k = u_0^2 (u_k - sum of s_j w_(k-j))       over j = 1, ..., k.

Babadzhanyants and Chekashkin (1990) take u as an unknown too, but find it from its rate in time.
"""

from collections.abc import Callable
from typing import NamedTuple

import poisson as ps
from algorithms.inverse_distances._vectors import Vector
from poisson.internal.algebra import Cutoff


class Order(NamedTuple):
    D: Vector
    u: ps.Series
    s: ps.Series
    w: ps.Series


class Separation:
    """The orders that are known so far."""

    def __init__(self, D: Vector, u: ps.Series, cutoff: Cutoff) -> None:
        self._u_squared = cutoff.times(u, u)
        # s_0 enters only through its inverse.
        self.orders = [Order(D, u, ps.Series(0), cutoff.times(self._u_squared, u))]

    def next_order(self, cutoff: Cutoff) -> Callable[[Vector], Order]:
        """Return the next order as a function of its D. Products without it are formed once."""
        k, (D, _, s, w) = len(self.orders), zip(*self.orders, strict=True)
        squares = [(1 + (2 * j < k)) * cutoff.dot(D[j], D[k - j]) for j in range(1, k // 2 + 1)]
        lower = [cutoff.times(s[j], w[k - j]) for j in range(1, k)]

        def order(D_k: Vector) -> Order:
            s_k = ps.total([2 * cutoff.dot(D[0], D_k), *squares])
            products = [*lower, cutoff.times(s_k, w[0])]
            u_k = ps.total(-j / (2 * k) * f for j, f in enumerate(products, 1))
            return Order(D_k, u_k, s_k, cutoff.times(self._u_squared, u_k - ps.total(products)))

        return order

    def field(self, cutoff: Cutoff, *further: Order) -> Vector:
        """Return the highest order of D/|D|^3, among the known orders and any further ones."""
        D, _, _, w = zip(*self.orders, *further, strict=True)
        return [cutoff.dot(x, reversed(w)) for x in zip(*D, strict=True)]
