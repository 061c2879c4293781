"""The ratio m = n'/n of the mean motions, literal or numerical, and the arithmetic for each kind.

With a literal m, every Fourier series in D is finite through a given order in m. With a number it
is endless, so the terms below the rounding error are dropped after each product.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms._checkpoints import NO_CHECKPOINT, Checkpoint
from algorithms._perturbation.orders import solve_by_orders
from algorithms.lunar._variables import m
from poisson import PoissonError, Series
from poisson.internal.algebra import Cutoff, as_approximate
from poisson.internal.arguments import real_number, whole_number

Vector: TypeAlias = tuple[Series, ...]

_MOST_STEPS = 400
_ROUNDING = 2**8  # what an iteration may leave, in units of the last place
_RUNAWAY = 10  # a change this large, in quantities near 1, shows that an iteration diverges
_GUARD_BITS = 32


@dataclass(frozen=True)
class Ratio:
    """The ratio m, as a variable with a limit or as a number. Iterations are saved in `stages`."""

    m: Series
    stages: Checkpoint = NO_CHECKPOINT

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
        """Drop the terms that are below the rounding error of a numerical m."""
        return Cutoff(0 if self.is_literal else self._last_place / 16).chop(f)

    def power(self, f: Series, exponent: Fraction) -> Series:
        """Return a power of a series in D that is near 1."""
        if self.is_literal:
            return f**exponent
        try:
            return ps.fourier_power(f, exponent, _ROUNDING * self._last_place / 4)
        except PoissonError:
            raise self.too_large("the variation orbit") from None

    def fixed_point(self, step: Callable[[Vector], Vector], start: Vector, what: str) -> Vector:
        """Repeat a step, which gains a power of m, until nothing changes.

        The last word of `what` names the saved steps.
        """
        most = _MOST_STEPS + (math.ceil(self.m.limits[0].order) if self.is_literal else 0)
        last_two = [start]

        def steps_until_converged() -> Iterator[int]:
            for n in range(1, most + 1):
                yield n
                changes = [new - old for old, new in zip(*last_two, strict=True)]
                if self.is_literal:
                    if not any(changes):
                        return
                elif (size := max(f.norm() for f in changes)) < _ROUNDING * self._last_place:
                    return
                elif size > _RUNAWAY:
                    break
            raise self.too_large(what)

        def accept(_: int, state: Vector) -> None:
            last_two[:] = last_two[-1], tuple(map(self.chop, state))

        steps, stages = steps_until_converged(), self.stages.within(what.split()[-1])
        solve_by_orders("The Moon", steps, lambda _: step(last_two[-1]), accept, stages, "step")
        return last_two[-1]

    def too_large(self, what: str) -> PoissonError:
        return PoissonError(
            f"the iteration for {what} does not converge at n'/n = {float(self.m):.6g}: the Sun "
            "disturbs such an orbit too much"
        )


def guarded_ratio(value: Fraction, bits: int, orders_lost: int) -> Ratio:
    """Return a numerical m with guard bits, so that `bits` remain after dividing by its powers."""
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


def read_ratio(order: object, number: object, precision: object) -> tuple[int | Fraction, int]:
    """Return the order of a literal m, or else its value; and the bits of numerical results."""
    if (order is None) == (number is None):
        raise PoissonError("give either an order, for series in m, or a number for m")
    bits = _bounds.read_bits(53 if precision is None else precision, _bounds.LUNAR_BITS)
    if number is None:
        if precision is not None:
            raise PoissonError("a precision is for a numerical m; series in m are exact")
        return whole_number(order, "the order", least=0, most=_bounds.LUNAR_ORDER), bits
    real_number(number, "m", "between -1 and 1, and not 0", lambda x: (abs(x) < 1) & (x != 0))
    return exact_number(number, "m"), bits
