"""Refusing, before any work is done, an expression that is too large to expand."""

import math
from collections import Counter

from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._base.numbers import EXACT, Rational
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._terms import ring
from poisson._terms.body import Body
from poisson._terms.remainder import Orders, total_grading
from poisson.io.building import MOST_DIGITS

MOST_TERMS = 10**7
MOST_ORDER = 1000  # of an endless expansion
_MOST_WORK = 1e11  # products of machine words


class TooLargeError(PoissonError):
    """An expression is past one of the limits on typed input."""


def require_modest_product(f: Series, g: Series) -> None:
    pairs = len(f) * len(g) * (2 if f._body.frame.angles else 1)
    orders = {**arithmetic.orders_of(f), **arithmetic.orders_of(g)}
    _require(_product_terms([f, g], orders), _bits(f._body) + _bits(g._body), pairs)


def require_modest_factors(factors: list[Series]) -> None:
    """Check a whole product with no limits, for the way to one that is too large is long."""
    _require(_product_terms(factors, {}), 0, 0)


def require_modest_number(value: Rational) -> None:
    _require(1, max(value.numerator.bit_length(), value.denominator.bit_length()) - 1, 0)


def require_modest_order(order: int) -> None:
    if order > MOST_ORDER:
        raise TooLargeError(
            f"an expansion would take {int(order):,} orders, and the most is {MOST_ORDER:,}"
        )


def _product_terms(factors: list[Series], orders: Orders) -> float:
    spans: Counter[tuple[object, bool]] = Counter()
    terms, labels, has_angles = 1, 1, False
    for f in factors:
        body = f._body
        spans.update(_spans(body))
        terms = min(terms * len(f) * (2 if has_angles and body.frame.angles else 1), 10**30)
        labels = min(labels * len(body.labels.denominators) * len(body.labels.radicands), 10**30)
        has_angles |= bool(body.frame.angles)
    return min(terms, _box(spans, orders) * labels)


def require_modest_power(f: Series, exponent: Rational | None) -> None:
    """Check a power, or with no exponent a Taylor series in f."""
    body, orders = f._body, arithmetic.orders_of(f)
    is_whole = exponent is not None and exponent.denominator == 1 and exponent >= 0
    size = min(abs(exponent or 1), 2**200)
    if not orders or not body:
        lead, depth = body, math.ceil(size)
    else:
        grading = total_grading(orders)
        low = body.degree_range(grading)[0] if exponent is not None else 0
        lead = ring.truncated(body, {grading: low + mpq(1, 2**32)})
        rest = ring.subtract(body, lead)
        step = rest.degree_range(grading)[0] - low if rest else 1
        depth = max(1, math.ceil(mpq(sum(orders.values()) - low) / step))
        depth = min(depth, int(size)) if is_whole else depth
        if rest and not is_whole:
            require_modest_order(depth)
    leading, whole = _spans(lead), _spans(body)
    spans = {
        column: int(size * leading.get(column, 0) + depth * span * bool(orders))
        for column, span in whole.items()
    }
    kinds = len(body.terms) * (2 if body.frame.angles else 1)
    times = depth if len(lead) < 2 else int(size)
    terms: float = _choices(times, kinds - 1)
    if not body.has_divisors:
        terms = min(terms, _box(spans, orders) * 2 ** min(len(body.labels.radicands) - 1, 60))
    bits = float(size) * _bits(lead)
    if orders:
        bits += depth * (_bits(body) + math.log2(max(size, depth)))
    _require(terms, bits if body.precision == EXACT else 0, min(terms**2, terms * kinds * times))


def _choices(times: int, kinds: int) -> float:
    """The monomials of this degree at most, in so many letters."""
    fewer, more = sorted((max(times, 0), max(kinds, 0)))
    return 1e30 if fewer > 100 else float(min(math.comb(fewer + more, fewer), 10**30))


def _spans(body: Body) -> dict[tuple[object, bool], int]:
    frame, ranges = body.frame, body.terms.ranges() if body else []
    spans: dict[tuple[object, bool], int] = {
        (s, False): high - low for s, (low, high) in zip(frame.powers, ranges, strict=False)
    }
    for s, column in frame.angle_column.items():
        spans[s, True] = 2 * max(map(abs, ranges[column]))
    return spans


def _box(spans: dict[tuple[object, bool], int], orders: Orders) -> float:
    def volume(columns: list[int]) -> float:
        return math.prod(float(min(span, 10**30) + 1) for span in columns)

    counts = [volume(list(spans.values()))]
    for grading, order in orders.items():
        limited = {(s, False) for s, _ in grading} & spans.keys()
        outside = [span for column, span in spans.items() if column not in limited]
        counts.append(_choices(math.ceil(abs(order)), len(limited)) * volume(outside))
    return min(counts)


def _bits(body: Body) -> float:
    if not body or body.precision < EXACT:
        return 0
    roots = math.log2(max(map(abs, body.labels.radicands))) / 2
    return math.log2(max(sum(map(abs, body.terms.numerators())), body.terms.denominator)) + roots


def _require(terms: float, bits: float, pairs: float) -> None:
    if terms > MOST_TERMS:
        raise TooLargeError(
            f"expanded, this could have {terms:.0e} terms, and the most is {MOST_TERMS:.0e}"
        )
    if bits > MOST_DIGITS * math.log2(10):
        raise TooLargeError(f"expanded, this would have a number of over {MOST_DIGITS:,} digits")
    if pairs * max(1, bits / 64) ** 1.6 > _MOST_WORK:
        raise TooLargeError(
            f"expanding this would take too long: over {_MOST_WORK:.0e} products of words, the "
            "most for typed input; build it in Python"
        )
