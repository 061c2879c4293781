"""The theory of a flyby at the numbers of one planet."""

import math
from functools import cached_property
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._arguments import is_list_of, positive_number, read_state, read_vectors
from algorithms.two_centres._integration import Force, integrate
from algorithms.two_centres._motion import Motion, Named, Orbit
from algorithms.two_centres._variation import Variation, rounding_of_rates, too_far
from poisson.internal.arguments import as_result, real_array, real_number, together
from poisson.internal.types import Floats, Real, Reals, States
from poisson.internal.work import warn

_EQUATORIAL = 1e-14  # of sin i
_LARGEST_RATE_ERROR = 1e-6  # relative


class FlybyPropagator:
    """States to intermediate elements and back. `FlybyTheory.propagator` makes one.

    Units are those of mu and R, angles are in radians, and z is along the planet's axis. Vectors
    have x, y and z along their last axis; the other axes broadcast against the times. Elements are
    `kp.Elements` with a < 0 and e > 1, and at J2 = 0 are those of Kepler's hyperbola.

    >>> import algorithms as al
    >>> planet = al.flyby_theory().propagator(mu=1, R=1, J2=1e-3)
    >>> elements = planet.to_elements([1.2, 0, 0], [0, 1.1, 0.9])
    >>> planet.to_state(elements)[1].round(12) + 0
    array([0. , 1.1, 0.9])
    """

    def __init__(self, drifts: Named, periodic: Named, mu: Real, R: Real, J2: Real) -> None:
        mu, R = positive_number(mu, "mu"), positive_number(R, "R")
        J2 = real_number(J2, "J2", "0 or more, as for an oblate planet", lambda x: x >= 0)
        self._motion = Motion(drifts, periodic, mu, R * math.sqrt(J2))
        self._constants = f"mu={mu}, R={R}, J2={J2}"

    def __repr__(self) -> str:
        return f"<flyby propagator for {self._constants}>"

    def states(self, position: Reals, velocity: Reals, times: Reals) -> States:
        """Return the positions and velocities at these times after a state.

        They are [time, axis]. Several states and a column of times give [time, body, axis].
        """
        return self.to_state(self.to_elements(position, velocity), times)

    def to_state(self, elements: Reals, times: Reals = 0.0) -> States:
        """Return the positions and velocities at these times, from the elements at time 0."""
        orbit = self._read(elements)
        motion = np.asarray(self._motion.mean_motion(orbit))
        n, t, M = together(motion, real_array(times, "the times"), orbit.M)
        return self._motion.state(orbit.p, self._motion.place(orbit._replace(M=M + n * t)))

    def to_elements(self, position: Reals, velocity: Reals) -> kp.Elements:
        """Return the elements that `to_state` takes to this state.

        i is in [0, pi], and Omega and omega in [0, 2 pi). An equatorial orbit has Omega = 0.
        """
        r, v = read_state(position, velocity)
        if not np.cross(r, v).any(axis=-1).all():
            raise ps.PoissonError("the state has no angular momentum, and so no orbital plane")
        return _elements(self._motion.orbit(r, v))

    def rates(self, elements: Reals, acceleration: Reals = (0, 0, 0)) -> dict[str, float | Floats]:
        """Return the rates of the six osculating elements under a further acceleration.

        With none, only M moves. On an equatorial orbit Omega and omega have no rates unless the
        acceleration is in the plane; `integrate` has no such limit.

        >>> import algorithms as al
        >>> planet = al.flyby_theory().propagator(mu=1, R=1, J2=0)
        >>> round(planet.rates((-1, 3, 0.5, 0, 0, 0), [0, 0, 1e-3])["a"], 8)
        0.0013...
        """
        orbit, pull = self._read(elements), read_vectors(acceleration, "the acceleration")
        *arrays, lift = together(*orbit, pull[..., 2])
        orbit = Orbit(*arrays)
        p, e, i = orbit[:3]
        is_flat = np.abs(np.sin(i)) < _EQUATORIAL
        if (is_flat & (lift != 0)).any():
            raise ps.DivisorError(
                "an equatorial orbit has no node, so Omega and omega have no rates under an "
                "acceleration out of its plane; integrate() follows such an orbit"
            )
        push = pull * np.sqrt(p / self._motion.mu)[..., None]
        place = self._motion.place(orbit)
        rates = self._variation.rates(place, push)
        if np.any(push.any(axis=-1) & (rounding_of_rates(place.u) > _LARGEST_RATE_ERROR)):
            warn(too_far(place.u))
        node = np.where(is_flat, 0.0, rates.tilt / np.where(is_flat, 1.0, np.sin(i)))
        a = p / ((1 - e) * (1 + e))
        a_rate = a * (rates.log_p + 2 * e * rates.e * a / p)  # from a = p/(1 - e^2)
        M_rate = rates.M + self._motion.mean_motion(orbit)
        values = a_rate, rates.e, rates.i, node, rates.spin - np.cos(i) * node, M_rate
        return dict(zip(kp.Elements._fields, map(as_result, values), strict=True))

    def integrate(
        self, elements: Reals, times: Reals, force: Force, *, tolerance: Real = 1e-11
    ) -> kp.Elements:
        """Return the osculating elements at these times, from those of one orbit at time 0.

        `force(t, position, velocity)` gives the acceleration beyond that of the two centres. The
        times may be in any order and of either sign. `to_state` turns the result into states.

        >>> import algorithms as al
        >>> planet = al.flyby_theory().propagator(mu=1, R=1, J2=1e-3)
        >>> planet.integrate((-1, 3, 0.5, 0, 0, 0), [0, 2], lambda t, r, v: -1e-3 * v).e.round(3)
        array([3.   , 2.98...])
        """
        orbit = self._read(elements)
        if orbit.p.ndim:
            raise ps.PoissonError(
                f"integrate takes one orbit, but the elements have the shape {orbit.p.shape}"
            )
        if not callable(force):
            raise ps.PoissonError(
                f"the force must be a function of the time, position and velocity, not {force!r}"
            )
        times = real_array(times, "the times")
        tolerance = real_number(
            tolerance, "the tolerance", "from 1e-13 to 0.01", lambda x: (x >= 1e-13) & (x <= 0.01)
        )
        return _elements(integrate(self._variation, orbit, times, force, tolerance))

    @cached_property
    def _variation(self) -> Variation:
        return Variation(self._motion)

    def _read(self, elements: Any) -> Orbit:
        if not is_list_of(elements, 6):
            raise ps.PoissonError(f"the elements are a, e, i, Omega, omega and M, not {elements!r}")
        a, e, *angles = together(*map(real_array, elements, kp.Elements._fields))
        if (a >= 0).any() or (e <= 1).any():
            raise ps.PoissonError("the elements are not hyperbolic: they need a < 0 and e > 1")
        orbit = Orbit(a * (1 - e) * (1 + e), e, *angles)
        if not self._motion.is_clear(orbit.p, e):
            raise self._motion.too_close()
        return orbit


def _elements(orbit: Orbit) -> kp.Elements:
    p, e, *angles = orbit
    return kp.Elements(*map(as_result, (p / ((1 - e) * (1 + e)), e, *angles)))
