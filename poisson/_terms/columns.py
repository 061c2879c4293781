"""Taking a body apart by its columns, and changing what they stand for."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray

from poisson._base.memory import require_memory
from poisson._base.numbers import (
    FLOAT,
    Rational,
    entry,
    require_modest_power,
    simplest,
    working_precision,
)
from poisson._kernel import native
from poisson._terms.body import Body, Integers, canonical_form
from poisson._terms.frames import (
    Form,
    Grading,
    degree_form,
    embedding,
    frame_of,
    require_whole_secular_power,
)
from poisson._terms.labels import Denominator, labels_of
from poisson._terms.scaling import FloatFactor, scaled_terms
from poisson._terms.symbols import Symbol

_MOST_AXES = 32  # of an array in NumPy
_WORKING_NUMBERS = 8
_FAR_PAST_FLOATS = 10_000  # as an exponent of 2


def distinct_rows(matrix: Integers) -> tuple[Integers, Integers]:
    """Return the different rows in order, and the place of each row among them."""
    if not matrix.size:
        return matrix[:1], np.zeros(len(matrix), dtype=np.int64)
    order = np.lexsort(matrix.T[::-1])
    ordered = matrix[order]
    is_new = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    places = np.empty(len(matrix), dtype=np.int64)
    places[order] = np.cumsum(is_new) - 1
    return ordered[is_new], places


def classify(body: Body, forms: Sequence[Form]) -> tuple[list[list[int]], Integers]:
    """Return the different values that the forms take together, and the class of each term."""
    terms = body.terms
    bounds = [terms.form_range(form) for form in forms]
    counts = [high - low + 1 for low, high in bounds]
    if not 0 < len(forms) <= _MOST_AXES or math.prod(counts) > 4 * len(terms):
        matrix = np.empty((len(terms), len(forms)), dtype=np.int64)
        for index, form in enumerate(forms):
            matrix[:, index] = terms.form_values(form)
        rows, classes = distinct_rows(matrix)
        return rows.tolist(), classes
    # The values fill much of a box, so their places in it can be counted instead of sorted.
    places = np.zeros(len(terms), dtype=np.int64)
    for form, (low, _), count in zip(forms, bounds, counts, strict=True):
        places *= count
        places += terms.form_values(form) - low
    is_used = np.bincount(places) > 0
    rows = np.transpose(np.unravel_index(np.flatnonzero(is_used), counts))
    return (rows + [low for low, _ in bounds]).tolist(), (np.cumsum(is_used) - 1)[places]


def _parts(body: Body, forms: Sequence[Form]) -> list[tuple[list[int], native.Terms]]:
    values, classes = classify(body, forms)
    return list(zip(values, body.terms.partitioned(classes, len(values)), strict=True))


def by_degree(body: Body, grading: Grading) -> dict[Rational, Body]:
    """Return the homogeneous parts, from the lowest degree up."""
    form, scale = degree_form(body.frame, grading)
    return {simplest(mpq(n, scale)): body.with_terms(terms) for (n,), terms in _parts(body, [form])}


def by_exponents(body: Body, symbols: Sequence[Symbol]) -> dict[tuple[Rational, ...], Body]:
    """Return what multiplies each monomial in these variables."""
    frame = body.frame
    forms = [[(frame.power_column[s], 1)] if s in frame.unit_of else [] for s in symbols]
    units = [frame.unit_of.get(s, 1) for s in symbols]
    rest = frame_of({s: u for s, u in frame.unit_of.items() if s not in symbols}, frame.angles)
    shape = (len(rest.powers), len(rest.angles), embedding(frame, rest))
    return {
        tuple(n if u == 1 else simplest(mpq(n, u)) for n, u in zip(row, units, strict=True)): (
            canonical_form(rest, terms.repacked(*shape), body.precision, body.labels)
        )
        for row, terms in _parts(body, forms)
    }


def by_exponent(body: Body, s: Symbol) -> dict[Rational, Body]:
    return {exponent: part for (exponent,), part in by_exponents(body, [s]).items()}


def multiplier_forms(body: Body, angles: Sequence[Symbol]) -> list[Form]:
    columns = body.frame.angle_column
    return [[(columns[s], 1)] if s in columns else [] for s in angles]


def varies(body: Body, angles: Sequence[Symbol]) -> NDArray[np.bool_]:
    """Say for each row whether its argument holds one of these angles."""
    result = np.zeros(len(body.terms), dtype=np.bool_)
    for form in multiplier_forms(body, angles):
        result |= body.terms.form_values(form) != 0
    return result


def by_multipliers(body: Body, angles: Sequence[Symbol]) -> dict[tuple[int, ...], Body]:
    """Return the terms, whole, that have each set of multipliers of these angles."""
    parts = _parts(body, multiplier_forms(body, angles))
    return {tuple(row): body.with_terms(terms) for row, terms in parts}


def by_denominator(body: Body) -> dict[Denominator, Body]:
    """Return the numerator over each product of divisors."""
    if not body.has_divisors:
        return {(): body} if body else {}
    column, labels = body.frame.divisor_column, labels_of(((),), body.labels.radicands)
    return {
        body.labels.denominators[index]: canonical_form(
            body.frame, terms.shifted([(column, -index)]), body.precision, labels
        )
        for (index,), terms in _parts(body, [[(column, 1)]])
    }


def weighted(body: Body, form: Form, factor: Callable[[int], Rational]) -> Body:
    """Multiply each term by a function of a form."""
    values, classes = classify(body, [form])
    return body.with_terms(scaled_terms(body.terms, classes, [factor(n) for (n,) in values]))


def times_powers_of(body: Body, s: Symbol, number: Rational) -> Body:
    """Multiply each term by the number, raised to the term's whole exponent of s."""
    form = [(body.frame.power_column[s], 1)]
    if not body.terms.floating:
        reach = max(map(abs, body.terms.form_range(form)))
        base = max(abs(number.numerator), number.denominator)
        require_modest_power(base, reach)
        # Every numerator is as long as the longest, and GMP needs room for several such.
        size = (len(body.terms) + _WORKING_NUMBERS) * reach * math.log2(int(base)) / 8
        require_memory(size, f"putting a number for {s} up to its power {reach}", "use floats")
        return weighted(body, form, lambda n: number ** (n % 2 if number == -1 else n))
    values, classes = classify(body, [form])
    factors = [_float_power(number, n) for (n,) in values]
    return body.with_terms(body.terms.scaled_floats(factors, classes))


def _float_power(number: Rational, exponent: int) -> FloatFactor:
    """Return a power that may lie past the range of floats, where its product does not."""
    with working_precision(2 * FLOAT + exponent.bit_length()):
        power = mpfr(number) ** exponent
        if number and not gmpy2.is_regular(power):  # past even the range of mpfr
            return 1.0, 1.0, _FAR_PAST_FLOATS if power else -_FAR_PAST_FLOATS
        twos, fraction = gmpy2.frexp(power)
        return float(fraction), 1.0, twos


def selected(body: Body, keep: Any) -> Body:
    return body.with_terms(body.terms.selected(np.ascontiguousarray(keep, dtype=np.bool_)))


def turned(body: Body) -> Body:
    """Add a right angle to every argument: cos becomes -sin, and sin becomes cos."""
    return body.with_terms(body.terms.turned())


def remapped(
    body: Body,
    powers: Mapping[Symbol, Mapping[Symbol, Rational]],
    angles: Mapping[Symbol, Mapping[Symbol, int]],
) -> Body:
    """Put monomials for powers, and integer combinations for angles, all at once."""
    frame = body.frame
    shares: dict[Symbol, list[tuple[int, Rational]]] = {}
    for (s, unit), bounds in zip(frame.unit_of.items(), body.terms.ranges(), strict=False):
        for target, exponent in powers.get(s, {s: 1}).items():
            for bound in (*bounds, *([1] if unit > 1 else [])):
                require_whole_secular_power(target, mpq(bound * exponent, unit))
            shares.setdefault(target, []).append((frame.power_column[s], mpq(exponent, unit)))
    multiples: dict[Symbol, Form] = {}
    for s in frame.angles:
        for target, multiplier in angles.get(s, {s: 1}).items():
            multiples.setdefault(target, []).append((frame.angle_column[s], entry(multiplier)))
    units = {s: math.lcm(*(share.denominator for _, share in shares[s])) for s in shares}
    new = frame_of(units, multiples)
    columns = [[(c, entry(share * units[s])) for c, share in shares[s]] for s in new.powers]
    columns += [multiples[s] for s in new.angles] + frame.last_columns()
    return body.repacked(new, columns)


def angles_to_powers(body: Body, powers: Mapping[Symbol, Symbol], sign: int) -> Body:
    """Move the multipliers of these angles, times `sign`, to the exponents of these variables."""
    frame = body.frame
    moved = {s: power for s, power in powers.items() if s in frame.angle_column}
    units = {**dict.fromkeys(moved.values(), 1), **frame.unit_of}
    new = frame_of(units, [s for s in frame.angles if s not in moved])
    columns = [list(form) for form in embedding(frame, new)]
    for s, power in moved.items():
        columns[new.power_column[power]].append((frame.angle_column[s], sign))
    return body.repacked(new, columns)


def powers_to_angles(body: Body, angles: Mapping[Symbol, Symbol], *, sine: bool) -> Body:
    """Make the exponents of these variables the multipliers of a cosine or a sine."""
    frame = body.frame
    new = frame_of({s: u for s, u in frame.unit_of.items() if s not in angles}, angles.values())
    columns = list(embedding(frame, new))
    for power, s in angles.items():
        columns[new.angle_column[s]] = [(frame.power_column[power], 1)]
    terms = body.terms.shifted([(frame.sine_column, int(sine))])
    return Body(frame, terms, body.precision, body.labels).repacked(new, columns)
