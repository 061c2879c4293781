"""Hill's equation u'' + theta u = h, where theta is 1 + O(m^2) and has the period of 2D.

By Floquet's theorem, its free solutions are C = the sum of u_j cos(angle + 2jD) and the same sum S
with sines, where the angle has a constant rate c. Write theta = mean + ripple. Each harmonic of the
free equation then reads

    ((c + 2j (1 - m))^2 - mean) u_j = the same harmonic of ripple C.

Variation of the constants gives the forced solution, with the Wronskian W = C S' - S C':

    u = (S (the integral of C h) - C (the integral of S h)) / W.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import poisson as ps
from algorithms.lunar._ratio import Ratio, Vector
from algorithms.lunar._variables import D, m
from poisson import Series, Variable
from poisson.internal.algebra import Frequencies


@dataclass(frozen=True)
class HillEquation:
    """The rate c, the free solutions C and S, and their Wronskian."""

    frequency: Series
    cosine: Series
    sine: Series
    wronskian: Series

    def forced(self, h: Series, integral: Callable[[Series], Series]) -> Series:
        """Return the solution for a force h that has no resonant part."""
        h /= self.wronskian
        return self.sine * integral(self.cosine * h) - self.cosine * integral(self.sine * h)


def hill_equation(theta: Series, angle: Variable, ratio: Ratio, what: str) -> HillEquation:
    """Find the free solution with u_0 = 1, by iteration.

    The harmonic j = 0 gives the frequency, and each other one its own u_j. The divisor of u_-1 is
    of the order of m, and those of the rest are not small.
    """
    mean, principal, synodic = theta.average(), ps.cos(angle), 1 - ratio.m
    ripple = theta - mean

    def improved(state: Vector) -> Vector:
        coupling = ratio.chop(ripple * state[0])
        shift = ps.sum_of_products([(2 * principal, coupling)], average=True)
        if not ratio.is_literal and float(mean + shift) <= 0:
            raise ratio.too_large(what)
        frequency = ps.sqrt(mean + shift)

        @cache
        def response(k: int, j: int) -> Series:
            if k < 0:  # it is even, and costly
                return response(-k, -j)
            return ((k * frequency + j * synodic) ** 2 - mean) ** -1 if j else Series(0)

        return principal + coupling.scale_harmonics(response, angle, D, largest=1 / m), frequency

    cosine, frequency = ratio.fixed_point(improved, (principal, mean), what)
    sine, rate = -cosine.diff(angle), Frequencies({D: synodic, angle: frequency}).derivative
    wronskian = ps.sum_of_products([(cosine, rate(sine)), (-sine, rate(cosine))], average=True)
    return HillEquation(frequency, cosine, sine, wronskian)
