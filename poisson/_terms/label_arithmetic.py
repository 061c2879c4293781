"""The tables of labels of a sum and of a product, and the places of the terms in them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from poisson._kernel import native
from poisson._terms.body import Body, Integers
from poisson._terms.frames import Frame
from poisson._terms.labels import (
    NO_LABELS,
    Labels,
    denominator_product,
    denominator_table,
    labels_of,
    radical_product,
    radicand_table,
)
from poisson._terms.scaling import scaled_terms
from poisson._terms.symbols import require_distinct_names


def require_no_name_clash(bodies: Iterable[Body]) -> None:
    require_distinct_names(frozenset().union(*(body.symbols for body in bodies)))


def joint_labels(bodies: Sequence[Body]) -> Labels:
    require_no_name_clash(bodies)
    distinct = list({body.labels: None for body in bodies if body.labels is not NO_LABELS})
    if len(distinct) == 1:
        return distinct[0]
    return labels_of(
        denominator_table(d for labels in distinct for d in labels.denominators),
        radicand_table(n for labels in distinct for n in labels.radicands),
    )


def relabelled(
    terms: native.Terms, column: int, table: Sequence[Any], place: Mapping[Any, int]
) -> native.Terms:
    if place[table[-1]] == len(table) - 1:  # both are in order, so nothing has moved
        return terms
    places = np.array([place[label] for label in table], dtype=np.int64)
    return terms.with_column(column, places[terms.form_values([(column, 1)])])


def multiply_labels(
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
