"""The arithmetic of the twins, and the points at which they are taken."""

from fractions import Fraction

import gmpy2
import mpmath

mp = mpmath.MPContext()


class Outside(Exception):
    """The point is one at which the manual promises nothing."""


class TooCostly(Exception):
    """The twin has used up the work allowed to it."""


class Allowance:
    """Work, counted in operations at 512 bits, so that a run does not depend on the clock."""

    def __init__(self):
        self.left = 0

    def spend(self):
        self.left -= max(1, (mp.prec / 512) ** 1.5)
        if self.left < 0:
            raise TooCostly


class Point(dict):
    """The values of the independent variables by name, and of the twins already taken there.

    `effort` is 0 at the first try. After a mismatch it is higher, and quadratures take more nodes.
    """

    def __init__(self, values, effort, allowance):
        super().__init__(values)
        self.effort = effort
        self.allowance = allowance
        self.known = {}

    def moved(self, values):
        return Point({**self, **values}, self.effort, self.allowance)


def number(x):
    """Convert a number of Python's or gmpy2's, exactly if it is binary."""
    if isinstance(x, int):
        return mp.mpf(x)
    if isinstance(x, complex | gmpy2.mpc):
        return mp.mpc(number(x.real), number(x.imag))
    numerator, denominator = x.as_integer_ratio()
    return mp.mpf(int(numerator)) / int(denominator)


def real_if_close(x):
    """Drop an imaginary part that is only rounding, and would choose the side of a cut."""
    return x.real if x.imag and abs(x.imag) < mp.ldexp(abs(x.real), -3 * mp.prec // 4) else x


def real(x):
    x = real_if_close(x)
    if x.imag:
        raise Outside
    return x.real


def power(x, exponent):
    """Return the principal value, for a rational exponent."""
    exponent = Fraction(exponent)
    if exponent.denominator > 1 and x:
        x = mp.root(real_if_close(x), exponent.denominator)
    return x**exponent.numerator
