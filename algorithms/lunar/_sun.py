"""The Sun's disturbing force, degree by degree."""

from fractions import Fraction
from functools import reduce
from operator import add

import kepler_processor as kp
import poisson as ps
from algorithms._perturbation.graded import Graded
from algorithms.lunar._variables import alpha, e_sun, sun_anomaly
from poisson import Series


def solar_force(
    x: Graded, y: Graded, radius_squared: Graded, m: Series, degree: int, mass_ratio: Fraction
) -> tuple[Graded, Graded, Graded]:
    """Return X, Y and Q of the force (X, Y, 0) - Q r, on axes that turn with the mean Sun.

    The force function is the sum of m^2 mass_k alpha^(k-2) (a'/r')^(k+1) r^k P_k(cos S) for k > 1,
    where S is the angle between the Moon and the Sun. The gradient of r^k P_k is G_k s - G_(k-1) r,
    with s the unit vector to the Sun and G_k = r^(k-1) P_k'(cos S), a polynomial in r.s and r^2.
    """

    def of_the_sun(f: Series, shift: int = 0, factor: Series | int = 1) -> Graded:
        f = f.rename({"e": e_sun.name, "M": sun_anomaly.name})

        def part(d: int) -> Series:
            known = f.homogeneous_part(d - shift, e_sun) if d >= shift else Series(0)
            term: Series = known * alpha**shift * factor
            return term

        return Graded(x.known, part)

    centre = kp.equation_of_centre(max(degree, 1))
    sun_x, sun_y = of_the_sun(ps.cos(centre)), of_the_sun(ps.sin(centre))
    sunward = sun_x * x + sun_y * y
    moon = mass_ratio / (1 + mass_ratio)

    previous = Graded(x.known, lambda d: Series(int(d == 0)))
    current = sunward.times(Fraction(3))
    outward, inward = [], []
    for k in range(2, degree + 3):
        mass = (1 - moon) ** (k - 1) - (-moon) ** (k - 1)
        strength = of_the_sun(kp.radius_power(-k - 1, degree), k - 2, m**2 * mass)
        outward.append(strength * current)
        inward.append(strength * previous)
        rising = (sunward * current).times(Fraction(2 * k + 1, k))
        previous, current = current, rising - (previous * radius_squared).times(Fraction(k + 1, k))
    pull = reduce(add, outward)
    return sun_x * pull, sun_y * pull, reduce(add, inward)
