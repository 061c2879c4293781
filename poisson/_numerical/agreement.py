"""What one computation at two precisions says about the digits of its result."""

from __future__ import annotations

import math
import zlib
from typing import NamedTuple

from gmpy2 import mpq

from poisson._algebra import arithmetic
from poisson._base.numbers import EXACT, Rational
from poisson._core.value import Series, make, variable_of
from poisson._substitution.renaming import _Renaming
from poisson._terms import columns, ring
from poisson._terms.body import Body, unit_term
from poisson._terms.remainder import Remainder
from poisson._terms.symbols import Symbol, placeholder

# A rough value with this many bits right shows the size of its error, and so of the finer one's.
_SHARED_BITS = 8
# A residue shrinks by the gain in precision, give or take this many bits.
_SCATTER_BITS = 16


class Agreement(NamedTuple):
    """The comparison, term by term, of a series in few bits (rough) with one in many (fine)."""

    shared: Series  # the terms of the fine series that the rough one confirms
    lost_bits: float  # by the worst of those, in the rough series
    has_residues: bool  # terms that shrink with the rounding, as what is left of a zero does
    has_newcomers: bool  # terms that only the fine series has
    has_conflicts: bool  # any other terms that differ


def agreement(rough: Series, fine: Series) -> Agreement:
    """Compare two results of one computation, of which the second has far more bits."""
    if rough.precision is None or fine.precision is None:
        return Agreement(fine, 0, False, False, rough.without_limits() != fine.without_limits())
    if varying := _in_rounded_constants(rough, fine):
        # No terms match, so compare the sums of those that differ only in these variables.
        values = {variable_of(s): _arbitrary(s) for s in varying}
        found = agreement(*(f.without_limits().subs(values) for f in (rough, fine)))
        return found._replace(shared=fine)
    # In one body, with a marker on the rough terms, both have the same columns and labels.
    marker = placeholder("rough")
    marked = ring.multiply(ring.converted(rough._body, fine.precision), unit_term({marker: 1}))
    both = ring.add([fine._body, marked])
    rows, column = both.terms.rows().tolist(), both.frame.power_column.get(marker)
    is_rough = [column is not None and bool(row.pop(column)) for row in rows]
    entries = list(zip(map(tuple, rows), both.values(), is_rough, strict=True))
    others = {row: value for row, value, flag in entries if flag}
    shrinking = 2 ** max(fine.precision - rough.precision - _SCATTER_BITS, _SCATTER_BITS)
    keep, worst, kinds = [], mpq(0), set()
    for row, value, flag in entries:
        other = None if flag else others.pop(row, None)
        error = None if other is None else abs(other / value - 1)
        keep.append(error is not None and error * 2**_SHARED_BITS <= 1)
        if error is not None and keep[-1]:
            worst = max(worst, error)
        elif not flag:
            kinds.add("new" if error is None else "residue" if error >= shrinking else "conflict")
    return Agreement(
        arithmetic.keeping_limits(fine, columns.selected(both, keep)),
        max(rough.precision + _log2(worst), 0),
        bool(others) or "residue" in kinds,
        "new" in kinds,
        "conflict" in kinds,
    )


def _in_rounded_constants(a: Series, b: Series) -> set[Symbol]:
    """Return the free variables of those divisors and definitions that only one series has."""
    divisors = [{x for d in f._body.labels.denominators for x, _ in d} for f in (a, b)]
    held = [s for x in divisors[0] ^ divisors[1] for s in x.symbols]
    held += [s for u in a._body.symbols ^ b._body.symbols for s in u.depends_on if not u.is_phase]
    return {s for s in held if not s.definition}


def _arbitrary(s: Symbol) -> Rational:
    """Return a value from 1 to 2, of no special kind."""
    return 1 + mpq(zlib.crc32(s.name.encode()), 2**32)


def _log2(x: Rational) -> float:
    return x.numerator.bit_length() - x.denominator.bit_length() if x else -math.inf


def lifted(f: Series, precision: int) -> Series:
    """Return f at a precision, which the inexact numbers inside its definitions take too."""
    lifting, remainder = _Lifting(precision), f._remainder
    bits = None if precision == EXACT else precision
    if remainder and not any(s.definition for s in remainder.limited):
        floors = {lifting.symbol(s): floor for s, floor in remainder.floors.items()}
        remainder = Remainder(remainder.orders, floors)
    elif remainder:
        return f.with_precision(bits)
    body = lifting.body(f._body) if any(s.definition for s in f._body.symbols) else f._body
    return make(body, remainder, f._approximate).with_precision(bits)


class _Lifting(_Renaming):
    """Rebuilds every definition under its own name."""

    def __init__(self, precision: int) -> None:
        super().__init__({})
        self.precision = precision

    def body(self, body: Body) -> Body:
        body = super().body(body)
        return ring.converted(body, self.precision) if body.precision < EXACT else body
