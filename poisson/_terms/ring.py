"""Sums and products of bodies: the operands are brought to one frame for the kernel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import TypeVar

from poisson._base.memory import require_memory
from poisson._base.numbers import EXACT, FLOAT, Rational
from poisson._base.underflow import if_floats_suffice
from poisson._kernel import native
from poisson._terms import cluster
from poisson._terms.body import (
    ZERO,
    Body,
    Integers,
    canonical_form,
    constant,
    from_rows,
    rounded_bits,
)
from poisson._terms.frames import Form, Frame, Grading, degree_form, embedding, merged
from poisson._terms.label_arithmetic import (
    joint_labels,
    multiply_labels,
    relabelled,
    require_no_name_clash,
)
from poisson._terms.labels import NO_LABELS, labels_of
from poisson._terms.scaling import scaled_terms as scaled_terms
from poisson._terms.scaling import with_roots_as_numbers

Share = tuple[int, int]  # which of how many parts of a product
Part = TypeVar("Part")

# The least multiple precision: the digits of floats, with no bounds on the range.
UNBOUNDED_FLOAT = FLOAT + 1

_FACTOR_GUARD_BITS = 32
_TERMS_OF_A_BATCH = 1 << 20


def add(bodies: Sequence[Body], *, postponed: bool = False) -> Body:
    """Return the sum. One that is `postponed` is part of a longer sum, which drops the noise."""
    precisions = {body.precision for body in bodies}
    precision = min(precisions, default=EXACT)
    if len(precisions) > 1:
        if precision == FLOAT and not all(body.terms.fits_floats() for body in bodies):
            return converted(add([_unbounded(body) for body in bodies]), FLOAT)
        bodies = [converted(body, precision) for body in bodies if body]
    bodies = [body for body in bodies if body.terms]
    if len(bodies) < 2:
        return bodies[0] if bodies else converted(ZERO, precision)
    frame, labels, bits = bodies[0].frame, bodies[0].labels, rounded_bits(precision)
    if all(body.frame is frame and body.labels is labels for body in bodies):
        terms = native.add([body.terms for body in bodies], bits, postponed)
        return canonical_form(frame, terms, precision, labels)
    frame = reduce(merged, {body.frame: None for body in bodies})
    operands = [_in_frame(body, frame) for body in bodies]
    if any(body.labels is not NO_LABELS for body in bodies):
        labels = joint_labels(bodies)
        for side, table in enumerate(labels.tables):
            place = {label: index for index, label in enumerate(table)}
            operands = [
                relabelled(terms, frame.divisor_column + side, body.labels.tables[side], place)
                for terms, body in zip(operands, bodies, strict=True)
            ]
    return canonical_form(frame, native.add(operands, bits, postponed), precision, labels)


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
    if precision != FLOAT or share:  # all the shares must be cut from one and the same product
        return _tracked_sum(pairs, precision, orders, share)
    # One product may leave the range of floats where the sum does not.
    result = if_floats_suffice(partial(_tracked_sum, pairs, FLOAT, orders, None))
    if result is None:
        return converted(_tracked_sum(pairs, UNBOUNDED_FLOAT, orders, None), FLOAT)
    return result


def _tracked_sum(
    pairs: Sequence[tuple[Body, Body]],
    precision: int,
    orders: Mapping[Grading, Rational] | None,
    share: Share | None,
) -> Body:
    """Track the cancellation of each term through all the products, and drop the noise last."""
    products = (
        _product(a, b, orders, share, True)
        if a.precision == b.precision == precision
        else _product_in(precision, a, b, orders, share)
        for a, b in pairs
    )
    parts = [part for part in last_batch(products, _partial_sum, _row_count) if part.terms]
    if len(parts) != 1:
        return add(parts) if parts else converted(ZERO, precision)
    (lone,) = parts
    terms = lone.terms.without_noise(rounded_bits(precision))
    if len(terms) == len(lone.terms):
        return Body(lone.frame, terms, precision, lone.labels)
    return lone.with_terms(terms)


def _product_in(
    precision: int, a: Body, b: Body, orders: Mapping[Grading, Rational] | None, share: Share | None
) -> Body:
    if min(a.precision, b.precision) > precision:  # it is rounded once, at the end
        return converted(multiply(a, b, orders, share), precision)
    return _product(converted(a, precision), converted(b, precision), orders, share, True)


def _partial_sum(bodies: Sequence[Body]) -> Body:
    return add(bodies, postponed=True)


def sum_with_noise(pairs: Sequence[tuple[Body, Body]]) -> Body:
    """Add up products of one precision, and keep even what may be mere rounding.

    The residual of Newton's iteration needs this: its last digits are what the step corrects.
    """
    products = (_product(a, b, None, None, True) for a, b in pairs)
    total = _partial_sum(last_batch(products, _partial_sum, _row_count))
    return total.with_terms(total.terms.with_noise())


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
        require_no_name_clash([a, b])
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
        terms = cluster.multiply(left, right, limits, bits, postponed)
    if not has_labels:
        return canonical_form(frame, terms, a.precision)
    terms, labels = multiply_labels(terms, frame, a.labels, b.labels)
    return canonical_form(frame, terms, a.precision, labels)


def scaled(body: Body, factor: Rational) -> Body:
    if factor == 1:
        return body
    if body.precision == FLOAT:
        return body.with_terms(scaled_terms(body.terms, None, [factor]))
    terms = body.terms.scaled([factor.numerator], factor.denominator)
    if body.precision == EXACT and factor:
        return Body(body.frame, terms, EXACT, body.labels)
    return body.with_terms(terms)


def scaled_by_class(body: Body, classes: Integers, factors: Sequence[Rational]) -> Body:
    """As `scaled_terms`, for factors whose denominators may be many and unrelated."""
    if FLOAT < body.precision < EXACT:  # or their common denominator would be enormous
        bits = body.precision + _FACTOR_GUARD_BITS
        require_memory(len(factors) * bits / 2, f"{len(factors)} factors of {bits} bits")
        factors = [sum(constant(x, 0, bits).values()) for x in factors]
    return body.with_terms(scaled_terms(body.terms, classes, factors))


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
        terms = with_roots_as_numbers(body, precision)
        labels = labels_of(labels.denominators, (1, -1))
    return canonical_form(
        frame, terms.to_floating() if precision == FLOAT else terms, precision, labels
    )


def _in_frame(body: Body, frame: Frame) -> native.Terms:
    if body.frame is frame:
        return body.terms
    return body.terms.repacked(len(frame.powers), len(frame.angles), embedding(body.frame, frame))
