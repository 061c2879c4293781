"""The ratio m of the mean motions, literal or numerical, and the arithmetic that goes with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms.lunar._variables import m
from poisson import PoissonError, Series
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import real_number, whole_number

Vector: TypeAlias = tuple[Series, ...]

LARGEST_STABLE_RATIO = 0.163  # n'/n of a direct orbit; Hill's m is then 0.195

_MOST_STEPS = 400
_ROUNDING = 2**8  # what an iteration may leave, in units of the last place
_RUNAWAY = 10
_GUARD_BITS = 32


@dataclass(frozen=True)
class Ratio:
    """A literal m ends each series in D by its limit, and a number by the size of the terms."""

    m: Series

    @classmethod
    def literal(cls, order: int) -> "Ratio":
        return cls(m.truncate(order, m))

    @classmethod
    def numerical(cls, value: Fraction, precision: int) -> "Ratio":
        return cls(as_approximate(Series(value).with_precision(precision)))

    @property
    def is_literal(self) -> bool:
        return self.m.precision is None

    @property
    def _last_place(self) -> float:
        return 2.0 ** -(self.m.precision or 0)

    def chop(self, f: Series) -> Series:
        return f if self.is_literal else f.chop(self._last_place / 16).series

    def power(self, f: Series, exponent: Fraction) -> Series:
        """Raise a series in D that is near 1."""
        if self.is_literal:
            return f**exponent
        try:
            root = ps.fourier_power(f, exponent, _ROUNDING * self._last_place / 4)
        except PoissonError:
            raise self.too_large("the variation orbit") from None
        return root

    def fixed_point(self, step: Callable[[Vector], Vector], start: Vector, what: str) -> Vector:
        """Repeat a step, which gains a power of m, until nothing changes."""
        state = start
        for _ in range(_MOST_STEPS + (math.ceil(self.m.limits[0].order) if self.is_literal else 0)):
            previous, state = state, tuple(map(self.chop, step(state)))
            changes = [new - old for new, old in zip(state, previous, strict=True)]
            if self.is_literal:
                if not any(changes):
                    return state
            elif (size := max(f.norm() for f in changes)) < _ROUNDING * self._last_place:
                return state
            elif size > _RUNAWAY:
                break
        raise self.too_large(what)

    def too_large(self, what: str) -> PoissonError:
        return PoissonError(
            f"the iteration for {what} does not converge at n'/n = {float(self.m):.6g}: the Sun "
            "disturbs such an orbit too much"
        )


def guarded_ratio(value: Fraction, bits: int, orders_lost: int) -> Ratio:
    """Return a number m with enough digits to lose some powers of it, and keep these bits."""
    guard = _GUARD_BITS + orders_lost * int(1 / abs(value)).bit_length()
    if bits + guard > _bounds.LUNAR_BITS + 100:
        raise PoissonError(
            f"m = {float(value):.6g} is too small for numbers of {bits} bits; ask for series in m"
        )
    return Ratio.numerical(value, bits + guard)


def exact_number(value: Any, name: str) -> Fraction:
    """Read a real number with every digit that it has, and a float as the decimal that it shows."""
    real_number(value, name)
    if isinstance(value, float | np.ndarray | np.floating):
        return Fraction(repr(float(value)))
    number: Fraction = Series(value).with_precision(None).coefficient(1)
    return number


def order_or_number(order: Any, number: Any) -> int | Fraction:
    """Read the order of a literal m, or else its value."""
    if (order is None) == (number is None):
        raise PoissonError("give either an order, for series in m, or a number for m")
    if number is None:
        return whole_number(order, "the order", least=0, most=_bounds.LUNAR_ORDER)
    real_number(number, "m", "between -1 and 1, and not 0", lambda x: (abs(x) < 1) & (x != 0))
    return exact_number(number, "m")
