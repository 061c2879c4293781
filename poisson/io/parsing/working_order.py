"""Finding how far the parts of an expression must be expanded, for the whole to reach an order.

A division loses orders, and a cancellation may leave a divisor with no known term: x - sin x is
O(x^3) at the second order. Both are cured by expanding again, further.
"""

from __future__ import annotations

from collections.abc import Callable

from poisson._algebra import arithmetic
from poisson._base.numbers import simplest
from poisson._core.value import Series
from poisson._terms.remainder import Orders
from poisson.io.parsing.expansion import Expansion, PlacedError, TooShortError
from poisson.io.parsing.sizes import MOST_ORDER, TooLargeError
from poisson.io.parsing.tree import Node, Order, stated_orders, walk

# A divisor that is identically zero never shows a term. So past a few orders the search goes on
# only while the series are short, which keeps that refusal quick.
_ORDERS_ALWAYS_TRIED = 8
_MOST_TERMS_OF_A_SEARCH = 2000


def expanded_to(wanted: Orders, tree: Node, expansion_at: Callable[[Orders], Expansion]) -> Series:
    """Expand the tree up to these limits, or as far as its own O terms allow."""
    working, reached, step = wanted, None, 2
    last: TooShortError | None = None
    while True:
        expansion = expansion_at(working)
        try:
            result = expansion.series(tree)
        except TooShortError as short:
            is_cheap = step <= _ORDERS_ALWAYS_TRIED or expansion.longest <= _MOST_TERMS_OF_A_SEARCH
            if not working or (last and (last.place, last.orders) == (short.place, short.orders)):
                raise  # an O term of the text is the cause
            if step > MOST_ORDER or not is_cheap:
                raise _never_shows(short) from None
            working = {w: n + step for w, n in working.items()}
            last, step = short, 2 * step
            continue
        except PlacedError as placed:
            if last and reached is None and isinstance(placed.error, TooLargeError):
                raise _never_shows(last) from None
            raise
        now = {w: min(n, arithmetic.orders_of(result).get(w, n)) for w, n in wanted.items()}
        if now == wanted:
            return result
        further = 0
        if reached and all(now[w] <= n for w, n in reached.items()):
            if _has_inner_limits(tree) or step > MOST_ORDER:
                return result
            further, step = step, 2 * step
        working = {w: simplest(working[w] + n - now[w] + further) for w, n in wanted.items()}
        reached = now


def _has_inner_limits(tree: Node) -> bool:
    """Say whether an O term stands anywhere but as a term of the whole sum."""
    orders = {x for x in walk(tree) if isinstance(x, Order)}
    return bool(orders.difference(stated_orders(tree)))


def _never_shows(short: TooShortError) -> PlacedError:
    problem = str(short.error).partition("; ")[0]
    advice = "its terms cancel as far as it was expanded, so it may be zero; simplify it"
    return PlacedError(type(short.error)(f"{problem}; {advice}"), short.at)
