"""Derivatives and integrals by time, and what small divisors cost a literal m."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product

import poisson as ps
from algorithms.lunar._variables import m
from poisson import Series, Variable
from poisson.internal.algebra import TermClasses, sum_of_products


def by_argument(
    f: Series, angles: Sequence[Variable], factor: Callable[..., Series], loss: int = 0
) -> Series:
    """Multiply each harmonic by a function of its multipliers.

    The unknown terms may have other arguments, whose factors are no larger than 1/m^loss.
    """
    classes = TermClasses(f, [{angle: 1} for angle in angles])
    unknown = f - f
    pairs = [(part, factor(*key)) for key, part in zip(classes.keys, classes.parts(), strict=True)]
    return sum_of_products([*pairs, (unknown, m**-loss if f.limits else Series(0))])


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


class Frequencies:
    """Angles that advance at constant rates."""

    def __init__(self, rates: Mapping[Variable, Series]) -> None:
        self.rates = dict(rates)
        self._inverses: dict[tuple[int, ...], Series] = {}

    def derivative(self, f: Series) -> Series:
        return sum_of_products((f.diff(angle), rate) for angle, rate in self.rates.items())

    def integral(self, f: Series, loss: int = 0) -> Series:
        """Integrate the periodic terms, of which no frequency is smaller than m^loss."""
        f -= f.average()
        if not f.limits:
            return f.time_integral(self.rates)
        # time_integral would charge the unknown terms with the smallest divisor of any degree.
        turned = []
        for angle in self.rates:
            steady = f.average(angle)
            turned.append((f - steady).integrate(angle))
            f = steady
        return by_argument(ps.total(turned), list(self.rates), self._inverse, loss)

    def _inverse(self, *multipliers: int) -> Series:
        """Return the first multiplier that is not zero, over the frequency."""
        common = math.gcd(*multipliers)
        multipliers = tuple(k // common for k in multipliers)
        if multipliers not in self._inverses:
            terms = zip(self.rates.values(), multipliers, strict=True)
            frequency = ps.total(rate * k for rate, k in terms if k)
            self._inverses[multipliers] = next(filter(None, multipliers)) * frequency**-1
        return self._inverses[multipliers]
