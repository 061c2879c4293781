"""Power series of a small series s, each for the price of about one product.

Let D multiply every term by its degree. Then y = (1 + s)^r obeys (1 + s) Dy = r y Ds, and exp,
cos and sin obey like equations, which give y one degree at a time.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

from gmpy2 import mpq

from poisson._base.numbers import EXACT, Rational
from poisson._core.value import Series, make
from poisson._errors import LimitError
from poisson._terms import columns, ring
from poisson._terms.body import Body, constant, from_rows
from poisson._terms.frames import degree_form
from poisson._terms.growth import Growth, Purpose, no_end, purpose_text, require_few_steps
from poisson._terms.labels import NO_LABELS
from poisson._terms.remainder import (
    Remainder,
    floors_of_powers,
    lowest_past,
    tightest_bounds,
    total_grading,
)

Part = TypeVar("Part")
Rule: TypeAlias = tuple[int, Callable[[Rational, Rational], Rational]]  # a source and a weight


class Small:
    """A series whose powers pass its limits in the end, or an exact zero."""

    def __init__(self, series: Series, purpose: Purpose) -> None:
        self.series = series
        self.purpose = purpose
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
        return self._even_and_odd(-1)

    def cosh_and_sinh(self) -> tuple[Series, Series]:
        return self._even_and_odd(1)

    def _even_and_odd(self, sign: int) -> tuple[Series, Series]:
        rules = [(1, lambda j, k: sign * mpq(j) / k), (0, lambda j, k: mpq(j) / k)]
        cosine, sine = self._recur(self.body, [self.one, ring.scaled(self.one, 0)], rules)
        return self._result(cosine), self._result(sine)

    def log_of_one_plus(self) -> Series:
        return self._primitive(self._binomial(self.body, -1))

    def atan(self) -> Series:
        return self._primitive(self._binomial(ring.multiply(self.body, self.body, self.orders), -1))

    def integral_of_power(self, linear: Body, quadratic: Body, exponent: Rational) -> Series:
        """Return the integral by s, from 0, of (1 + linear s + quadratic s^2)^exponent."""
        factor = ring.add([linear, ring.multiply(quadratic, self.body)])
        increment = ring.multiply(factor, self.body, self.orders)
        return self._primitive(self._binomial(increment, exponent))

    def highest_power(self) -> int:
        """Return a bound on the powers of s that have a term within the limits."""
        lows = {w: self.body.degree_range(w)[0] for w in self.orders if self.body}
        steps = [(self.orders[w], low) for w, low in lows.items() if low > 0]
        if lows:
            steps.append((sum(self.orders.values()), self.body.degree_range(self.grading)[0]))
        return int(min((math.ceil(mpq(order) / low) - 1 for order, low in steps), default=0))

    def taylor_factors(self) -> Iterator[Series]:
        """Yield s, s^2/2!, s^3/3! and so on: at least one, whose limits cover the rest."""
        require_few_steps(self.highest_power(), purpose_text(self.purpose))
        term, count = self.body, 1
        while term or count == 1:
            yield self._result(term)
            count += 1
            term = ring.scaled(ring.multiply(term, self.body, self.orders), mpq(1, count))

    def _result(self, body: Body) -> Series:
        return make(body, self.remainder, self.series._approximate)

    def _binomial(self, body: Body, exponent: Rational) -> Body:
        if exponent == -1:  # the commonest case, where the weights need no arithmetic
            return self._recur(body, [self.one], [(0, lambda j, k: -1)])[0]
        return self._recur(body, [self.one], [(0, lambda j, k: mpq((exponent + 1) * j) / k - 1)])[0]

    def _primitive(self, derivative: Body) -> Series:
        """Return the y without a constant term for which Dy = derivative * Ds."""
        rate = self.body.with_terms(
            self.body.terms.times_form((own := degree_form(self.body.frame, self.grading))[0])
        )
        product = ring.multiply(derivative, rate, self.orders)
        form, scale = degree_form(product.frame, self.grading)
        return self._result(columns.weighted(product, form, lambda n: mpq(scale, n * own[1])))

    def _recur(self, body: Body, starts: Sequence[Body], rules: Sequence[Rule]) -> list[Body]:
        """Solve y[i][k] = sum over j of weight(j, k) s[j] y[source][k - j], by degree k."""
        ceiling = sum(self.orders.values())
        growth = Growth(ceiling, self.purpose)
        if self._has_rational_parts(body):  # for which a call to the kernel costs far too much
            numbers = dict(zip(body.column(0).tolist(), body.values(), strict=True))
            firsts = [sum(start.values()) for start in starts]
            return [
                from_rows(body.frame, [[k, 0, 0, 0] for k in found], list(found.values()))
                for found in _by_degrees(
                    numbers, firsts, rules, growth, lambda products: sum(map(math.prod, products))
                )
            ]
        # With one limit, a degree below it needs no further check.
        orders = self.orders if len(self.orders) > 1 else None

        def total(products: Iterable[tuple[Rational, Body, Body]]) -> Body:
            return ring.sum_of_products([(ring.scaled(s, w), y) for w, s, y in products], orders)

        solutions = _by_degrees(columns.by_degree(body, self.grading), starts, rules, growth, total)
        zero = ring.scaled(self.one, 0)
        return [ring.add([zero, *solution.values()]) for solution in solutions]

    def _has_rational_parts(self, body: Body) -> bool:
        """Whether the body is a rational polynomial in the one limited variable."""
        frame = body.frame
        return (
            body.precision == EXACT
            and body.labels is NO_LABELS
            and frame.units == (1,)
            and not frame.angles
            and list(self.orders) == [((frame.powers[0], 1),)]
        )


def powers_within_limits(small: Series) -> int:
    """Return the order at which a power series of this argument reaches the argument's limits."""
    return Small(small, "a power series").highest_power()


def _by_degrees(
    parts: Mapping[Rational, Part],
    starts: Sequence[Part],
    rules: Sequence[Rule],
    growth: Growth,
    total: Callable[[Iterable[tuple[Rational, Part, Part]]], Part],
) -> list[dict[Rational, Part]]:
    """Return the parts of each solution that are not zero. `total` adds up weighted products."""
    solutions = [{0: start} if start else {} for start in starts]
    pending, seen = list(parts), set(parts)
    while pending:
        k = heapq.heappop(pending)
        for solution, (source, weight) in zip(solutions, rules, strict=True):
            known = solutions[source]
            if part := total(
                (weight(j, k), s, known[k - j]) for j, s in parts.items() if k - j in known
            ):
                solution[k] = part
        if any(k in solution for solution in solutions):
            if k >= growth.next_check:
                growth.check(k, [x for solution in solutions for x in solution.values()])
            for degree in {k + j for j in parts if k + j < growth.ceiling} - seen:
                seen.add(degree)
                heapq.heappush(pending, degree)
    return solutions


def _remainder_of_powers(series: Series, purpose: Purpose) -> Remainder | None:
    """Check that the series is small, and bound what any power series of it leaves out."""
    body = series._body
    if series._remainder is None:
        if not body:
            return None
        raise no_end(purpose_text(purpose))
    orders, floors = tightest_bounds(body, series._remainder)
    if (
        min(orders.values()) <= 0
        or any(body.degree_range(grading)[0] < 0 for grading in orders)
        or body.degree_range(total_grading(orders))[0] <= 0
    ):
        raise LimitError(
            f"{purpose_text(purpose)} needs a small series, but {series._brief()} is not small "
            "in the limited variables: each term must have a positive degree in some limit, and a "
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
                f"no term of {purpose_text(purpose)} can be vouched for: what one limit leaves out "
                "has negative powers of another's variables; use one weighted limit over them all"
            )
        del left[safe[0]]
    return Remainder(orders, floors_of_powers(floors))
