"""Sums, products and truncation of series: the terms and their limits together.

If f and g start at the degrees a and b, and are known below m and n, then f + g is known below
min(m, n) and f g below min(m + b, n + a). `_terms/remainder.py` extends this to several limits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Set
from functools import lru_cache

from gmpy2 import mpq

from poisson._base.numbers import FLOAT, Rational, read_number, simplest
from poisson._base.underflow import if_floats_suffice
from poisson._core.arguments import operand, visible_symbols
from poisson._core.value import Series, make, variable_of
from poisson._errors import DivisorError, PoissonError
from poisson._terms import ring
from poisson._terms.body import Body, constant
from poisson._terms.frames import Grading
from poisson._terms.remainder import (
    INFINITY,
    Orders,
    Remainder,
    floors_of,
    floors_of_sum,
    limited_symbols,
    lowest_orders,
    plus,
    remainder_of,
    remainder_of_product,
    remainder_of_sum,
    tightest_bounds,
)
from poisson._terms.symbols import Symbol, in_order, require_distinct_names, with_dependencies

_MOST_ATTEMPTS = 8
_DEEPEST_CANCELLATION = 12  # the degrees through which a first term is sought


def add(operands: Sequence[Series]) -> Series:
    approximate = any(f._approximate for f in operands)
    remainders = [f._remainder for f in operands if f._remainder]
    if not remainders:
        return make(ring.add([f._body for f in operands]), None, approximate)
    orders = lowest_orders(*(remainder.orders for remainder in remainders))
    if any(f._remainder is None or f._remainder.orders != orders for f in operands):
        operands = [f if is_zero(f) else limit(f, orders) for f in operands]
        remainders = [f._remainder for f in operands if f._remainder]
    remainder = remainder_of_sum(remainders)
    body = ring.add([f._body for f in operands])
    if remainder.orders != orders:  # expanding a definition has cost some order
        body = ring.truncated(body, remainder.orders)
    return make(body, remainder, approximate)


def multiply(f: Series, g: Series) -> Series:
    if f._remainder is None and g._remainder is None:
        body = ring.multiply(f._body, g._body)
        return make(body, None, f._approximate or g._approximate)
    return sum_of_products([(f, g)])


def sum_of_products(
    pairs: Iterable[tuple[Series, Series]],
    cap: Orders | None = None,
    share: ring.Share | None = None,
    partners: Callable[[Body, Body], Iterable[tuple[Body, Body]]] = lambda a, b: [(a, b)],
) -> Series:
    """Return the sum of the products, with no pair of terms formed past its limits or `cap`.

    `partners` gives the parts of two factors that are to be multiplied, if not all are wanted.
    """
    factors = list(pairs)
    approximate = any(f._approximate or g._approximate for f, g in factors)
    zeros = [f._body for pair in factors for f in pair if is_zero(f)]
    factors = [(f, g) for f, g in factors if not is_zero(f) and not is_zero(g)]
    all_orders = [f._remainder.orders for pair in factors for f in pair if f._remainder]

    def bodies() -> list[tuple[Body, Body]]:
        return [pair for f, g in factors for pair in partners(f._body, g._body)]

    if not factors or not (all_orders or cap):
        body = ring.sum_of_products(bodies(), None, share)
        return make(ring.add([*zeros, body]) if zeros else body, None, approximate)
    limited = {s for orders in (*all_orders, cap or {}) for s in limited_symbols(orders)}
    if any(holds_implicitly(f._body, limited) for pair in factors for f in pair):
        if len(factors) > 1:
            return add_as_they_come(
                sum_of_products([pair], cap, share, partners) for pair in factors
            )
        factors = [expanded_factors(*factors[0], cap or {})]
    remainders = [
        remainder_of_product(f._body, bounds_of(f), g._body, bounds_of(g)) for f, g in factors
    ]
    remainder = remainders[0] if len(remainders) == 1 else remainder_of_sum(remainders)
    if cap:
        remainder = remainder_of(lowest_orders(remainder.orders, cap), remainder.floors)
    for f, g in factors:
        _require_distinct_names(f._body, limited)
        _require_distinct_names(g._body, limited)
    return make(ring.sum_of_products(bodies(), remainder.orders, share), remainder, approximate)


def add_as_they_come(operands: Iterable[Series]) -> Series:
    return add(ring.last_batch(operands, add, len))


def in_full_range(work: Callable[..., Series], *operands: Series) -> Series:
    """Call `work` on the operands, and again with no bounds on the range if floats leave theirs.

    So only a coefficient of the result itself can underflow or overflow.
    """
    if all(f._body.precision != FLOAT for f in operands):
        return work(*operands)
    if (result := if_floats_suffice(lambda: work(*operands))) is not None:
        return result
    unbounded = ring.UNBOUNDED_FLOAT
    return work(
        *(f.with_precision(unbounded) if f._body.precision == FLOAT else f for f in operands)
    ).to_float()


def expanded_factors(f: Series, g: Series, cap: Orders) -> tuple[Series, Series]:
    """Expand what holds a limited variable implicitly, as far as the product can use it."""

    def for_product(factor: Series, other: Series) -> Series:
        own, others = bounds_of(factor).orders, bounds_of(other).orders
        if not holds_implicitly(factor._body, limited_symbols({**cap, **others})):
            return factor
        relative_orders = {w: max(1, plus(n, -lowest_known(other, w))) for w, n in others.items()}
        capped = {w: max(1, plus(n, -lowest_known(other, w))) for w, n in cap.items()}
        return to_relative_order(factor, relative_orders, lowest_orders(own, capped))

    f = for_product(f, g)
    return f, for_product(g, f)


def to_relative_order(f: Series, relative_orders: Orders, cap: Orders | None = None) -> Series:
    """Limit f this many degrees above its lowest term, which may show only once f is expanded."""

    def above(known: Series) -> Orders:
        lows = {w: known._body.degree_range(w)[0] if known else 0 for w in relative_orders}
        return lowest_orders(
            {w: simplest(n + lows[w]) for w, n in relative_orders.items()}, cap or {}
        )

    orders = first = above(f)
    result = limit(f, orders)
    if holds_implicitly(f._body, limited_symbols(orders)):
        for _ in range(_MOST_ATTEMPTS):
            wanted = above(result) if result else {w: 2 * abs(n) + 1 for w, n in orders.items()}
            # If f is zero by its relations, no order would ever show a term.
            is_far = any(n >= first[w] + _DEEPEST_CANCELLATION for w, n in orders.items())
            if wanted == orders or (is_far and not result):
                break
            result = limit(f, orders := wanted)
    return result


def scale(f: Series, factor: Rational) -> Series:
    return make(ring.scaled(f._body, factor), f._remainder if factor else None, f._approximate)


def times_number(f: Series, value: object, *, divide: bool) -> Series:
    """Multiply or divide by a number, for the operators."""
    number = read_number(value)
    if number is None:
        if (g := operand(value)) is None:
            return NotImplemented  # type: ignore[no-any-return]
        return f / g if divide else f * g  # by a constant of SymPy's
    if divide and not (number.real or number.imaginary):
        raise DivisorError("division by zero")
    if number.imaginary:
        factor = make(constant(*number))
        return multiply(f, factor**-1 if divide else factor)
    real = 1 / mpq(number.real) if divide else number.real
    if number.precision >= f._body.precision:
        return scale(f, real)
    if f._body.terms.fits_floats():
        return scale(f.with_precision(number.precision), real)
    return scale(f, real).with_precision(number.precision)  # the product may fit where f does not


def limit(f: Series, orders: Orders) -> Series:
    """Return f with these limits as well as its own."""
    own = f._remainder
    if not orders or (own and all(own.orders.get(w, INFINITY) <= n for w, n in orders.items())):
        return f
    if own is None or not orders.keys() <= own.orders.keys():
        limited = limited_symbols(orders) | (own.limited if own else set())
        _require_distinct_names(f._body, limited)
        if holds_implicitly(f._body, limited):
            return f._expanded_for_limits(orders)
    if own is None:
        # The terms past a declared limit are taken to be like those before it, or like constants.
        remainder = remainder_of(orders, floors_of_sum(floors_of(f._body), {}))
    else:
        remainder = remainder_of(lowest_orders(own.orders, orders), bounds_of(f).floors)
    return make(ring.truncated(f._body, remainder.orders), remainder, f._approximate)


def with_remainder(body: Body, remainder: Remainder | None, approximate: bool) -> Series:
    """Return a series of these terms and this remainder, whose floors need not cover them yet."""
    known = make(body, None, approximate)
    if remainder is None or not remainder.orders:
        return known
    return add([known, unknown(remainder, body.precision)])


def unknown(remainder: Remainder, precision: int) -> Series:
    """Return the series that is nothing but a remainder."""
    return make(constant(0, 0, precision), remainder_of(*remainder), False)


def keeping_limits(f: Series, body: Body) -> Series:
    """Return f with other terms, whose rows are among its own or differ only in their angles."""
    return make(body, f._remainder, f._approximate)


def is_zero(f: Series) -> bool:
    return f._remainder is None and not f._body


def bounds_of(f: Series) -> Remainder:
    """Return the limits of f, if any, and floors for the exponents of all its terms."""
    return tightest_bounds(f._body, f._remainder)


def orders_of(f: Series) -> Orders:
    return f._remainder.orders if f._remainder else {}


def lowest_known(f: Series, grading: Grading) -> Rational:
    """Return the lowest degree among the terms of f, or else its limit, or else 0."""
    return f._body.degree_range(grading)[0] if f._body else orders_of(f).get(grading, 0)


def lowest_degree(f: Series, grading: Grading) -> Rational:
    """Bound from below the degree of every term of f, known or not."""
    low = f._body.degree_range(grading)[0]
    return min(low, bounds_of(f).lowest(dict(grading))) if f._remainder else low


def with_guard_orders(orders: Orders, attempt: Callable[[Orders], Series]) -> Series:
    """Call `attempt` with rising working limits until its result has these, or stops gaining."""
    working, reached = orders, None
    for _ in range(_MOST_ATTEMPTS):
        result = attempt(working)
        now = {w: min(n, orders_of(result).get(w, n)) for w, n in orders.items()}
        if now in (orders, reached):
            break
        working, reached = (
            {
                w: simplest((working[w] if n == now[w] else max(working[w], 1)) + n - now[w])
                for w, n in orders.items()
            },
            now,
        )
    return result


def _require_distinct_names(body: Body, limited: set[Symbol]) -> None:
    if not limited <= body.frame.symbols:
        require_distinct_names(body.symbols | with_dependencies(limited))


def holds_implicitly(body: Body, limited: Set[Symbol]) -> bool:
    """Say whether a definition or a divisor holds a limited variable, and must be expanded.

    A limit in a dependent variable is refused here if the body's other variables determine it.
    """
    if not body.inner_symbols.isdisjoint(limited):
        return True
    for u in limited:
        if u.definition:
            others = body.direct_symbols | limited
            _require_independent(u, frozenset(s for s in others - {u} if u not in s.depends_on))
    return False


@lru_cache(maxsize=1024)
def _require_independent(u: Symbol, others: frozenset[Symbol]) -> None:
    """Check that u can vary while the others stay fixed: that its gradient is not among theirs."""
    roots = in_order(s for s in with_dependencies([u, *others]) if not s.definition)
    pivots: list[tuple[int, list[Series]]] = []
    for s in [*in_order(others), u]:
        row = [variable_of(s).diff(variable_of(x)) for x in roots]
        for column, pivot in pivots:
            if factor := row[column]:
                row = [a * pivot[column] - b * factor for a, b in zip(row, pivot, strict=True)]
        leading = next((i for i, entry in enumerate(row) if not entry.equals(0)), None)
        if leading is not None:
            pivots.append((leading, row))
        elif s is u:
            tied = [x for x in in_order(others) if not u.depends_on.isdisjoint({x, *x.depends_on})]
            raise PoissonError(
                f"a limit in {u}, {u.describe()}, would treat {', '.join(map(str, tied)) or u} as "
                "a constant, though they vary together; write the series in fewer of them"
            )


def to_working_order(f: Series, orders: Orders) -> Series:
    """Give f these orders relative to its lowest term, in the gradings whose variables it has."""
    symbols = visible_symbols(f)
    relative_orders = {w: max(n, 1) for w, n in orders.items() if not symbols.isdisjoint(dict(w))}
    return to_relative_order(f, relative_orders) if relative_orders else f


def unmarked(f: Series) -> Series:
    """Return the known terms of f as an exact series, as a definition must be."""
    return make(f._body)


def as_approximate(f: Series) -> Series:
    return make(f._body, f._remainder, True)
