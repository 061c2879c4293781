"""The bodies of a theory, their variables, and what is found for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import poisson as ps
from algorithms.planetary._reference import Ellipse, Reference, reference_orbit

# The powers of these count the orders in the masses and in the tides on a moon. They are set to 1
# at the end, since the true sizes are in the coefficients.
MASS, TIDE = ps.variables("mass_order tide_order")

Vector: TypeAlias = Sequence[ps.Series]  # as x + iy and z


class Moon(NamedTuple):
    planet: int  # its label
    order: int
    mass_ratio: float
    legendre_degree: int


@dataclass(frozen=True)
class Body:
    label: int
    mass: float
    mean_motion: float
    ellipse: Ellipse | None = None
    moon: Moon | None = None

    @cached_property
    def longitude(self) -> ps.Variable:
        return ps.angles(f"lam{self.label}")

    @cached_property
    def phase(self) -> ps.Variable:
        """The variable exp(i longitude)."""
        variables = ps.cos(self.longitude).to_exponential().variables
        return next(x for x in variables if not x.is_angle)

    @cached_property
    def slow(self) -> tuple[ps.Variable, ...]:
        """alpha, its conjugate, beta and its conjugate."""
        pairs = (f"{name}{self.label} {name}_bar{self.label}" for name in ("alpha", "beta"))
        return tuple(x for names in pairs for x in ps.conjugate_variables(names))

    @property
    def reference(self) -> Reference:
        return reference_orbit(self.longitude, self.ellipse)

    @property
    def axis(self) -> float:
        """The semi-major axis about a central body of unit GM, by n^2 a^3 = 1 + m."""
        return float((1 + self.mass) ** (1 / 3) * self.mean_motion ** (-2 / 3))

    def depends_on(self, other: "Body") -> bool:
        """Say whether the other body's variables stand in this one's series."""
        is_host = self.moon is not None and other.label == self.moon.planet
        return bool(other.mass) or other == self or is_host

    def frequency_of(self, other: "Body") -> Fraction:
        """Return the other's mean motion in units of this one's, with no rounding."""
        return Fraction(other.mean_motion) / Fraction(self.mean_motion)


@dataclass(frozen=True)
class Solution:
    """A body's series, in units of its a and 1/n.

    `state` is x + iy, z and their rates. `rates` are the slow rates of the mean longitude, less the
    mean motion, and those of alpha and beta.
    """

    body: Body
    state: Sequence[ps.Series]
    rates: Sequence[ps.Series]

    @property
    def position(self) -> Vector:
        return self.state[:2]

    @cached_property
    def flow(self) -> dict[ps.Variable, ps.Series]:
        """The slow rate of each of the body's variables."""
        longitude, alpha, beta = self.rates
        rates = (longitude, alpha, alpha.conjugate(), beta, beta.conjugate())
        return dict(zip((self.body.longitude, *self.body.slow), rates, strict=True))


def unmarked(f: ps.Series) -> ps.Series:
    """Add up the orders in the masses and the tides."""
    return f.subs({MASS: 1, TIDE: 1})


def perturbation(f: ps.Series) -> ps.Series:
    """Return the terms that vanish with the perturbing forces."""
    return f - f.homogeneous_part(0, MASS, TIDE)
