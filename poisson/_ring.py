"""Sums and products of bodies: the operands are brought to one frame for the kernel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any, TypeVar

import gmpy2
import numpy as np
from gmpy2 import mpq

from poisson import _cluster
from poisson._body import (
    ZERO,
    Body,
    Integers,
    constant,
    from_rows,
    over_one_denominator,
    rounded_bits,
    settled,
)
from poisson._errors import FloatOverflowError
from poisson._frames import Form, Frame, Grading, degree_form, embedding, merged
from poisson._kernel import native
from poisson._labels import (
    NO_LABELS,
    Labels,
    denominator_product,
    denominator_table,
    labels_of,
    radical_product,
    radicand_table,
)
from poisson._memory import require_memory
from poisson._numbers import EXACT, FLOAT, Rational, to_float
from poisson._symbols import require_distinct_names
from poisson._underflow import SilentUnderflow

Share = tuple[int, int]  # which of how many parts of a product
FloatFactor = tuple[float, float, int]  # (a, b, n) for a / b * 2^n
Part = TypeVar("Part")

# The least multiple precision: the digits of floats, with no bounds on the range.
UNBOUNDED_FLOAT = FLOAT + 1

_GUARD_BITS = 64
_FACTOR_GUARD_BITS = 32
_FLOAT_REACH = 1000  # floats have all their digits within so many bits of 1
_TERMS_OF_A_BATCH = 1 << 20


def add(bodies: Sequence[Body], *, postponed: bool = False) -> Body:
    """Return the sum. One that is `postponed` is part of a longer sum, which drops the noise."""
    precision = min([body.precision for body in bodies], default=EXACT)
    if precision == FLOAT and not all(
        b.precision == FLOAT or b.terms.fits_floats() for b in bodies
    ):
        return converted(add([_unbounded(body) for body in bodies]), FLOAT)
    bodies = [converted(body, precision) for body in bodies if body]
    if len(bodies) < 2:
        return bodies[0] if bodies else converted(ZERO, precision)
    frame, labels, bits = bodies[0].frame, bodies[0].labels, rounded_bits(precision)
    if all(body.frame is frame and body.labels is labels for body in bodies):
        terms = native.add([body.terms for body in bodies], bits, postponed)
        return settled(frame, terms, precision, labels)
    frame = reduce(merged, {body.frame: None for body in bodies})
    operands = [_in_frame(body, frame) for body in bodies]
    if any(body.labels is not NO_LABELS for body in bodies):
        labels = _joint_labels(bodies)
        for side, table in enumerate(labels.tables):
            place = {label: index for index, label in enumerate(table)}
            operands = [
                _relabelled(terms, frame.divisor_column + side, body.labels.tables[side], place)
                for terms, body in zip(operands, bodies, strict=True)
            ]
    return settled(frame, native.add(operands, bits, postponed), precision, labels)


def subtract(a: Body, b: Body) -> Body:
    return add([a, scaled(b, -1)])


def multiply(
    a: Body, b: Body, orders: Mapping[Grading, Rational] | None = None, share: Share | None = None
) -> Body:
    """Return the terms of the product that lie below every order, or one share of them."""
    if a.precision != b.precision:
        precision = min(a.precision, b.precision)
        if precision == FLOAT and not (a.terms.fits_floats() and b.terms.fits_floats()):
            return converted(multiply(_unbounded(a), _unbounded(b), orders, share), FLOAT)
        a, b = converted(a, precision), converted(b, precision)
    if a.labels is NO_LABELS or b.labels is NO_LABELS or a.precision == EXACT:
        return _product(a, b, orders, share, False)
    return _inexact_sum_of_products([(a, b)], a.precision, orders, share)


def sum_of_products(
    pairs: Sequence[tuple[Body, Body]],
    orders: Mapping[Grading, Rational] | None = None,
    share: Share | None = None,
) -> Body:
    """Add up products as one operation: a term is judged against all the pairs that fall on it."""
    if len(pairs) == 1:
        return multiply(*pairs[0], orders, share)
    precision = min([body.precision for pair in pairs for body in pair], default=EXACT)
    if precision == EXACT:
        return add(last_batch((multiply(a, b, orders, share) for a, b in pairs), add, _row_count))
    return _inexact_sum_of_products(pairs, precision, orders, share)


def _inexact_sum_of_products(
    pairs: Sequence[tuple[Body, Body]],
    precision: int,
    orders: Mapping[Grading, Rational] | None,
    share: Share | None,
) -> Body:
    def total(bits: int) -> Body:
        products = (
            _product(converted(a, bits), converted(b, bits), orders, share, True)
            if min(a.precision, b.precision) <= bits
            else converted(multiply(a, b, orders, share), bits)
            for a, b in pairs
        )
        parts = last_batch(products, partial(add, postponed=True), _row_count)
        if sum(map(bool, parts)) > 1:
            return add(parts)
        lone = max(parts, key=bool)
        return lone.with_terms(lone.terms.without_noise(rounded_bits(bits)))

    if precision != FLOAT or share:  # all the shares must be cut from one and the same product
        return total(precision)
    # One product may leave the range of floats where the sum does not.
    with suppress(FloatOverflowError), SilentUnderflow() as underflow:
        result = total(FLOAT)
        if not underflow.happened:
            return result
    return converted(total(UNBOUNDED_FLOAT), FLOAT)


def last_batch(
    parts: Iterable[Part], add_up: Callable[[list[Part]], Part], size_of: Callable[[Part], int]
) -> list[Part]:
    """Add from left to right, holding no more than a few times the terms of the sum so far.

    Return the parts that are still to be added.
    """
    held: list[Part] = []
    size, most = 0, _TERMS_OF_A_BATCH
    for part in parts:
        if size > most:
            held = [add_up(held)]
            size = size_of(held[0])
            most = max(most, 2 * size)
        held.append(part)
        size += size_of(part)
    return held


def _row_count(body: Body) -> int:
    return len(body.terms)


def _unbounded(body: Body) -> Body:
    return converted(body, UNBOUNDED_FLOAT)


def _product(
    a: Body,
    b: Body,
    orders: Mapping[Grading, Rational] | None,
    share: Share | None,
    postponed: bool,
) -> Body:
    """Multiply bodies of one precision."""
    frame = a.frame if a.frame is b.frame else merged(a.frame, b.frame)
    limits = kernel_limits(frame, orders) if orders else []
    left, right = _in_frame(a, frame), _in_frame(b, frame)
    has_labels = a.labels is not NO_LABELS or b.labels is not NO_LABELS
    if has_labels:
        _require_distinct_names([a, b])
        # Spread out, the labels of a pair add to a number that still tells both.
        columns = list(embedding(frame, frame))
        tables = list(zip(a.labels.tables, b.labels.tables, strict=True))
        for column, (_, of_b) in enumerate(tables, frame.divisor_column):
            columns[column] = [(column, len(of_b))]
        if any(len(of_a) > 1 and len(of_b) > 1 for of_a, of_b in tables):
            left = left.repacked(len(frame.powers), len(frame.angles), columns)
    bits = rounded_bits(a.precision)
    if share:
        terms = native.multiply(left, right, limits, *share, bits, postponed)
    else:
        terms = _cluster.multiply(left, right, limits, bits, postponed)
    if not has_labels:
        return settled(frame, terms, a.precision)
    terms, labels = _multiply_labels(terms, frame, a.labels, b.labels)
    return settled(frame, terms, a.precision, labels)


def scaled(body: Body, factor: Rational) -> Body:
    if factor == 1:
        return body
    if body.precision == FLOAT:
        return body.with_terms(scaled_terms(body.terms, None, [factor]))
    terms = body.terms.scaled([factor.numerator], factor.denominator)
    if body.precision == EXACT and factor:
        return Body(body.frame, terms, EXACT, body.labels)
    return body.with_terms(terms)


def scaled_terms(
    terms: native.Terms, classes: Integers | None, factors: Sequence[Rational]
) -> native.Terms:
    """Multiply term i by factors[classes[i]]."""
    if not terms.floating:
        return terms.scaled(*over_one_denominator(factors), classes)
    return terms.scaled_floats([_float_factor(factor) for factor in factors], classes)


def scaled_by_class(body: Body, classes: Integers, factors: Sequence[Rational]) -> Body:
    """As `scaled_terms`, for factors whose denominators may be many and unrelated."""
    if FLOAT < body.precision < EXACT:  # or their common denominator would be enormous
        bits = body.precision + _FACTOR_GUARD_BITS
        factors = [sum(constant(x, 0, bits).values()) for x in factors]
    return body.with_terms(scaled_terms(body.terms, classes, factors))


def _float_factor(factor: Rational) -> FloatFactor:
    """The reciprocal of a float is applied as a division by it, which rounds once."""
    top, bottom = abs(factor.numerator), factor.denominator
    if abs(twos := top.bit_length() - bottom.bit_length()) >= _FLOAT_REACH:
        return to_float(factor / mpq(2) ** twos), 1.0, max(-(2**30), min(twos, 2**30))
    if top.bit_count() == 1:
        inverse = 1 / mpq(factor)
        if (divisor := to_float(inverse)) == inverse:
            return 1.0, divisor, 0
    return to_float(factor), 1.0, 0


def truncated(body: Body, orders: Mapping[Grading, Rational]) -> Body:
    limits = [
        (form, bound)
        for form, bound in kernel_limits(body.frame, orders)
        if body.terms.form_range(form)[1] >= bound
    ]
    return body.with_terms(body.terms.truncated(limits)) if limits else body


def kernel_limits(frame: Frame, orders: Mapping[Grading, Rational]) -> list[tuple[Form, int]]:
    limits = []
    for grading, order in orders.items():
        form, scale = degree_form(frame, grading)
        limits.append((form, int(max(-(2**62), min(math.ceil(order * scale), 2**63 - 1)))))
    return limits


def converted(body: Body, precision: int) -> Body:
    """Return the body with another kind of coefficient."""
    if body.precision == precision:
        return body
    frame, terms, labels = body.frame, body.terms, body.labels
    if terms.floating:
        return from_rows(frame, terms.rows(), body.values(), precision, labels)
    if not {1, -1}.issuperset(labels.radicands):
        terms, labels = (
            _with_roots_as_numbers(body, precision),
            labels_of(labels.denominators, (1, -1)),
        )
    return settled(frame, terms.to_floating() if precision == FLOAT else terms, precision, labels)


def _with_roots_as_numbers(body: Body, precision: int) -> native.Terms:
    """Take more bits of the roots until they outlast any cancellation, as in (sqrt(2) - 1)^50."""
    radicands, column = body.labels.radicands, body.frame.radical_column
    classes = body.column(column)
    imaginary = np.array([n < 0 for n in radicands], dtype=np.int64)[classes]
    # No sum of different roots is zero, so each of these parts must be left.
    parts = 2 * body.terms.numbers_without_last_label() + imaginary
    count, guard = 1 + np.count_nonzero(np.diff(parts)), _GUARD_BITS
    while True:
        bits = precision + guard
        require_memory(len(radicands) * 2.0 * bits, f"square roots to {bits} bits")
        roots = [mpq(gmpy2.isqrt(abs(n) << 2 * bits), 1 << bits) for n in radicands]
        terms = scaled_terms(body.terms, classes, roots).with_column(column, imaginary, guard)
        if len(terms) == count:
            return terms
        guard *= 2


def _in_frame(body: Body, frame: Frame) -> native.Terms:
    if body.frame is frame:
        return body.terms
    return body.terms.repacked(len(frame.powers), len(frame.angles), embedding(body.frame, frame))


def _require_distinct_names(bodies: Iterable[Body]) -> None:
    require_distinct_names(frozenset().union(*(body.symbols for body in bodies)))


def _joint_labels(bodies: Sequence[Body]) -> Labels:
    _require_distinct_names(bodies)
    distinct = list({body.labels: None for body in bodies if body.labels is not NO_LABELS})
    if len(distinct) == 1:
        return distinct[0]
    return labels_of(
        denominator_table(d for labels in distinct for d in labels.denominators),
        radicand_table(n for labels in distinct for n in labels.radicands),
    )


def _relabelled(
    terms: native.Terms, column: int, table: Sequence[Any], place: Mapping[Any, int]
) -> native.Terms:
    if place[table[-1]] == len(table) - 1:  # both are in order, so nothing has moved
        return terms
    places = np.array([place[label] for label in table], dtype=np.int64)
    return terms.with_column(column, places[terms.form_values([(column, 1)])])


def _multiply_labels(
    terms: native.Terms, frame: Frame, a: Labels, b: Labels
) -> tuple[native.Terms, Labels]:
    """Replace the numbers of pairs of labels by the labels of their products."""

    def pairs_in(column: int, of_a: Sequence[Any], of_b: Sequence[Any]) -> tuple[Any, Integers]:
        found = terms.form_values([(column, 1)])
        if len(of_a) == len(of_b) == 2:  # as with i alone; what is not used is dropped later
            numbers, classes = np.arange(4), found
        elif len(of_a) * len(of_b) <= len(found):  # counting is quicker than sorting
            is_used = np.bincount(found) > 0
            numbers, classes = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[found]
        else:
            numbers, classes = np.unique(found, return_inverse=True)
        return [(of_a[n // len(of_b)], of_b[n % len(of_b)]) for n in numbers.tolist()], classes

    def placed(column: int, classes: Integers, labels: list[Any], table: Any) -> native.Terms:
        place = {label: index for index, label in enumerate(table)}
        return terms.with_column(column, np.array([place[x] for x in labels], np.int64)[classes])

    radicands = max(a.radicands, b.radicands, key=len)
    if len(a.radicands) > 1 and len(b.radicands) > 1:
        pairs, classes = pairs_in(frame.radical_column, a.radicands, b.radicands)
        roots = [radical_product(*pair) for pair in pairs]
        terms = scaled_terms(terms, classes, [factor for factor, _ in roots])
        radicands = radicand_table(radicand for _, radicand in roots)
        terms = placed(frame.radical_column, classes, [n for _, n in roots], radicands)
    denominators = max(a.denominators, b.denominators, key=len)
    if len(a.denominators) > 1 and len(b.denominators) > 1:
        pairs, classes = pairs_in(frame.divisor_column, a.denominators, b.denominators)
        products = [denominator_product(*pair) for pair in pairs]
        denominators = denominator_table(products)
        terms = placed(frame.divisor_column, classes, products, denominators)
    for labels in (a, b):  # a table that is kept whole keeps what it has cached
        if labels.denominators is denominators and labels.radicands == radicands:
            return terms, labels
    return terms, labels_of(denominators, radicands)
