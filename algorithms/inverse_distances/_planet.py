"""A planet's osculating ellipse as Fourier series, and its response to a small force."""

import math
from itertools import count

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._ellipses import ellipse_of, mean_motion, variations
from algorithms.inverse_distances._quadrature import Quadrature
from algorithms.inverse_distances._vectors import Cutoff, Vector, anomaly, rotated
from poisson.internal.types import Floats

_NEGLIGIBLE = 1e-17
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
        towards, along = (
            x / np.linalg.norm(x) for x in kp.state_from_elements(self.orbit._replace(M=0.0))
        )
        self._axes = np.array([towards, along, np.cross(towards, along)])
        eta = math.sqrt(1 - e * e)
        x, y, self.inverse_radius = _bessel_series(e, eta, self.anomaly)
        self.ellipse = rotated(self._axes.T, [x, y, ps.Series(0)])
        rates = x.diff(self.anomaly), y.diff(self.anomaly)
        columns, rows = variations((x, y), rates, self.inverse_radius, eta)
        self._shapes = [
            [column[p].chop(_NEGLIGIBLE).series for column in columns] for p in range(3)
        ]
        self._weights = [[f.chop(_NEGLIGIBLE).series for f in row[3:]] for row in rows]

    def places(self, eccentric_anomalies: Floats) -> Floats:
        """Return points of the ellipse, in the user's unit of length."""
        M = eccentric_anomalies - self.orbit.e * np.sin(eccentric_anomalies)
        return kp.state_from_elements(self.orbit._replace(M=M))[0]

    def response(self, force: Vector, integral: Quadrature, cutoff: Cutoff) -> Vector:
        """Solve the variational equations with this force, from rest at t = 0.

        In Jordan's variables they are six quadratures, of which the second feeds the first.
        """
        own = rotated(self._axes, force)
        drift, *others = (cutoff.dot(row, own) for row in self._weights)
        X = [integral(self.n * f) for f in others]
        shift = integral(self.n * (drift - 1.5 * X[0]))
        return rotated(self._axes.T, [cutoff.dot(row, [shift, *X]) for row in self._shapes])


def _bessel_series(e: float, eta: float, M: ps.Variable) -> tuple[ps.Series, ps.Series, ps.Series]:
    """Return x/a, y/a and a/r to rounding, with x towards the pericentre."""
    from scipy.special import jv

    x, y, inverse = [ps.Series(-1.5 * e)], [], [ps.Series(1.0)]
    for k in count(1):
        below, middle, above = jv([k - 1, k, k + 1], k * e).tolist()
        if below < _NEGLIGIBLE:
            break
        x.append((below - above) / k * ps.cos(k * M))
        y.append(eta * (below + above) / k * ps.sin(k * M))
        inverse.append(2 * middle * ps.cos(k * M))
    return ps.total(x), ps.total(y), ps.total(inverse)
