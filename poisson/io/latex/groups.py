"""The terms of a series in groups, each with its common factor pulled out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby
from typing import Any

from gmpy2 import gcd, mpq

from poisson._base.numbers import EXACT
from poisson._core.value import Series
from poisson._errors import PoissonError
from poisson._terms.remainder import total_grading
from poisson._terms.rows import RawTerm, shown_terms

UNIT = RawTerm({1: 1}, (), (), False, ())


def require_grouping(by: str | None) -> None:
    if by not in (None, "harmonic", "order"):
        raise PoissonError(f"terms are grouped by 'harmonic' or by 'order', not by {by!r}")


def groups(f: Series, by: str | None) -> Iterator[tuple[RawTerm, Sequence[RawTerm]]]:
    """Yield a factor with the terms that it multiplies; a lone term is a factor with none."""
    require_grouping(by)
    terms = shown_terms(f._body, f._remainder)
    if by is None:
        yield from ((term, ()) for term in terms)
        return
    weights = {s: 1 for s in f._body.frame.powers if not s.is_phase}
    if f._remainder:
        weights = dict(total_grading(f._remainder.orders))

    def degree(term: RawTerm) -> Any:
        return sum(n * weights.get(s, 0) for s, n in term.powers)

    key = harmonic_key if by == "harmonic" else degree
    for _, group in groupby(sorted(terms, key=key), key):
        members = list(group)
        factor, inside = _factored(members, f._body.precision == EXACT)
        if len(inside) > 1 and factor != UNIT:
            yield factor, inside
        else:
            yield from ((term, ()) for term in members)


def harmonic_key(term: RawTerm) -> tuple[Any, ...]:
    turns = [*term.multipliers, *(x for x in term.powers if x[0].is_phase)]
    return sum(abs(k) for _, k in turns), tuple((s.order, -k) for s, k in turns), term.is_sine


def _factored(terms: Sequence[RawTerm], is_exact: bool) -> tuple[RawTerm, list[RawTerm]]:
    first = terms[0]
    values = [x for term in terms for x in term.parts.values()]
    number = mpq(1)
    if is_exact:
        top, bottom = (x.numerator for x in values), (x.denominator for x in values)
        common = mpq(reduce(gcd, top), reduce(gcd, bottom))
        if all((x / common).denominator == 1 for x in values):  # or it only disguises the fractions
            number = common
    number = -number if values[0] < 0 else number
    powers, divisors = dict(first.powers), dict(first.denominator)
    for term in terms:
        own, below = dict(term.powers), dict(term.denominator)
        powers = {s: min(n, own[s], key=abs) for s, n in powers.items() if n * own.get(s, 0) > 0}
        divisors = {d: min(n, below[d]) for d, n in divisors.items() if d in below}
    is_shared = all(term[2:4] == first[2:4] for term in terms)
    wave = first[2:4] if is_shared else UNIT[2:4]
    inside = [
        RawTerm(
            {radicand: x / number for radicand, x in term.parts.items()},
            tuple((s, left) for s, n in term.powers if (left := n - powers.get(s, 0))),
            *(UNIT if is_shared else term)[2:4],
            tuple((d, left) for d, n in term.denominator if (left := n - divisors.get(d, 0))),
        )
        for term in terms
    ]
    return RawTerm({1: number}, tuple(powers.items()), *wave, tuple(divisors.items())), inside
