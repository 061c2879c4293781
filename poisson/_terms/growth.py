"""Refusing at once the work that could only end by filling the memory, or never."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from poisson._base.memory import require_memory
from poisson._base.numbers import EXACT, Rational, short_text
from poisson._errors import PoissonError
from poisson._terms.body import Body
from poisson._terms.columns import by_degree
from poisson._terms.remainder import total_grading

if TYPE_CHECKING:
    from poisson._series import Series

# Each step of such a method works on all that the steps before it gave.
MOST_STEPS = 100_000

_FIRST_CHECK = 32  # the degree below which an expansion is not measured
_SURE_SIZE = 2**18  # bytes; the growth of less than this says little about the rest
_BYTES_OF_A_PART = 150  # of Python's own objects, for each degree
_SMALL_POWER = 64


def require_few_steps(steps: Rational, what: str) -> None:
    if steps > MOST_STEPS:
        raise PoissonError(
            f"{what} would take {short_text(math.ceil(steps))} steps, but the most is "
            f"{MOST_STEPS}; ask for a lower order"
        )


class Growth:
    """Measures an expansion each time that its degree doubles, and foresees its size at the end."""

    def __init__(self, ceiling: Rational, purpose: str | Callable[[], str]) -> None:
        self.ceiling = ceiling
        self.purpose = purpose
        self.next_check: Rational = _FIRST_CHECK
        self._last: tuple[Rational, float] | None = None

    def check(self, degree: Rational, parts: Sequence[Any]) -> None:
        """Take the parts so far, as bodies or rationals, to grow as a power of the degree."""
        counts = [len(x.terms) if isinstance(x, Body) else 1 for x in parts]
        # A sum has one denominator, so all its numerators are as long as the longest.
        size = sum(counts) * (8 + max(map(_bits, parts)) / 8) + len(parts) * _BYTES_OF_A_PART
        foreseen = size
        if self._last and size > _SURE_SIZE:
            power = math.log(size / self._last[1]) / math.log(degree / self._last[0])
            # Early growth can outrun the later, so the power is taken on the low side.
            foreseen *= math.exp(min(600, max(1, power - 0.25) * _log(self.ceiling // degree)))
        what = self.purpose if isinstance(self.purpose, str) else self.purpose()
        require_memory(foreseen, what, "ask for a lower order")
        self._last, self.next_check = (degree, size), 2 * degree


def require_room_for_power(f: Series, exponent: int) -> None:
    """Refuse a whole power by a low estimate of its size."""
    body = f._body
    if exponent <= _SMALL_POWER or not body:
        return
    n, terms = min(exponent, 2**200), 1  # which keeps the estimate within the range of floats
    if f._remainder:  # the lowest terms are raised in full, unless they pass the limit
        grading = total_grading(f._remainder.orders)
        low = body.degree_range(grading)[0]
        body = by_degree(body, grading)[low]
        if len(f._remainder.orders) > 1 and len(body) > 1:
            return
    # Powers of r + 1 terms in general position have binomial(n + r, r) terms.
    rows = body.terms.rows()[:, : body.frame.sine_column].astype(np.float64)
    if body.frame.angles:  # a cosine is two exponentials, and half of the result's pair up
        mirrored = rows.copy()
        mirrored[:, len(body.frame.powers) :] *= -1
        rows = np.concatenate([rows, mirrored])
    if rows.size:
        rank = int(np.linalg.matrix_rank(rows - rows[0]))
        terms = max(1, math.comb(n + rank, rank) // (2 if body.frame.angles else 1))
    bits = 0.0
    if body.precision == EXACT:
        top = sum(map(abs, body.terms.numerators()))
        bits = n * math.log2(top if terms > 1 else max(top, body.terms.denominator)) / 2
    require_memory(
        min(terms, 2**200) * (8 + bits / 8),
        f"the power {short_text(exponent)} of {f._brief()}",
        "set a limit first",
    )


def _bits(part: Any) -> int:
    if not isinstance(part, Body):
        return int(max(part.numerator.bit_length(), part.denominator.bit_length()))
    if part.terms.floating or not part:
        return 0
    first = part.terms.sliced(0, 1).numerators()[0]
    return int(max(first.bit_length(), part.terms.denominator.bit_length()))


def _log(x: Rational) -> float:
    return math.log(max(1, int(x)))
