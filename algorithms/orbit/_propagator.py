"""An orbit theory at the numbers of its forces.

The osculating state goes to mean elements, those advance by the mean equations, and the periodic
terms are put back at each time that is asked for.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._arguments import listed, positive_number, read_state
from algorithms._closed_forms import variables as plain
from algorithms.orbit._accuracy import Accuracy
from algorithms.orbit._corrections import REGULAR
from algorithms.orbit._flow import MEAN_MOTION, regular_rates
from algorithms.orbit._inversion import mean_elements_of
from algorithms.orbit._mean_motion import advanced
from algorithms.orbit._problem import Problem
from algorithms.orbit._state import StateMaps
from poisson.internal.arguments import as_result, real_array, real_number, together
from poisson.internal.types import Floats, Real, Reals, States

# Some closed forms divide by e where they have a limit. This stands for zero, and changes no digit.
_LEAST_ECCENTRICITY = 2.0**-60


@dataclass(frozen=True)
class _AtValues:
    """Series as a function of the six elements and the time."""

    sums: Callable[..., Any]
    constants: tuple[float, ...]
    turning: tuple[tuple[float, float], ...]  # each angle at time 0, and its rate
    least_eccentricity: float

    def __call__(self, a: Any, e: Any, *rest: Any) -> Floats:
        *angles, time = rest
        e = np.maximum(e, self.least_eccentricity) if self.least_eccentricity else e
        now = (start + rate * time for start, rate in self.turning)
        values: Floats = self.sums(a, e, *angles, *now, *self.constants)
        return values


class OrbitPropagator:
    """Osculating states to mean elements and back. `OrbitTheory.propagator` makes one.

    Units are those of the values, and angles are in radians. Vectors have x, y and z along their
    last axis; the other axes broadcast against the times.

    >>> import algorithms as al, kepler_processor as kp, poisson as ps
    >>> orbit, k = kp.Orbit(), ps.variables("k")
    >>> push = k * orbit["a"] * orbit.coordinates()[0]  # a uniform acceleration along x
    >>> sail = al.orbit_theory(push, orbit, parameter=k, order=2).propagator(mu=1, k=1e-4)
    >>> mean = sail.to_mean([1, 0, 0], [0, 1, 0])
    >>> sail.mean_elements(mean, [1000, 4000]).e.round(3)
    array([0.149, 0.565])
    """

    def __init__(self, maps: StateMaps, values: Mapping[str, Real]) -> None:
        d, problem = maps.derivation, maps.derivation.problem
        notation = problem.notation
        self._values = _read_values(problem, values)
        self._mu = self._values[notation.keplerian["mu"].name]
        problem.require_function_of_position()

        rates = [notation.in_elements(x).without_limits() for x in problem.rates.values()]
        speeds = map(float, ps.evaluate(rates, self._values))
        starts = (self._values[x.name] for x in problem.rates)
        self._turning = tuple(zip(starts, speeds, strict=True))
        names = [x.name for x in problem.rates]
        self._constants = {x: y for x, y in self._values.items() if x not in names}
        self._arguments = [*map(str, notation.elements), *names, *self._constants]

        slow = regular_rates(d.rates._replace(M=d.rates.M - MEAN_MOTION))
        forms = [*slow, *(maps.forward[name] for name in REGULAR)]
        is_singular = any(x and x.lowest_degree(plain.e) < 0 for x in forms)
        self._least_eccentricity = _LEAST_ECCENTRICITY if is_singular else 0.0
        self._state = self._compiled(maps.osculating({}).values())
        self._slow = self._compiled(map(notation.in_elements, slow))
        self._rates = self._compiled(map(notation.in_elements, d.rates))
        # With no angle left the actions stay, and the angles advance uniformly.
        held = {x for y in d.rates for x in y.variables}
        self._is_uniform = not any(d.rates[:3]) and held.isdisjoint(problem.angles)
        self._accuracy = Accuracy(maps, self._compiled, self._mu)

    def __repr__(self) -> str:
        return f"<propagator for {listed(f'{x}={y}' for x, y in self._values.items())}>"

    def states(self, position: Reals, velocity: Reals, times: Reals) -> States:
        """Return the positions and velocities at these times, from an osculating state at time 0.

        They are [time, axis]. Several states and a column of times give [time, body, axis].
        """
        return self.to_osculating(self._to_mean(position, velocity, may_warn=False), times)

    def to_mean(self, position: Reals, velocity: Reals) -> kp.Elements:
        """Return the mean elements that `to_osculating` takes to this state, at time 0."""
        return self._to_mean(position, velocity, may_warn=True)

    def to_osculating(self, mean: Reals, times: Reals = 0.0) -> States:
        """Return the positions and velocities at these times, from the mean elements at time 0."""
        return self._osculating(*self._advanced(mean, times))

    def mean_elements(self, mean: Reals, times: Reals) -> kp.Elements:
        """Return the mean elements at these times, from those at 0. Angles are in [0, 2 pi)."""
        a, e, i, *angles = map(np.asarray, self._advanced(mean, times)[0])
        return kp.Elements(*map(as_result, (a, e, i, *(x % math.tau % math.tau for x in angles))))

    def rates(self, mean: Reals, times: Reals = 0.0) -> dict[str, float | Floats]:
        """Return the rates of a, e, i, Omega, omega and M, where the mean elements are these.

        The times only set the angles that turn. Some rates may be infinite at e = 0 or sin i = 0.
        """
        *elements, times = self._read(mean, times)
        values = map(as_result, self._rates(*elements, times))
        return dict(zip(kp.Elements._fields, values, strict=True))

    def _compiled(self, series: Iterable[ps.Series]) -> _AtValues:
        sums = ps.evaluator([x.without_limits() for x in series], self._arguments)
        constants = tuple(self._constants.values())
        return _AtValues(sums, constants, self._turning, self._least_eccentricity)

    def _read(self, mean: Any, times: Any) -> tuple[Floats, ...]:
        kp.state_from_elements(mean)  # for its checks
        elements = (np.asarray(x, dtype=np.float64) for x in mean)
        return together(*elements, real_array(times, "the times"))

    def _to_mean(self, position: Reals, velocity: Reals, *, may_warn: bool) -> kp.Elements:
        r, v = read_state(position, velocity)
        start = np.zeros(())
        self._accuracy.check(kp.elements_from_state(r, v, mu=self._mu), start, may_warn=False)
        mean = mean_elements_of(r, v, lambda x: self._osculating(x, start), self._mu)
        if mean is None:
            raise _too_large("no mean elements fit the state")
        self._accuracy.check(mean, start, may_warn=may_warn)
        return mean

    def _advanced(self, mean: Any, given: Any) -> tuple[kp.Elements, Floats]:
        *start, times = self._read(mean, given)
        self._accuracy.check(start, np.zeros(()), may_warn=False)
        found = np.array(start)
        bodies = np.broadcast_shapes(*map(np.shape, mean))
        if self._is_uniform:
            own = together(*(np.asarray(x, dtype=np.float64) for x in mean))
            for k, rate in enumerate(self._rates(*own, 0.0)[3:], start=3):
                found[k] += rate * times
        elif times.any():
            owners = np.broadcast_to(np.arange(math.prod(bodies)).reshape(bodies), times.shape)
            for body in range(math.prod(bodies)):
                is_own = owners == body
                first = found[:, is_own][:, 0].tolist()
                found[:, is_own] = advanced(first, times[is_own], self._slow, self._mu)
        self._accuracy.check(found, times)
        return kp.Elements(*found), times

    def _osculating(self, elements: kp.Elements, times: Floats) -> States:
        try:
            state = np.moveaxis(self._state(*together(*map(np.asarray, elements), times)), 0, -1)
        except ps.PoissonError:
            raise _too_large("the corrected state does not exist") from None
        return state[..., :3], state[..., 3:]


def _too_large(problem: str) -> ps.PoissonError:
    return ps.PoissonError(
        f"{problem}: the perturbations are too large for the theory. Check that the state and the "
        "values are in one system of units"
    )


def _read_values(problem: Problem, given: Mapping[str, Real]) -> dict[str, float]:
    names = [x.name for x in problem.constants]
    if strays := [name for name in given if name not in names]:
        raise ps.PoissonError(f"the theory has no {strays[0]}; it takes {listed(names)}")
    if missing := [name for name in names if name not in given]:
        raise ps.PoissonError(
            f"the propagator needs a value for {listed(missing)}. An angle that turns takes its "
            "value at time 0"
        )
    mu = problem.notation.keplerian["mu"].name
    return {x: (positive_number if x == mu else real_number)(given[x], x) for x in names}
