"""A perturbing body, spread along its precessing orbit."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

import poisson as ps
from algorithms._arguments import positive_number, read_eccentricity
from algorithms.rings._field import ring_field
from poisson.internal.arguments import orbit_axes, real_number
from poisson.internal.types import Floats

_NEAR_THE_FOCUS = 0.1  # of the ring's pericentre distance


@dataclass(frozen=True)
class GaussRing:
    """A body with GM = mu, spread along its orbit about the central body, for `ring_evolution`.

    Angles are in radians, at time 0. The node and the argument of pericentre turn at `Omega_rate`
    and `omega_rate`, so the longitude of pericentre turns at their sum. `hill=True` keeps only the
    quadrupole, mu (r^2 - 3 z^2)/(4 b^3), which is Hill's approximation for a distant body.

    >>> import algorithms as al
    >>> al.GaussRing(0.0123, 384400, 0.0549, i=0.09, Omega_rate=-9.2e-4).a
    384400.0
    """

    mu: float
    a: float
    e: float = 0.0
    i: float = 0.0
    Omega: float = 0.0
    omega: float = 0.0
    _: KW_ONLY
    Omega_rate: float = 0.0
    omega_rate: float = 0.0
    hill: bool = False

    def __post_init__(self) -> None:
        numbers = {
            "mu": real_number(self.mu, "the ring's mu", "at least 0", lambda x: x >= 0),
            "a": positive_number(self.a, "the ring's semi-major axis"),
            "e": read_eccentricity(self.e, "the ring's eccentricity"),
        }
        for name in ("i", "Omega", "omega", "Omega_rate", "omega_rate"):
            numbers[name] = real_number(getattr(self, name), f"the ring's {name}")
        if not isinstance(self.hill, bool | np.bool_):
            raise ps.PoissonError(f"hill must be True or False, not {self.hill!r}")
        for name, number in numbers.items():
            object.__setattr__(self, name, number)


def axes_at(ring: GaussRing, time: float) -> Floats:
    node, pericentre = ring.Omega + ring.Omega_rate * time, ring.omega + ring.omega_rate * time
    return orbit_axes(ring.i, node, pericentre)


def attraction(ring: GaussRing, points: Floats) -> Any:
    """Return the force for GM = 1, in the ring's axes.

    There is no indirect part, for a ring does not pull its own focus.
    """
    if ring.hill:  # the gradient of (r^2 - 3 z^2)/(4 b^3)
        b = ring.a * math.sqrt((1 - ring.e) * (1 + ring.e))
        return points * np.array([0.5, 0.5, -1]) / b / b / b
    return ring_field(ring.a, ring.e, points)[1]


def force_function(ring: GaussRing, points: Floats) -> Any:
    """Return the force function of `attraction`, less its value at the focus."""
    if not ring.hill and np.abs(points).max() > _NEAR_THE_FOCUS * ring.a * (1 - ring.e):
        return ring_field(ring.a, ring.e, points)[0] - 1 / ring.a
    # Here that difference would be mostly rounding, so take the work along the radius.
    rule = zip(*np.polynomial.legendre.leggauss(8), strict=True)
    mean = sum(weight / 2 * attraction(ring, (1 + node) / 2 * points) for node, weight in rule)
    return (points * mean).sum(axis=1)
