"""Numbers of multiple precision with a bound on their error, and named functions of them.

All of this works at the precision of the current gmpy2 context.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from poisson._base.numbers import FLOAT
from poisson._core.functions import Function
from poisson._errors import PoissonError
from poisson._numerical.compiled_sums import EXACT_RADIUS, UNKNOWN_RADIUS

Ball: TypeAlias = tuple[Any, int]  # (x, radius) is an mpfr or an mpc, +- 2^radius

UNKNOWN: Ball = (mpfr(0), UNKNOWN_RADIUS)
WIDEST_EXPONENT = 2**30 - 2  # of an mpfr
_SPARE_BITS = 12  # that a named function is allowed to lose


def size_of(x: Any) -> int:
    """Return the least n for which each part of x is below 2^n."""
    if type(x) is mpc:
        return max(size_of(x.real), size_of(x.imag))
    return gmpy2.get_exp(x) if x else EXACT_RADIUS


def may_be_zero(ball: Ball) -> bool:
    return size_of(ball[0]) <= ball[1] + 2


def widened(radius: int, other: int) -> int:
    """Return the radius of the sum of two errors."""
    if radius < EXACT_RADIUS // 2 or other < EXACT_RADIUS // 2:
        return max(radius, other, EXACT_RADIUS)
    return min(max(radius, other) + 1, UNKNOWN_RADIUS)


def rounding(x: Any, bits: int) -> int:
    """Return the radius that one correctly rounded operation has left on its result."""
    if x.rc == 0 or x.rc == (0, 0):
        return EXACT_RADIUS
    return max(size_of(x) - bits + 1, -WIDEST_EXPONENT)


def scaled(x: Any, exponent: int) -> Any:
    return gmpy2.mul_2exp(x, exponent) if exponent >= 0 else gmpy2.div_2exp(x, -exponent)


def from_kernel(mantissa: int, exponent: int, radius: int) -> Ball:
    size = exponent + mantissa.bit_length()
    if radius > WIDEST_EXPONENT // 2 and size <= radius + 2:
        return UNKNOWN
    if size > WIDEST_EXPONENT:
        raise PoissonError(
            "a sum is above 2^(2^30), which is past the range of floats of any precision"
        )
    if size < -WIDEST_EXPONENT:
        return mpfr(0), widened(radius, size)
    return scaled(mpfr(mantissa), exponent), radius


def from_parts(real: Ball, imaginary: Ball) -> Ball:
    """An imaginary part that may be zero is taken as zero, so that a real value stays real."""
    radius = widened(real[1], imaginary[1])
    if may_be_zero(imaginary):
        return mpc(real[0]), widened(radius, size_of(imaginary[0]))
    return mpc(real[0], imaginary[0]), radius


def may_cross_cut(ball: Ball) -> bool:
    """Whether a complex number may lie on either side of the negative axis."""
    x, radius = ball
    is_inexact = radius != EXACT_RADIUS
    return type(x) is mpc and x.real < 0 and is_inexact and may_be_zero((x.imag, radius))


def as_python(x: Any) -> float | complex:
    return complex(x) if type(x) is mpc else float(x)


def real_if_possible(x: Any) -> Any:
    return x.real if type(x) is mpc and not x.imag else x


def positive_root(ball: Ball, bits: int) -> Ball | None:
    """A fast path for the square root, the commonest function, of a ball that is positive."""
    x, radius = ball
    if type(x) is not mpfr or x <= 0 or may_be_zero(ball):
        return None
    root = gmpy2.sqrt(x)  # its error is at most r/sqrt(x)
    return root, widened(radius - size_of(root) + 1, rounding(root, bits))


def has_precise_values(function: Function) -> bool:
    return type(function).evaluate_precisely is not Function.evaluate_precisely


def through_floats(function: Function) -> Callable[..., Sequence[Any]]:
    """Stand in for `evaluate_precisely`, with only the digits of floats."""

    def values(*arguments: Any) -> list[Any]:
        arrays = [np.array([as_python(x)]) for x in arguments]
        with np.errstate(all="ignore"):
            numbers = [np.asarray(x).item() for x in function.evaluate(*arrays)]
        return [mpc(x) if isinstance(x, complex) else mpfr(x) for x in numbers]

    return values


def in_floats(ball: Ball) -> Ball:
    """Widen a ball to hold the float nearest to it."""
    x, radius = ball
    return ball if as_python(x) == x else (x, widened(radius, size_of(x) - FLOAT))


@dataclass
class Rule:
    """A function of numbers with a list of values, carried over to balls.

    The error that an argument passes on is found by moving it across its ball. `used` lists the
    arguments that matter. The function's own values are good to nearly `bits`, or with
    `is_rounded`, each is the correctly rounded result of one operation of gmpy2.
    """

    function: Callable[..., Sequence[Any]]
    used: Sequence[int]
    bits: int
    is_rounded: bool

    def __call__(self, balls: Sequence[Ball], stays_real: bool = True) -> list[Ball] | None:
        """Return None where the function has no value, and no balls where that is not yet known."""
        inexact = [j for j in self.used if balls[j][1] != EXACT_RADIUS]
        if any(balls[j][1] == UNKNOWN_RADIUS for j in inexact):
            return []
        stays_real = stays_real and not any(type(x) is mpc for x, _ in balls)
        centre = [real_if_possible(x) for x, _ in balls]
        for j in inexact:
            if may_be_zero(balls[j]):
                centre[j] = mpfr(0)
        try:
            values = self._values(centre, stays_real)
        except PoissonError:
            if any(self._moved(centre, j, balls[j][1], stays_real) for j in inexact):
                return []
            raise
        trials = [self._moved(centre, j, balls[j][1], stays_real) for j in inexact]
        if values is None:
            return [] if any(trials) else None
        radii = [self._own_radius(x) for x in values]
        for others in filter(None, trials):  # an argument that cannot be moved is an index
            for place, (x, other) in enumerate(zip(values, others, strict=True)):
                change = widened(size_of(other - x), self._own_radius(other))
                radii[place] = widened(radii[place], change)
        return list(zip(values, radii, strict=True))

    def _own_radius(self, x: Any) -> int:
        if self.is_rounded:
            return rounding(x, self.bits)
        spare = 3 if self.bits == FLOAT else _SPARE_BITS
        return max(size_of(x) - self.bits + spare, EXACT_RADIUS)

    def _values(self, arguments: Sequence[Any], stays_real: bool) -> list[Any] | None:
        values = [x if type(x) in (mpfr, mpc) else mpfr(x) for x in self.function(*arguments)]
        for x in values:
            if not gmpy2.is_finite(x) or (stays_real and type(x) is mpc and x.imag):
                return None
        return values

    def _moved(
        self, centre: Sequence[Any], index: int, radius: int, stays_real: bool
    ) -> list[Any] | None:
        x = centre[index]
        step = scaled(mpfr(1), max(radius + 3, size_of(x) - self.bits + 2, -WIDEST_EXPONENT))
        for moved in (x + step, x - step):
            with suppress(PoissonError):
                arguments = [*centre[:index], moved, *centre[index + 1 :]]
                if values := self._values(arguments, stays_real):
                    return values
        return None
