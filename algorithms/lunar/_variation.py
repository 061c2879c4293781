"""Hill's variation orbit, and the equations of small displacements from it (Roy, §9.11).

The axes turn with the mean Sun, which lies on +x. With no e' and no parallax,

    x'' - 2m y' = 3m^2 x - x/r^3,    y'' + 2m x' = -y/r^3,    z'' = -m^2 z - z/r^3.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import poisson as ps
from algorithms.lunar._hill_equation import HillEquation, hill_equation
from algorithms.lunar._ratio import Ratio, Vector
from algorithms.lunar._variables import D, F, anomaly
from poisson import Series
from poisson.internal.algebra import Frequencies


@dataclass(frozen=True)
class VariationOrbit:
    """The periodic solution, with its unit tangent and the rate at which that turns in space."""

    x: Series
    y: Series
    inverse_radius: Series
    speed: Series
    inverse_speed: Series
    tangent: Vector
    turning: Series
    normal: HillEquation
    vertical: HillEquation


def variation_orbit(ratio: Ratio) -> VariationOrbit:
    """Return the orbit, with Hill's equations for displacements across it and out of its plane.

    At the speed v and the turning rate w, the first has the coefficient 4 w^2 - v''/v + T, where T
    is the tidal stretching along the tangent less that along the normal.
    """
    m, chop = ratio.m, ratio.chop
    time = Frequencies({D: 1 - m})
    x, y = _coordinates(ratio, time)
    inverse_radius = ratio.power(chop(x * x + y * y), Fraction(-1, 2))
    attraction = chop(inverse_radius**3)

    vx, vy = time.derivative(x), time.derivative(y)
    speed_squared = chop(vx * vx + vy * vy)
    inverse_speed = ratio.power(speed_squared, Fraction(-1, 2))
    speed = chop(speed_squared * inverse_speed)
    tx, ty = chop(vx * inverse_speed), chop(vy * inverse_speed)
    turning = chop(tx * time.derivative(ty) - ty * time.derivative(tx) + m)

    along, across = (chop(f * inverse_radius) for f in (x * tx + y * ty, x * ty - y * tx))
    tide = 3 * attraction * chop(along**2 - across**2) + 3 * m**2 * (tx**2 - ty**2)
    stiffness = 4 * turning**2 - time.derivative(time.derivative(speed)) * inverse_speed + tide
    normal = hill_equation(chop(stiffness), anomaly, ratio, "the motion of the perigee")
    vertical = hill_equation(attraction + m**2, F, ratio, "the motion of the node")
    return VariationOrbit(
        x, y, inverse_radius, speed, inverse_speed, (tx, ty), turning, normal, vertical
    )


def _coordinates(ratio: Ratio, time: Frequencies) -> Vector:
    """Correct the circle by the equations of displacements from a circle, with no Sun.

    Along the mean radius and across it, those are p'' - 2q' - 3p = f and q'' + 2p' = g, where f
    and g are the residuals of the full equations. With w the integral of g, their periodic parts
    give p'' + p = f + 2w and q' = w - 2p. The mean of f gives p the constant -f/3.
    """
    m, cos, sin, rate = ratio.m, ps.cos(D), ps.sin(D), time.derivative
    response = cache(lambda k: 1 / (1 - (k * (1 - m)) ** 2))

    def corrected(position: Vector) -> Vector:
        x, y = position
        attraction = ratio.power(ratio.chop(x * x + y * y), Fraction(-3, 2))
        fx = (3 * m**2 - attraction) * x + 2 * m * rate(y) - rate(rate(x))
        fy = -attraction * y - 2 * m * rate(x) - rate(rate(y))
        f, g = ratio.chop(fx * cos + fy * sin), ratio.chop(fy * cos - fx * sin)
        work, mean = time.integral(g), f.average()
        p = (f - mean + 2 * work).scale_harmonics(lambda k: response(abs(k)), D, largest=1)
        q = time.integral(work - 2 * p)
        p -= mean / 3
        return x + p * cos - q * sin, y + p * sin + q * cos

    one = m + 1 - m  # with the limit or the precision of m
    return ratio.fixed_point(corrected, (one * cos, one * sin), "the variation orbit")
