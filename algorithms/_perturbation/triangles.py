"""The triangles of Lie derivatives, in the forms of Hori (1966) and Deprit (1969).

Let f_n and W_n be the orders of a function and of a generator, with their powers of eps. The part
f(k, n) of order n in row k follows from row k - 1, and row 0 is f itself:

    Hori:    f(k, n) = sum over j of {f(k-1, n-j), W_j} / k,
    Deprit:  f(k, n) = (n - k + 1) f(k-1, n) + sum over j of {f(k-1, n-j), W_j}.

Order n of the transformed f is the sum of f(k, n) over k for Hori, and f(n, n)/n! for Deprit.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TypeAlias

import poisson as ps

Flow: TypeAlias = Callable[[ps.Series], ps.Series]  # f to {f, W}, for one order of the generator


class _Triangle:
    """rows[k][n] is the part of order n in the kth Lie derivative, for n >= k.

    `simplify` is applied to each sum of brackets, in an algebra that has identities of its own.
    """

    def __init__(
        self, unperturbed: ps.Series, flows: Sequence[Flow] = (), simplify: Flow = ps.Series
    ) -> None:
        self.rows = [[unperturbed]]
        self.flows, self.simplify = list(flows), simplify

    def weight(self) -> int:
        """Return the factor by which the newest generator exceeds the solution of its equation."""
        return 1

    def newest(self) -> list[ps.Series]:
        """Return the highest order of each row."""
        return [row[-1] for row in self.rows]

    def restore(self, newest: Sequence[ps.Series]) -> None:
        """Take in an order that was read from a checkpoint. One just formed is here already."""
        if len(self.rows) < len(newest):
            self._open(newest[0])
            for row, part in zip(self.rows[1:], newest[1:], strict=True):
                row.append(part)

    def _brackets(self, k: int, n: int) -> Iterator[ps.Series]:
        """Yield what the known generators make of row k - 1 at order n."""
        for j, flow in enumerate(self.flows[: n - k + 1], start=1):
            yield flow(self.rows[k - 1][n - j])

    def _open(self, part: ps.Series) -> int:
        """Begin a new order with its part of f, and return that order."""
        self.rows[0].append(part)
        n = len(self.rows)
        self.rows.append([ps.Series(0)] * n)
        return n


class HoriTriangle(_Triangle):
    """Row k is L^k f / k!."""

    def extend(self, part: ps.Series) -> ps.Series:
        """Take the next order of f, and transform it but for the generator of that order."""
        n = self._open(part)
        for k in range(1, n + 1):
            self.rows[k].append(self.simplify(ps.total(self._brackets(k, n))) / k)
        return ps.total(row[n] for row in self.rows)

    def extend_briefly(self, part: ps.Series) -> ps.Series:
        """Do as `extend`, for an order that only `finish` will build on.

        That needs just the sum of this order's entries, and their sum with the weights 1/(k + 1).
        Two entries with the same sums stand for them all, and take 2n brackets instead of n^2/2.
        """
        first = self._sum_of_rows(lambda k: Fraction(6, k + 1) - 2)
        second = self._sum_of_rows(lambda k: 3 - Fraction(6, k + 1))
        self.restore([part, first, second, *[ps.Series(0)] * (len(self.rows) - 2)])
        return part + first + second

    def finish(self, part: ps.Series) -> ps.Series:
        """Return what `extend` would, for the last order. It takes n brackets."""
        return part + self._sum_of_rows(lambda _: Fraction(1))

    def _sum_of_rows(self, weight: Callable[[int], Fraction]) -> ps.Series:
        """Return a weighted sum of the next order's entries. Each generator acts once."""
        n, brackets = len(self.rows), []
        for j, flow in enumerate(self.flows[:n], start=1):
            rows = enumerate(self.rows[: n - j + 1], start=1)
            brackets.append(flow(ps.total(row[n - j] * (weight(k) / k) for k, row in rows)))
        return self.simplify(ps.total(brackets))

    def close(self, flow: Flow, effect: ps.Series) -> None:
        """Take the generator of the newest order, with what it adds to the transform."""
        self.flows.append(flow)
        self.rows[1][-1] += effect


class DepritTriangle(_Triangle):
    """Row k is (d/d eps + L)^k f, times eps^k."""

    def weight(self) -> int:
        return len(self.rows) - 1

    def extend(self, part: ps.Series) -> ps.Series:
        n = self._open(part)
        for k in range(1, n + 1):
            entry = ps.total([(n - k + 1) * self.rows[k - 1][n], *self._brackets(k, n)])
            self.rows[k].append(self.simplify(entry))
        return self.rows[n][n] / math.factorial(n)

    def close(self, flow: Flow, effect: ps.Series) -> None:
        self.flows.append(flow)
        for k, row in enumerate(self.rows[1:], start=1):
            row[-1] += math.perm(self.weight(), k) * effect
