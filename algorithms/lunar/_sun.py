"""The Sun's disturbing force, degree by degree (Roy, §9.8).

With S the angle between the Moon and the Sun, the force function is the sum over k > 1 of

    m^2 mass_k alpha^(k-2) (a'/r')^(k+1) r^k P_k(cos S),    mass_k = (1 - nu)^(k-1) - (-nu)^(k-1),

where nu is the Moon's share of the mass of the Earth and the Moon. The gradient of r^k P_k is
G_k s - G_(k-1) r, where s is the unit vector to the Sun and G_k = r^(k-1) P_k'(cos S). The
recurrence of the derivatives of Legendre's polynomials gives

    G_1 = 1,    G_2 = 3 r.s,    k G_(k+1) = (2k + 1) r.s G_k - (k + 1) r^2 G_(k-1).
"""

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
    """Return X, Y and Q of the force (X, Y, 0) - Q r, on axes that turn with the mean Sun."""

    def of_the_sun(f: Series, shift: int = 0, factor: Series | int = 1) -> Graded:
        """Grade factor alpha^shift f, where f is a series in the e and M of the Sun."""
        f = f.rename({"e": e_sun.name, "M": sun_anomaly.name})

        def part(d: int) -> Series:
            known = f.homogeneous_part(d - shift, e_sun) if d >= shift else Series(0)
            return known * alpha**shift * factor

        return Graded(x.known, part)

    centre = kp.equation_of_centre(max(degree, 1))
    sun_x, sun_y = of_the_sun(ps.cos(centre)), of_the_sun(ps.sin(centre))
    sunward = sun_x * x + sun_y * y
    nu = mass_ratio / (1 + mass_ratio)

    previous = Graded(x.known, lambda d: Series(int(d == 0)))
    current = sunward.times(3)
    outward, inward = [], []
    for k in range(2, degree + 3):
        mass = (1 - nu) ** (k - 1) - (-nu) ** (k - 1)
        strength = of_the_sun(kp.radius_power(-k - 1, degree), k - 2, m**2 * mass)
        outward.append(strength * current)
        inward.append(strength * previous)
        rising = (sunward * current).times(Fraction(2 * k + 1, k))
        previous, current = current, rising - (previous * radius_squared).times(Fraction(k + 1, k))
    pull = reduce(add, outward)
    return sun_x * pull, sun_y * pull, reduce(add, inward)
