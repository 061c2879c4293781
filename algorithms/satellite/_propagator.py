"""The zonal theory at the numbers of one planet."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._arguments import positive_number, read_state
from algorithms.orbit._inversion import mean_elements_of
from algorithms.satellite._accuracy import Accuracy
from algorithms.satellite._state import Named, at_planet
from poisson.internal.arguments import NotRealError, as_result, real_array, real_number, together
from poisson.internal.types import Floats, Real, Reals, States

Planet = tuple[float, float, dict[int, float]]  # mu, R, and each harmonic by its degree


def read_planet(zonals: Sequence[int], mu: Real, R: Real, harmonics: Mapping[str, Real]) -> Planet:
    names = [f"J{n}" for n in zonals]
    if set(harmonics) != set(names):
        raise ps.PoissonError(
            f"the theory has the harmonics {', '.join(names)}, but the values are for "
            f"{', '.join(harmonics) or 'none'}; zonal_theory takes the degrees as `zonals`"
        )
    J = {n: real_number(harmonics[f"J{n}"], f"J{n}") for n in zonals}
    if not J[2] and len(J) > 1:
        raise ps.PoissonError("J2 must not be 0, for the other harmonics are divided by it")
    return positive_number(mu, "mu"), positive_number(R, "R"), J


class ZonalPropagator:
    """Osculating states to mean elements and back. `ZonalTheory.propagator` makes one.

    Units are those of mu and R, angles are in radians, and z is along the planet's axis. Vectors
    have x, y and z along their last axis; the other axes broadcast against the times.

    >>> import algorithms as al
    >>> planet = al.zonal_theory(order=2).propagator(mu=1, R=1, J2=1e-3)
    >>> mean = planet.to_mean([1.2, 0, 0], [0, 0.7, 0.6])
    >>> planet.to_osculating(mean)[1].round(12) + 0
    array([0. , 0.7, 0.6])
    """

    def __init__(self, planet: Planet, state: Named, rates: Named, long_period: Named) -> None:
        mu, R, J = planet
        self._constants = f"mu={mu}, R={R}" + "".join(f", J{n}={x}" for n, x in J.items())
        # In units of mu and R, so that no power of either leaves the range of floats.
        self._length, self._speed = R, math.sqrt(mu / R)
        self._state = at_planet(state.values(), J)
        self._rates = at_planet(rates.values(), J)
        self._accuracy = Accuracy(state, long_period, J)

    def __repr__(self) -> str:
        return f"<propagator for {self._constants}>"

    def states(self, position: Reals, velocity: Reals, times: Reals) -> States:
        """Return the positions and velocities at these times after an osculating state.

        They are [time, axis]. Several states and a column of times give [time, body, axis].
        """
        return self._states(self._read(self.to_mean(position, velocity)), times)

    def to_osculating(self, mean: Reals, times: Reals = 0.0) -> States:
        """Return the positions and velocities at these times, from the mean elements at time 0."""
        return self._states(self._checked(self._read(mean)), times)

    def to_mean(self, position: Reals, velocity: Reals) -> kp.Elements:
        """Return the mean elements that `to_osculating` takes to this state.

        Their secular Hamiltonian equals the energy of the state, which calibrates the mean motion.
        """
        r, v = read_state(position, velocity)
        r, v = r / self._length, v / self._speed
        osculating = kp.elements_from_state(r, v)
        self._accuracy.require_not_critical(osculating)
        if mean := mean_elements_of(r, v, lambda x: self._osculating(x, 0.0), 1.0):
            return self._checked(mean)._replace(a=mean.a * self._length)
        self._checked(osculating, may_warn=False)  # whose error would name the cause
        raise self._too_large("no mean elements fit the state")

    def rates(self, mean: Reals) -> dict[str, float | Floats]:
        """Return the secular rates of M, omega and Omega, in radians per unit of time."""
        values = self._rates(*self._checked(self._read(mean)), 0.0) * (self._speed / self._length)
        return dict(zip(("M", "omega", "Omega"), map(as_result, values), strict=True))

    def _read(self, mean: Any) -> kp.Elements:
        kp.state_from_elements(mean)  # for its checks
        a, *others = together(*(np.asarray(x, dtype=np.float64) for x in mean))
        return kp.Elements(a / self._length, *others)

    def _checked(self, elements: kp.Elements, *, may_warn: bool = True) -> kp.Elements:
        self._accuracy.require_not_critical(elements)
        try:
            self._accuracy.check(elements, may_warn=may_warn)
        except NotRealError:
            raise self._too_large("the corrected state does not exist") from None
        return elements

    def _states(self, elements: kp.Elements, times: object) -> States:
        scaled = real_array(times, "the times") * (self._speed / self._length)
        position, velocity = self._osculating(elements, scaled)
        return position * self._length, velocity * self._speed

    def _osculating(self, elements: kp.Elements, times: Floats | float) -> States:
        arrays = together(*map(np.asarray, elements), np.asarray(times))
        try:
            state = np.moveaxis(self._state(*arrays), 0, -1)
        except ps.PoissonError:
            raise self._too_large("the corrected state does not exist") from None
        return state[..., :3], state[..., 3:]

    def _too_large(self, problem: str) -> ps.PoissonError:
        return ps.PoissonError(
            f"{problem}: the perturbations are too large for the theory. Check that the orbit "
            f"keeps above R = {self._length:g}, that its units are those of mu and R, and that J2 "
            "far exceeds the other harmonics"
        )
