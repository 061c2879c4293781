"""The zonal theory at the numbers of one planet."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._arguments import positive_number, read_vectors
from algorithms.satellite._accuracy import Accuracy
from algorithms.satellite._corrections import TURNS
from algorithms.satellite._state import in_mean_elements
from poisson.internal.arguments import NotRealError, real_array, real_number, together
from poisson.internal.types import Floats

if TYPE_CHECKING:
    from algorithms.satellite._theory import ZonalTheory

_CRITICAL = math.degrees(math.asin(math.sqrt(4 / 5)))
_LARGEST_LONG_PERIOD_TERM = 0.01  # in radians, or as a share of the radius
_LEAST_TRIAL_ECCENTRICITY = 0.1  # the terms vanish with e, but the perigee librates all the same
_MOST_ITERATIONS = 60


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

    _accuracy: Accuracy | None = None  # which a propagator pickled by the first release lacks

    def __init__(self, theory: ZonalTheory, mu: Any, R: Any, harmonics: Mapping[str, Any]) -> None:
        names = [f"J{n}" for n in theory.zonals]
        if set(harmonics) != set(names):
            raise ps.PoissonError(
                f"the theory has the harmonics {', '.join(names)}, but the values are for "
                f"{', '.join(harmonics) or 'none'}; zonal_theory takes the degrees as `zonals`"
            )
        self._constants = {name: positive_number(x, name) for name, x in (("mu", mu), ("R", R))} | {
            name: real_number(harmonics[name], name) for name in names
        }
        if not self._constants["J2"] and len(names) > 1:
            raise ps.PoissonError("J2 must not be 0, for the other harmonics are divided by it")
        # In units of mu and R, so that no power of either leaves the range of floats.
        self._length = self._constants["R"]
        self._speed = math.sqrt(self._constants["mu"] / self._length)
        self._numbers = [1.0, 1.0, *(self._constants[name] for name in names)]
        arguments = [*kp.Elements._fields, "t", "mu", "R", *names]
        self._state = ps.evaluator(list(theory.state.values()), arguments)
        self._rates = ps.evaluator(list(map(in_mean_elements, theory.rates.values())), arguments)
        swings = [theory.long_period[name].without_limits() for name in ("r", *TURNS)]
        self._long_period = ps.evaluator([swings[0] / ps.variables("a"), *swings[1:]], arguments)
        J = {n: self._constants[f"J{n}"] for n in theory.zonals}
        self._accuracy = Accuracy(theory.state, arguments, J)

    def __repr__(self) -> str:
        return f"<propagator for {', '.join(f'{k}={x}' for k, x in self._constants.items())}>"

    def states(self, position: Any, velocity: Any, times: Any) -> tuple[Floats, Floats]:
        """Return the positions and velocities at these times after an osculating state."""
        return self._states(self._read(self.to_mean(position, velocity)), times)

    def to_osculating(self, mean: Any, times: Any = 0.0) -> tuple[Floats, Floats]:
        """Return the positions and velocities at these times, from the mean elements at time 0."""
        elements = self._read(mean)
        self._require_regular(elements)
        self._judge(elements)
        return self._states(elements, times)

    def to_mean(self, position: Any, velocity: Any) -> kp.Elements:
        """Return the mean elements that `to_osculating` takes to this state.

        Their secular Hamiltonian equals the energy of the state, which calibrates the mean motion.
        """
        r, v = read_vectors(position, "the position"), read_vectors(velocity, "the velocity")
        wanted = np.stack(together(r / self._length, v / self._speed))
        sizes = np.linalg.norm(wanted, axis=-1, keepdims=True)
        # The unknown is the state on the mean ellipse, which is regular where the elements are not.
        guess, last = wanted, math.inf
        elements = osculating = kp.elements_from_state(*guess)
        self._require_regular(elements)
        for _ in range(_MOST_ITERATIONS):
            miss = wanted - np.stack(self._osculating(elements, 0.0))
            error = np.abs(miss / sizes).max(initial=0)
            if error < 4e-16 or last <= error < 1e-10:
                self._require_regular(elements)
                self._judge(elements)
                return elements._replace(a=elements.a * self._length)
            guess, last = guess + miss, error
            try:
                elements = kp.elements_from_state(*guess)
            except ps.PoissonError:
                break
        self._judge(osculating, may_warn=False)  # which may know the cause
        raise self._too_large("no mean elements fit the state")

    def rates(self, mean: Any) -> dict[str, Any]:
        """Return the secular rates of M, omega and Omega, in radians per unit of time."""
        elements = self._read(mean)
        self._require_regular(elements)
        self._judge(elements)
        values = self._rates(*elements, 0.0, *self._numbers) * (self._speed / self._length)
        return dict(
            zip(
                ("M", "omega", "Omega"),
                values.tolist() if values.ndim == 1 else values,
                strict=True,
            )
        )

    def _read(self, mean: Any) -> kp.Elements:
        kp.state_from_elements(mean)  # for its checks
        a, *others = together(*(np.asarray(x, dtype=np.float64) for x in mean))
        return kp.Elements(a / self._length, *others)

    def _judge(self, elements: kp.Elements, *, may_warn: bool = True) -> None:
        try:
            if self._accuracy:
                self._accuracy.check(elements, may_warn=may_warn)
        except NotRealError:
            raise self._too_large("the corrected state does not exist") from None

    def _states(self, elements: kp.Elements, times: Any) -> tuple[Floats, Floats]:
        scaled = real_array(times, "the times") * (self._speed / self._length)
        position, velocity = self._osculating(elements, scaled)
        return position * self._length, velocity * self._speed

    def _osculating(self, elements: kp.Elements, times: Any) -> tuple[Floats, Floats]:
        arrays = together(*map(np.asarray, elements), np.asarray(times))
        try:
            state = np.moveaxis(self._state(*arrays, *self._numbers), 0, -1)
        except ps.PoissonError:
            raise self._too_large("the corrected state does not exist") from None
        return state[..., :3], state[..., 3:]

    def _too_large(self, problem: str) -> ps.PoissonError:
        return ps.PoissonError(
            f"{problem}: the perturbations are too large for the theory. Check that the orbit "
            f"keeps above R = {self._length:g}, that its units are those of mu and R, and that J2 "
            "far exceeds the other harmonics"
        )

    def _require_regular(self, elements: kp.Elements) -> None:
        """Refuse an orbit whose long-period terms the critical divisor has made large."""
        a, e, i = (np.ravel(x) for x in np.broadcast_arrays(*elements[:3]))
        divisor = np.abs(4 - 5 * np.sin(i) ** 2)
        is_near = divisor < 0.5
        if not is_near.any() or not self._constants["J2"]:
            return
        a, e, i, divisor = a[is_near], e[is_near], i[is_near], divisor[is_near]
        sizes = np.full_like(a, math.inf)
        if divisor.min() > 1e-9:
            trial_e = np.maximum(e, _LEAST_TRIAL_ECCENTRICITY)
            perigees = np.linspace(0, math.tau, 16, endpoint=False)[:, None]
            terms = self._long_period(a, trial_e, i, 0.0, perigees, 1.0, 0.0, *self._numbers)
            sizes = np.abs(terms).max(axis=(0, 1))
        if sizes.max() > _LARGEST_LONG_PERIOD_TERM:
            worst = np.where(sizes > _LARGEST_LONG_PERIOD_TERM, divisor, math.inf).argmin()
            raise ps.DivisorError(
                f"the inclination {math.degrees(i[worst]):.4f} degrees is too near a critical one "
                f"({_CRITICAL:.4f} or {180 - _CRITICAL:.4f}): the perigee all but stands still, "
                f"and the long-period terms, which divide by 4 - 5 sin^2 i = {divisor[worst]:.1e}, "
                "are not small. Integrate this orbit numerically"
            )
