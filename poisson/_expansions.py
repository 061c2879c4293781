"""Power series of a small series s, each for the price of about one product.

Let D multiply every term by its degree. Then y = (1 + s)^r obeys (1 + s) Dy = r y Ds, and exp,
cos and sin obey like equations, which give y one degree at a time.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Sequence

from gmpy2 import mpq

from poisson import _columns, _ring
from poisson._body import Body, constant
from poisson._errors import LimitError
from poisson._frames import degree_form
from poisson._numbers import Rational
from poisson._remainder import (
    Remainder,
    floors_of_powers,
    lowest_past,
    total_grading,
    whole,
)
from poisson._series import Series, make


class Small:
    """A series whose powers pass its limits in the end, or an exact zero."""

    def __init__(self, series: Series, purpose: str) -> None:
        self.series = series
        self.body = series._body
        self.remainder = _remainder_of_powers(series, purpose)
        self.orders = self.remainder.orders if self.remainder else {}
        self.grading = total_grading(self.orders)
        self.one = constant(1, 0, self.body.precision)

    def binomial(self, exponent: Rational) -> Series:
        """Return (1 + s)^exponent."""
        return self._result(self._binomial(self.body, exponent))

    def exp(self) -> Series:
        (total,) = self._recur(self.body, [self.one], [(0, lambda j, k: mpq(j) / k)])
        return self._result(total)

    def cos_and_sin(self) -> tuple[Series, Series]:
        rules = [(1, lambda j, k: -mpq(j) / k), (0, lambda j, k: mpq(j) / k)]
        cosine, sine = self._recur(self.body, [self.one, _ring.scaled(self.one, 0)], rules)
        return self._result(cosine), self._result(sine)

    def log_of_one_plus(self) -> Series:
        return self._primitive(self._binomial(self.body, -1))

    def atan(self) -> Series:
        return self._primitive(
            self._binomial(_ring.multiply(self.body, self.body, self.orders), -1)
        )

    def taylor_factors(self) -> Iterator[Series]:
        """Yield s, s^2/2!, s^3/3! and so on: at least one, whose limits cover the rest."""
        term, count = self.body, 1
        while term or count == 1:
            yield self._result(term)
            count += 1
            term = _ring.scaled(_ring.multiply(term, self.body, self.orders), mpq(1, count))

    def _result(self, body: Body) -> Series:
        return make(body, self.remainder, self.series._approximate)

    def _binomial(self, body: Body, exponent: Rational) -> Body:
        return self._recur(body, [self.one], [(0, lambda j, k: mpq((exponent + 1) * j) / k - 1)])[0]

    def _primitive(self, derivative: Body) -> Series:
        """Return the y without a constant term for which Dy = derivative * Ds."""
        rate = self.body.with_terms(
            self.body.terms.times_form((own := degree_form(self.body.frame, self.grading))[0])
        )
        product = _ring.multiply(derivative, rate, self.orders)
        form, scale = degree_form(product.frame, self.grading)
        return self._result(_columns.weighted(product, form, lambda n: mpq(scale, n * own[1])))

    def _recur(
        self,
        body: Body,
        starts: Sequence[Body],
        rules: Sequence[tuple[int, Callable[[Rational, Rational], Rational]]],
    ) -> list[Body]:
        """Solve y[i][k] = sum over j of weight(j, k) s[j] y[source][k - j], by degree k."""
        parts = _columns.by_degree(body, self.grading)
        solutions = [{0: start} if start else {} for start in starts]
        ceiling = sum(self.orders.values())
        # With one limit, a degree below it needs no further check.
        orders = self.orders if len(self.orders) > 1 else None
        pending, seen = list(parts), set(parts)
        while pending:
            k = heapq.heappop(pending)
            for solution, (source, weight) in zip(solutions, rules, strict=True):
                known = solutions[source]
                part = _ring.add(
                    [
                        _ring.multiply(_ring.scaled(part, weight(j, k)), known[k - j], orders)
                        for j, part in parts.items()
                        if k - j in known
                    ]
                )
                if part:
                    solution[k] = part
            if any(k in solution for solution in solutions):
                for degree in {k + j for j in parts if k + j < ceiling} - seen:
                    seen.add(degree)
                    heapq.heappush(pending, degree)
        zero = _ring.scaled(self.one, 0)
        return [_ring.add([zero, *solution.values()]) for solution in solutions]


def _remainder_of_powers(series: Series, purpose: str) -> Remainder | None:
    """Check that the series is small, and bound what any power series of it leaves out."""
    body = series._body
    if series._remainder is None:
        if not body:
            return None
        raise LimitError(
            f"{purpose} has no end, and the series has no limit to stop it; "
            "set one first, as in f.truncate(10, e)"
        )
    orders, floors = whole(body, series._remainder)
    if (
        min(orders.values()) <= 0
        or any(body.degree_range(grading)[0] < 0 for grading in orders)
        or body.degree_range(total_grading(orders))[0] <= 0
    ):
        raise LimitError(
            f"{purpose} needs a small series, but {series._brief()} is not small in the "
            "limited variables: each term must have a positive degree in some limit, and a "
            "negative degree in none"
        )
    # A product of unknown terms must stay past the limit of one of its factors.
    left = dict(orders)
    while left:
        safe = [
            u
            for u in left
            if all(w == u or lowest_past(dict(u), w, n, floors) >= 0 for w, n in left.items())
        ]
        if not safe:
            raise LimitError(
                f"no term of {purpose} can be vouched for: what one limit leaves out has "
                "negative powers of another's variables; use one weighted limit over them all"
            )
        del left[safe[0]]
    return Remainder(orders, floors_of_powers(floors))
