"""Making floats exact, so that coefficients which stood in a simple ratio do so again.

A float times an exact series has each coefficient rounded on its own. That spoils the identities
on which a closed form rests, as that 3 cos^2 + 3 sin^2 - 3 vanishes. Any rational within rounding
of a float serves for it equally well, so those are chosen which restore the ratios.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from poisson._base.numbers import EXACT, Rational
from poisson._core.value import Series, make
from poisson._numerical.agreement import lifted
from poisson._terms import ring

_LARGEST_DENOMINATOR = 2**12
_LARGEST_RATIO = 2**20
_ROUNDING_BITS = 4  # that a few operations may have lost
_MOST_TRIALS = 64  # of earlier coefficients, so that the work grows only as the number of terms


def with_simple_ratios(f: Series) -> Series:
    """Return f with exact numbers, in its definitions too. Each moves by no more than rounding."""
    bits, exact = f._body.precision, lifted(f, EXACT)
    if bits == EXACT or not exact:
        return exact
    sizes, tolerance = [abs(x) for x in exact._body.values()], mpq(2**_ROUNDING_BITS, 2**bits)
    bases, chosen = list[Rational](), dict[Rational, Rational]()
    for size in sorted(set(sizes)):
        trials = (_simple_multiple(size, base, tolerance) for base in bases[:-_MOST_TRIALS:-1])
        chosen[size] = next(filter(None, trials), 0)
        if not chosen[size]:
            chosen[size] = size
            bases.append(size)
    body = ring.scaled_by_class(exact._body, np.arange(len(sizes)), [chosen[x] / x for x in sizes])
    return make(body, exact._remainder, exact._approximate)


def _simple_multiple(size: Rational, base: Rational, tolerance: Rational) -> Rational | None:
    ratio = size / base
    if ratio > _LARGEST_RATIO:
        return None
    simple = mpq(Fraction(float(ratio)).limit_denominator(_LARGEST_DENOMINATOR))
    return base * simple if abs(simple - ratio) <= tolerance * ratio else None
