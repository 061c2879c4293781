"""Derivatives and integrals by time, and what small divisors cost a literal m."""

from collections.abc import Callable, Sequence
from itertools import product

from algorithms.lunar._variables import m
from poisson import Series, Variable
from poisson.internal import algebra


def by_argument(
    f: Series, angles: Sequence[Variable], factor: Callable[..., Series], loss: int = 0
) -> Series:
    """Multiply each harmonic by a function of its multipliers.

    The unknown terms may have other arguments, whose factors are no larger than 1/m^loss.
    """
    return f.scale_harmonics(factor, angles, largest=m**-loss)


def divisor_order(degree: int) -> int:
    """Return the highest power of m that a frequency begins with, in the terms of one degree.

    The argument i D + j l + k l' + 2p F has the degree |j| + |k| + |2p| at least, and one more for
    an odd i. Its frequency is (i + j + 2p) + (k - i) m + 3/4 (2p - j) m^2 + O(m^3), where the last
    part vanishes only with the others if j = p = 0.
    """
    orders = [1]
    for j, twice_p in product(range(-degree, degree + 1), range(0, degree + 1, 2)):
        k = -j - twice_p
        if (j or twice_p) and abs(j) + abs(k) + twice_p + k % 2 <= degree:
            orders.append(3 if j == twice_p else 2)
    return max(orders)


class Frequencies(algebra.Frequencies):
    """Angles that advance at constant rates."""

    def integral(self, f: Series, loss: int = 0) -> Series:  # type: ignore[override]
        """Integrate the periodic terms, of which no frequency is smaller than m^loss."""
        return super().integral(f, m**-loss)
