"""Telling when the rounding of its coefficients leaves a sum no digits.

No second sum can mend that, so it gives a warning. A series that merely crosses or touches zero at
a point has lost nothing that matters, and is told apart by its value a short way off.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from poisson._base.numbers import EXACT, Rational
from poisson._base.underflow import SilentUnderflow
from poisson._base.warnings import warn
from poisson._core.value import Series, make
from poisson._errors import PoissonError
from poisson._terms import ring
from poisson._terms.body import Body
from poisson._terms.symbols import Symbol

Arrays: TypeAlias = Mapping[Symbol, NDArray[Any]]
Constants: TypeAlias = Mapping[Symbol, Series]
Summing: TypeAlias = Callable[[Arrays, Constants], NDArray[Any]]  # gives [series, point]

_LEAST_BITS = 20  # six digits
_SPARE_BITS = 8  # zeros at the end of a number, which rounding seldom leaves
_MOST_TRIALS = 8
_STEP = 2**10
_SCRAMBLERS = [mpq(251 + k, 502) for k in range(251)]


def scrambled(body: Body) -> Body:
    """Multiply each term by its own number from 1/2 to 1, so that no sum of them cancels."""
    terms = body.terms.numbers_without_last_label()  # the complex parts of a term go together
    classes = (terms * terms + 7 * terms) % 65521 * 40503 % len(_SCRAMBLERS)
    return ring.scaled_by_class(body, classes, _SCRAMBLERS)


def uneven_step(index: int) -> Rational:
    """Return a number from 1/2 to 3/2, so that variables moved by these leave lines like x = y."""
    return mpq(8 + index * index * 5 % 17, 16)


def is_rounded(body: Body) -> bool:
    """Say whether some coefficient has too many bits to be an exact one such as 0.5 or 3.0."""
    if body.precision == EXACT:
        return False
    most = body.precision - _SPARE_BITS
    if body.terms.floating:
        return bool((np.ldexp(np.frexp(body.terms.floats())[0], most) % 1).any())
    return any((n // (n & -n)).bit_length() > most for n in body.terms.numerators())


def has_removable_poles(body: Body) -> bool:
    """Say whether the body divides by what a definition holds, as (1 - eta)/e^2 does."""
    lows = body.lowest_exponents() if body.inner_symbols else {}
    return any(n < 0 and s in body.inner_symbols for s, n in lows.items())


class RoundedCoefficients:
    """The check for some series. `summing` prepares unchecked sums of any list of series."""

    def __init__(
        self, functions: Sequence[Series], summing: Callable[[Sequence[Series]], Summing]
    ) -> None:
        self.places = [i for i, f in enumerate(functions) if is_rounded(f._body)]
        self.functions = [functions[i] for i in self.places]
        self.least = np.array([[2.0 ** (_LEAST_BITS - f._body.precision)] for f in self.functions])
        if self.functions:
            self.values = summing(self.functions)
            with SilentUnderflow():
                self.scales = summing([make(scrambled(f._body)) for f in self.functions])

    def check(self, sums: NDArray[Any], arrays: Arrays, constants: Constants) -> None:
        """Take the sums of all the series, at the points that the arrays hold."""
        if not self.functions:
            return
        with suppress(PoissonError):  # a step has left the domain of some function
            lost = abs(sums[self.places]) < self.least * abs(self.scales(arrays, constants))
            points = np.flatnonzero(lost.any(axis=0))
            if not len(points):
                return
            points = points[:: -(-len(points) // _MOST_TRIALS)]
            near = {s: _moved(s, x[points], i) for i, (s, x) in enumerate(arrays.items())}
            fixed = {s: _moved(s, x, i) for i, (s, x) in enumerate(constants.items(), len(near))}
            still = abs(self.values(near, fixed)) < self.least * abs(self.scales(near, fixed))
            suspects = np.flatnonzero((still & lost[:, points]).any(axis=1))
            # A series that is identically zero by its relations has no digits to lose.
            if not all(self.functions[i].equals(0) for i in suspects):
                warn(
                    "the terms of this series cancel so far that the rounding of its coefficients "
                    "may leave under six digits of the sum; keep the series exact and give the "
                    "floats to evaluate(), or put them all in with one subs()"
                )


def _moved(s: Symbol, value: Any, index: int) -> Any:
    step = uneven_step(index) / _STEP
    size = step if isinstance(value, Series) else float(step)
    return value + size if s.is_angle else value * (1 - size)
