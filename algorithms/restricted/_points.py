"""The five points of libration, as numbers and as series in the mass ratio.

A collinear point is at the distance g from its nearer primary: the small one for L1 and L2, and the
large one for L3. Clearing the denominators in its balance of forces gives Lagrange's quintic in g
(Roy, Orbital Motion, chapter 5).
"""

from fractions import Fraction
from typing import Any, Literal, NamedTuple, get_args

import poisson as ps

Name = Literal["L1", "L2", "L3", "L4", "L5"]
NAMES: tuple[Name, ...] = get_args(Name)


class Place(NamedTuple):
    """A point's x and y, and its x from each primary, with no digit lost."""

    x: float
    y: float
    from_large: float
    from_small: float

    @property
    def distance(self) -> float:
        """That to the nearer primary, past which no series about the point converges."""
        return min(abs(complex(x, self.y)) for x in (self.from_large, self.from_small))


def read_name(given: object) -> Name:
    for name in NAMES:
        if str(given).upper() in (name, name[1]):
            return name
    raise ps.PoissonError(f"a point is one of {', '.join(NAMES)}, not {given!r}")


def _quintic(name: Name, g: Any, mu: Any) -> Any:
    if name == "L3":
        return g**3 * (g**2 + (2 + mu) * g + 1 + 2 * mu) - (1 - mu) * (1 + g) ** 2
    g = g if name == "L2" else -g
    return g**3 * (g**2 + (3 - mu) * g + 3 - 2 * mu) - _side(name) * mu * (1 + g) ** 2


def _side(name: Name) -> int:
    return 1 if name == "L2" else -1


def place(name: Name, mu: float) -> Place:
    from scipy.optimize import brentq

    if name in ("L4", "L5"):
        return Place(0.5 - mu, 3**0.5 / (2 if name == "L4" else -2), 0.5, -0.5)
    scale = 1 if name == "L3" else (mu / 3) ** (1 / 3)
    g = scale * brentq(
        lambda u: _quintic(name, scale * u, mu) / scale**3, 0.5, 1.5, xtol=1e-17, rtol=1e-15
    )
    if name == "L3":
        return Place(-mu - g, 0.0, -g, -1 - g)
    offset = _side(name) * g
    return Place(1 - mu + offset, 0.0, 1 + offset, offset)


def x_series(name: Name, order: int) -> ps.Series:
    """Return x in `hill` = (mu/3)^(1/3) for L1 and L2, and in `mu` for the others."""
    mu, hill, u = ps.variables("mu hill _u")
    if name in ("L4", "L5"):
        return Fraction(1, 2) - mu
    if name == "L3":
        return -mu - ps.solve([_quintic(name, u, mu).truncate(order, mu)], {u: 1})[u]
    # With g = hill u the root is simple, at u = 1.
    scaled = (_quintic(name, hill * u, 3 * hill**3) / hill**3).truncate(order, hill)
    x = 1 - 3 * hill**3 + _side(name) * hill * ps.solve([scaled], {u: 1})[u]
    return ps.Series(x.truncate(order, hill))
