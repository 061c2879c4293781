"""Checking whether a theory suits an orbit, at the numbers of its forces.

Each thing that the theory takes for small is measured: the periodic terms, the swing of the long
periods, the rate of a relegated angle over the mean motion, and what an expansion in e omits.
"""

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._closed_forms import expansions
from algorithms._closed_forms import variables as plain
from algorithms._closed_forms.conversion import anomaly_of
from algorithms._ellipses import LAPLACE_LIMIT
from algorithms.orbit._corrections import Change
from algorithms.orbit._flow import mean_rates, regular_rates
from algorithms.orbit._problem import Problem
from algorithms.orbit._state import StateMaps
from poisson.internal.algebra import TermClasses
from poisson.internal.types import Floats
from poisson.internal.work import warn

# Makes of some series a function of the six elements and the time.
Compiler: TypeAlias = Callable[[Iterable[ps.Series]], Callable[..., Floats]]

# The size of each quantity at which there is a warning, and that at which there is a refusal.
_SHORT_PERIODS = 0.1, 0.4  # in radians, or as a share of the radius or the speed
_LONG_PERIOD_ERROR, _LONG_PERIODS = 1e-4, 0.2  # of the first order omitted; of the first order
_RELEGATION = 0.4, 0.95  # the fastest relegated harmonic's frequency over the mean motion
_EXPANSION = 0.01, 0.5  # the first term omitted, as a share of the terms expanded
_BESSEL = 0.1  # the first harmonic omitted over the mean, which only the short periods lack

LEAST_TRIAL_ECCENTRICITY = 0.1  # the terms vanish with e, but the perigee librates all the same
_ECCENTRIC_ANOMALIES = np.array([0.0, 0.8, 2.0, 3.1, 4.4, 5.6])[:, None]
_PHASES = np.arange(16)[:, None] * np.array([1, 3])[:, None, None] * (math.tau / 16)
_MOST_SAMPLES = 32


class Accuracy:
    def __init__(self, maps: StateMaps, compiled: Compiler, mu: float) -> None:
        self._derivation, self._mu = maps.derivation, mu
        d, problem = maps.derivation, maps.derivation.problem
        notation, v = problem.notation, problem.notation.keplerian
        short = Change(d.short, d.periodic_order) if d.long else maps.forward
        r, r_dot, G, *turns = maps.regular(short).values()
        momentum = notation.in_elements(plain.G)
        relative = r / (v["a"] * v["rho"]), r_dot * notation.p / momentum, G / momentum
        self._periodic = compiled([*relative, *turns])
        swings = (x for y in d.long for x in regular_rates(mean_rates(y.generators[0])))
        self._swings = compiled(map(notation.in_elements, swings)) if d.long else None
        slow = {x: rate for x, rate in problem.rates.items() if x not in problem.fast}
        self._slow = {x: _highest_multiple(problem, x) for x in slow}
        self._slow_rates = compiled(map(notation.in_elements, slow.values()))
        forces = ps.total([problem.R, *problem.acceleration])
        arguments = [
            expansions.bessel_argument(x, v) for x in expansions.exponentials_in(forces, v)
        ]
        self._bessel = compiled(arguments) if arguments else None

    def check(
        self, elements: Iterable[float | Floats], times: Floats, *, may_warn: bool = True
    ) -> None:
        """Warn of an orbit that the theory follows poorly, and refuse one that it cannot follow."""
        *columns, times = (x.ravel() for x in np.broadcast_arrays(*elements, times))
        if not times.size:
            return
        if times.size > _MOST_SAMPLES:  # the extremes of each element, and some of the rest
            extremes = [f(x) for x in columns[:3] for f in (np.argmin, np.argmax)]
            chosen = [*extremes, *np.linspace(0, times.size - 1, _MOST_SAMPLES).astype(int)]
            columns, times = [x[chosen] for x in columns], times[chosen]
        orbit = kp.Elements(*columns)
        checks = self._relegation, self._expansion, self._long_periods, self._short_periods
        # The first check to refuse names the cause, which the later ones would only reflect.
        doubts = [doubt for check in checks if (doubt := check(orbit, times))]
        if doubts and may_warn:
            warn(f"the theory is inaccurate, for {doubts[0]}")

    def _relegation(self, orbit: kp.Elements, times: Floats) -> str | None:
        if not self._slow:
            return None
        rates = np.abs(self._slow_rates(*orbit, times)) * orbit.a * np.sqrt(orbit.a / self._mu)
        ratios = rates.max(axis=1) * list(self._slow.values())
        angle, ratio = list(self._slow)[ratios.argmax()], ratios.max()
        return _judged(
            ratio,
            _RELEGATION,
            f"{angle} is taken to be slow, but a harmonic of it turns at {ratio:.3g} of the mean "
            f"motion. List {angle} in `fast`, with an e_order, and name any `resonances`",
        )

    def _expansion(self, orbit: kp.Elements, times: Floats) -> str | None:
        problem, e = self._derivation.problem, float(np.max(orbit.e))
        if problem.e_order is None:
            return None
        ratio = e / (1 + math.sqrt(1 - e * e))
        if problem.fast or problem.has_other_functions:
            ratio = e / LAPLACE_LIMIT if problem.fast else e
        omitted = ratio ** (problem.e_order + 1)
        advice = "Raise e_order" if ratio < 1 else "It diverges past the Laplace limit"
        doubt = _judged(
            omitted,
            _EXPANSION,
            f"at e = {e:.3g} the expansion through e^{problem.e_order} omits some {omitted:.0e} of "
            f"its terms. {advice}",
        )
        if self._bessel is None or doubt:
            return doubt
        from scipy.special import ive

        x = float(np.abs(self._bessel(*orbit, times)).max())
        if ive(problem.e_order + 1, x) < _BESSEL * ive(0, x):
            return None
        return (
            f"the exponential changes by exp({2 * x:.3g}) along the orbit, and its short-period "
            f"terms need some {math.ceil(2.2 * math.sqrt(x))} harmonics. Raise e_order to that; "
            "the mean rates do not suffer"
        )

    def _long_periods(self, orbit: kp.Elements, times: Floats) -> str | None:
        if self._swings is None:
            return None
        e = np.maximum(orbit.e, LEAST_TRIAL_ECCENTRICITY)
        trial = orbit._replace(e=e, omega=orbit.omega + _PHASES[0], Omega=orbit.Omega + _PHASES[1])
        try:
            size = float(np.abs(self._swings(*trial, times)).max())
        except ps.DivisorError:
            size = math.inf
        least = _LONG_PERIOD_ERROR ** (1 / (self._derivation.periodic_order + 1))
        return _judged(
            size,
            (least, _LONG_PERIODS),
            f"the long-period terms reach {size:.2g} rad: the force turns the orbit nearly as "
            "fast as a removed angle moves, or the orbit is near a resonance such as the critical "
            "inclination. Take the angle out of `remove`, or add the argument to `resonances`, "
            "and the propagator integrates the mean equations",
        )

    def _short_periods(self, orbit: kp.Elements, times: Floats) -> str | None:
        M = _ECCENTRIC_ANOMALIES - orbit.e * np.sin(_ECCENTRIC_ANOMALIES)
        try:
            size = float(np.abs(self._periodic(*orbit._replace(M=M), times)).max())
        except ps.DivisorError:
            size = math.inf
        cause = "the force is no small perturbation of this orbit. Check the units"
        if self._derivation.problem.fast:
            cause += ", and add any argument that turns slowly to `resonances`"
        return _judged(size, _SHORT_PERIODS, f"the periodic terms reach {size:.2g}: {cause}")


def _judged(size: float, bounds: tuple[float, float], facts: str) -> str | None:
    if not size <= bounds[1]:
        raise ps.DivisorError(f"the theory fails, for {facts}")
    return facts if size > bounds[0] else None


def _highest_multiple(problem: Problem, angle: ps.Variable) -> int:
    """Of an angle in the forces, or of the anomalies that move with it."""
    own = [x[name] for x in problem.perturbers if anomaly_of(x) == angle for name in "fE"]
    form = dict.fromkeys([angle, *own], 1)
    keys = (TermClasses(x, [form]).keys for x in (problem.R, *problem.acceleration))
    return max([1, *(abs(k) for each in keys for (k,) in each)])
