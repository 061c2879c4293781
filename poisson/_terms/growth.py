"""Refusing at once the work that could only end by filling the memory, or never."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from poisson._base.memory import require_memory
from poisson._base.numbers import Rational, short_text
from poisson._errors import LimitError, PoissonError
from poisson._terms.body import Body

# The most steps of a method in which each step works on all that the earlier ones gave.
MOST_STEPS = 100_000

_FIRST_CHECK = 32  # the degree below which an expansion is not measured
_SURE_SIZE = 2**18  # bytes; the growth of less than this says little about the rest
_BYTES_OF_A_PART = 150  # of Python's own objects, for each degree


# What a piece of work is called in errors. A text that is costly to make is given as a function.
Purpose = str | Callable[[], str]


def purpose_text(purpose: Purpose) -> str:
    return purpose if isinstance(purpose, str) else purpose()


def no_end(what: str, subject: str = "series", advice: str = "") -> LimitError:
    return LimitError(
        f"{what} has no end, and the {subject} has no limit to stop it; "
        f"set one first, as in f.truncate(10, e){advice}"
    )


def require_few_steps(steps: Rational, what: str) -> None:
    if steps > MOST_STEPS:
        raise PoissonError(
            f"{what} would take {short_text(math.ceil(steps))} steps, but the most is "
            f"{MOST_STEPS}; ask for a lower order"
        )


class Growth:
    """Measures an expansion each time that its degree doubles, and predicts its final size."""

    def __init__(self, ceiling: Rational, purpose: Purpose) -> None:
        self.ceiling = ceiling
        self.purpose = purpose
        self.next_check: Rational = _FIRST_CHECK
        self._last: tuple[Rational, float] | None = None

    def check(self, degree: Rational, parts: Sequence[Any]) -> None:
        """Measure the parts so far, bodies or rationals, and extrapolate by a power law."""
        counts = [len(x.terms) if isinstance(x, Body) else 1 for x in parts]
        # A sum has one denominator, so all its numerators are as long as the longest.
        size = sum(counts) * (8 + max(map(_bits, parts)) / 8) + len(parts) * _BYTES_OF_A_PART
        predicted = size
        if self._last and size > _SURE_SIZE:
            power = math.log(size / self._last[1]) / math.log(degree / self._last[0])
            # Early growth can outrun the later, so the power is taken on the low side.
            predicted *= math.exp(min(600, max(1, power - 0.25) * _log(self.ceiling // degree)))
        require_memory(predicted, purpose_text(self.purpose), "ask for a lower order")
        self._last, self.next_check = (degree, size), 2 * degree


def _bits(part: Any) -> int:
    if not isinstance(part, Body):
        return int(max(part.numerator.bit_length(), part.denominator.bit_length()))
    if part.terms.floating or not part:
        return 0
    first = part.terms.sliced(0, 1).numerators()[0]
    return int(max(first.bit_length(), part.terms.denominator.bit_length()))


def _log(x: Rational) -> float:
    return math.log(max(1, int(x)))
