"""A planet's osculating ellipse as Fourier series, and its response to a small force.

A perturbation (δr, δv) is a sum of the six periodic variations of the ellipse, with Jordan's
variables X as factors (Brumberg, chapter 9, §1). A force whose parts along them are F1, ..., F6
gives

    dX1/dM = F1 - 3/2 X2,    dXk/dM = Fk for k = 2, ..., 6.
"""

import math

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._ellipses import ellipse_of, ellipse_series, mean_motion, own_axes, variations
from algorithms.inverse_distances._quadrature import Quadrature
from algorithms.inverse_distances._vectors import Vector, anomaly, rotated
from poisson.internal.algebra import Cutoff
from poisson.internal.types import Floats

_ROUNDING = Cutoff(1e-17)
_LARGEST_ECCENTRICITY = 0.8  # where the ellipse alone takes about 400 harmonics


class Planet:
    """Its series are in units of its own a, and the forces on it in units of n^2 a."""

    def __init__(
        self, label: int, mass: float, position: Floats, velocity: Floats, mu: float
    ) -> None:
        self.label, self.mass, self.anomaly = label, mass, anomaly(label)
        self.orbit = ellipse_of(position, velocity, mu * (1 + mass), f"planet {label}")
        self.a, e = float(self.orbit.a), float(self.orbit.e)
        if e > _LARGEST_ECCENTRICITY:
            raise ps.PoissonError(
                f"planet {label} has the eccentricity {e:.3g}, and series in the mean anomaly "
                f"are too long above {_LARGEST_ECCENTRICITY}"
            )
        self.n = mean_motion(mu * (1 + mass), self.a)
        self._axes = own_axes(self.orbit)
        _, _, vx, vy, self.inverse_radius = ellipse_series(e, self.anomaly)
        # Integrated from the velocity, the position stays right to rounding when differentiated.
        x, y = ((v - v.average()).integrate(self.anomaly) for v in (vx, vy))
        x -= 1.5 * e  # the mean of cos E - e
        self.ellipse = rotated(self._axes.T, [x, y, ps.Series(0)])
        columns, rows = variations(x, y, vx, vy, self.inverse_radius, math.sqrt(1 - e * e))
        self._from_jordan = [[_ROUNDING.chop(column[j]) for column in columns] for j in range(3)]
        self._to_jordan = [[_ROUNDING.chop(f) for f in row[3:]] for row in rows]

    def places(self, eccentric_anomalies: Floats) -> Floats:
        """Return points of the ellipse, in the user's unit of length."""
        M = eccentric_anomalies - self.orbit.e * np.sin(eccentric_anomalies)
        return kp.state_from_elements(self.orbit._replace(M=M))[0]

    def response(self, force: Vector, integral: Quadrature, cutoff: Cutoff) -> Vector:
        """Return the δr that this force gives, from rest at t = 0."""
        own = rotated(self._axes, force)
        F1, *others = (cutoff.dot(row, own) for row in self._to_jordan)
        X = [integral(self.n * F) for F in others]
        X.insert(0, integral(self.n * (F1 - 1.5 * X[0])))
        return rotated(self._axes.T, [cutoff.dot(row, X) for row in self._from_jordan])
