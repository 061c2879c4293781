"""An orbit in Poincaré's complex variables, about a given axis.

With Lambda = Lambda0 (1 + delta), the variables are

    x = (X - iY)/sqrt(Lambda0),    y = (U - iV)/sqrt(Lambda0),

so that x is about e exp(i varpi), and y about i exp(i Omega). By d'Alembert's rules, a function of
the distances has real coefficients in them and in exp(i lam) (Laskar and Robutel 1995).
"""

from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

import poisson as ps
from kepler_processor.disturbing._two_planets import phase
from kepler_processor.orbits import _elliptic


class PlanetVariables(NamedTuple):
    """The variables of one planet: lam, delta = Lambda/Lambda0 - 1, x, y and their conjugates.

    >>> import kepler_processor as kp
    >>> kp.PlanetarySystem([1e-3]).expansion([1.0], 2).variables[1]
    PlanetVariables(lam=lam1, delta=delta1, x=x1, x_bar=x1_bar, y=y1, y_bar=y1_bar)
    """

    lam: ps.Variable
    delta: ps.Variable
    x: ps.Variable
    x_bar: ps.Variable
    y: ps.Variable
    y_bar: ps.Variable


@cache
def variables_of(j: int) -> PlanetVariables:
    pairs = (x for name in "xy" for x in ps.conjugate_variables(f"{name}{j} {name}{j}_bar"))
    return PlanetVariables(ps.angles(f"lam{j}"), ps.variables(f"delta{j}"), *pairs)


def renumbered(f: ps.Series, planets: tuple[int, ...]) -> ps.Series:
    """Give the planets 1, 2, ... of a series these numbers."""
    images = {
        old: new
        for j, k in enumerate(planets, start=1)
        for old, new in zip(variables_of(j), variables_of(k), strict=True)
        if j != k
    }
    return f.subs(images) if images else f


class Degrees(NamedTuple):
    """How far an expansion goes: in x and y together, and in the deltas."""

    small: int
    action: int
    is_planar: bool

    def within(self, count: int) -> ps.Series:
        """Return a zero that has these limits, for the planets from 1 to `count`."""
        return _within(self.small, self.action, count)


@lru_cache(maxsize=32)
def _within(small: int, action: int, count: int) -> ps.Series:
    planets = [variables_of(j + 1) for j in range(count)]
    zero = ps.Series(0).truncate(small, [x for v in planets for x in v[2:]])
    return zero.truncate(action, [v.delta for v in planets])


class ComplexOrbit(NamedTuple):
    """Exact series for one planet, with theta for its true longitude."""

    radius: ps.Series  # r/a0
    centre: ps.Series  # i (theta - lam)
    turn: ps.Series  # exp(i theta)
    level: ps.Series  # (x + iy)/r
    height: ps.Series  # i z/r
    mean_motion: ps.Series  # over that at the axis a0


@lru_cache(maxsize=16)
def complex_orbit(j: int, count: int, degrees: Degrees) -> ComplexOrbit:
    """Expand the orbit of planet j, within the limits of a group of `count` planets."""
    v, zero, order = variables_of(j), degrees.within(count), degrees.small
    action, w = 1 + v.delta + zero, phase(v.lam)
    scale = action ** Fraction(-1, 2)
    x, y = v.x * scale, zero if degrees.is_planar else v.y * scale
    eta = 1 - x * x.conjugate() / 2
    anomaly = x.conjugate() * ps.sqrt((1 + eta) / 2) * w  # e exp(iM)
    tilt = y / (2 * ps.sqrt(eta))  # sin(i/2) exp(i Omega)

    def regular(f: ps.Series) -> ps.Series:
        """Put e exp(iM) and its conjugate into a series in e and exp(iM)."""
        z, z_bar = ps.variables("_z _z_bar")
        powers = {_elliptic.e: ps.sqrt(z * z_bar), phase(_elliptic.M): ps.sqrt(z / z_bar)}
        return f.without_limits().subs(powers).subs({z: anomaly, z_bar: anomaly.conjugate()}) + zero

    centre = regular((ps.I * _elliptic.equation_of_centre(order)).to_exponential())
    turn, square = w * ps.exp(centre), tilt * tilt.conjugate()
    across = tilt.conjugate() * turn
    return ComplexOrbit(
        radius=regular(_elliptic.radius_phase(1, 0, order)) * action**2,
        centre=centre,
        turn=turn,
        level=(1 - square) * turn + tilt**2 * turn.conjugate() + zero,
        height=ps.sqrt(1 - square + zero) * (across - across.conjugate()) + zero,
        mean_motion=action**-3,
    )


def cosine_between(first: ComplexOrbit, second: ComplexOrbit) -> ps.Series:
    along = first.level * second.level.conjugate()
    return (along + along.conjugate()) / 2 - first.height * second.height
