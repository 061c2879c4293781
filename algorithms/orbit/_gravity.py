"""A gravity field with numerical harmonics, as the disturbing function of an orbit theory."""

from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._perturbation.grading import Grading
from algorithms.orbit._reading import read_orbit
from poisson.internal.types import Floats

# An oblateness that exceeds each other normalised harmonic so many times is an order above them.
_DOMINANCE = 30
_ORDER = ps.variables("eps")


@runtime_checkable
class GravityField(Protocol):
    """What `kp.read_icgem` returns."""

    @property
    def mu(self) -> float: ...
    @property
    def radius(self) -> float: ...
    @property
    def C(self) -> Floats: ...
    @property
    def S(self) -> Floats: ...
    def truncated(self, degree: int, order: int | None = None) -> Self: ...


def forces_of(
    field: Any, orbit: Any, parameter: Any, order: int
) -> tuple[ps.Series, dict[ps.Variable, int], dict[str, float]]:
    """Return R, the orders of the small parameters, and the values that the field knows.

    The numbers have no order of their own, so a factor eps, whose value is 1, counts it.
    """
    orbit, R = read_orbit(orbit), kp.geopotential(field)
    others = np.hypot(field.C, field.S)
    others[:1, 0] = others[2:3, 0] = 0
    if order > 1 and len(others) > 2 and abs(field.C[2, 0]) > _DOMINANCE * others.max():
        oblateness = kp.geopotential(2, 0, field=field)
        R = oblateness + _ORDER * (R - oblateness)
    if not R:
        raise ps.PoissonError("the field has no harmonic but that of a point mass")
    weights = {} if parameter is None else Grading.weights_of(parameter, R)
    values = {orbit["mu"].name: field.mu, "R": field.radius, _ORDER.name: 1.0}
    return orbit.convert(_ORDER * R), {_ORDER: 1, **weights}, values
