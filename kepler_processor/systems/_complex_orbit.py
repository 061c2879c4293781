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
        old: new.name
        for j, k in enumerate(planets, start=1)
        for old, new in zip(variables_of(j), variables_of(k), strict=True)
        if j != k
    }
    return f.rename(images) if images else f


class Degrees(NamedTuple):
    """How far an expansion goes: in x and y together, and in the deltas."""

    small: int
    action: int
    is_planar: bool

    def within(self, count: int) -> ps.Series:
        """Return a zero that has these limits, for the planets from 1 to `count`.

        At the degree 0 in the deltas, they are left out of the work altogether.
        """
        return _within(self.small, self.action, count)


@lru_cache(maxsize=32)
def _within(small: int, action: int, count: int) -> ps.Series:
    planets = [variables_of(j + 1) for j in range(count)]
    zero = ps.Series(0).truncate(small, [x for v in planets for x in v[2:]])
    return zero.truncate(action, [v.delta for v in planets]) if action else zero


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
    zero = degrees.within(count)
    return ComplexOrbit(*(renumbered(f, (j,)) + zero for f in _known_orbit(degrees)))


@lru_cache(maxsize=16)
def _known_orbit(degrees: Degrees) -> list[ps.Series]:
    return [f.without_limits() for f in _first_orbit(degrees)]


def _first_orbit(degrees: Degrees) -> ComplexOrbit:
    v, zero, order = variables_of(1), degrees.within(1), degrees.small
    action, w = 1 + v.delta + zero if degrees.action else ps.Series(1), phase(v.lam)
    scale = action ** Fraction(-1, 2)
    eta = 1 - v.x * v.x_bar / (2 * action) + zero
    stretch = scale * ps.sqrt((1 + eta) / 2)  # e exp(iM) is this times x_bar exp(i lam)
    tilt = zero if degrees.is_planar else v.y * scale / (2 * ps.sqrt(eta))  # sin(i/2) exp(i Omega)

    def regular(f: ps.Series) -> ps.Series:
        """Rewrite a series in e and exp(iM), by Horner's rule in the stretch."""
        z, z_bar, mark = ps.variables("_z _z_bar _mark")
        powers = {_elliptic.e: mark * ps.sqrt(z * z_bar), phase(_elliptic.M): ps.sqrt(z / z_bar)}
        plain = f.without_limits().subs(powers).subs({z: v.x_bar * w, z_bar: v.x / w})
        by_degree, found = plain.coefficients(mark), zero
        for degree in range(order, -1, -1):
            found = found * stretch + by_degree.get(degree, 0)
        return found + zero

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
