"""The zonal theory's maps between the mean elements and the state, for the propagator and for code.

They are those of any orbit theory. But the mean angles advance at their secular rates, so the state
is a closed form in the time too; and the maps for code check the inclination.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import kepler_processor as kp
import poisson as ps
from algorithms.orbit._accuracy import LEAST_TRIAL_ECCENTRICITY
from algorithms.orbit._corrections import TURNS
from algorithms.orbit._elements import Notation
from algorithms.orbit._state import StateMaps, Vector
from poisson.internal.types import Floats

Named: TypeAlias = Mapping[str, ps.Series]

LARGEST_LONG_PERIOD_TERM = 0.01  # in radians, or as a share of the radius
NEAR_CRITICAL = 0.5  # of |4 - 5 sin^2 i|; farther off, large terms have another cause

_ORBIT = kp.Orbit()
_TIME, _RADIUS = ps.variables("t R")


def potential(zonals: Sequence[int], radius: ps.Series, direction: Vector) -> ps.Series:
    """Return -(mu/r) times the sum of Jn (R/r)^n Pn(z/r)."""
    harmonics = (
        ps.variables(f"J{n}") * (_RADIUS / radius) ** n * kp.legendre(n, direction[2])
        for n in zonals
    )
    return -_ORBIT["mu"] / radius * ps.total(harmonics)


def secular_rates(maps: StateMaps) -> dict[str, ps.Series]:
    """Return the rates of M, omega and Omega in the mean elements."""
    rates, notation = maps.derivation.rates._asdict(), maps.derivation.problem.notation
    return {x: notation.in_elements(rates[x]) for x in ("M", "omega", "Omega")}


def state_series(maps: StateMaps) -> dict[str, ps.Series]:
    angles = {x: _ORBIT[x] + rate * _TIME for x, rate in secular_rates(maps).items()}
    now = {_ORBIT[x]: ps.dependent(f"{x}_t", y, angles=f"{x}_t") for x, y in angles.items()}
    return maps.osculating(now)


def energy_defect(state: Named) -> ps.Series:
    """Return the mean energy less that of the state before its calibration, over mu/r."""
    step = {x.name: x for x in state["vx"].variables}
    return (step["kinetic"] - step["speed_squared"] / 2) * step["r"] / _ORBIT["mu"]


def long_period_terms(long_period: Named) -> list[ps.Series]:
    """Return the terms that the critical divisor makes large."""
    radius, *turns = (long_period[name].without_limits() for name in ("r", *TURNS))
    return [radius / _ORBIT["a"], *turns]


def inclination_check(long_period: Named, elements: Sequence[ps.Series], name: str) -> ps.Series:
    """Return 1, or no value where a long-period term is too large near a critical inclination.

    This is the propagator's test at a, e and i. But it takes the root mean square over the perigee
    for the largest value, and so passes every orbit that the propagator does.
    """
    a, e, i = elements[:3]
    notation, one = Notation(_ORBIT), ps.Series(1)
    trial_e = _larger(f"{name}_trial_e", e, _exact(LEAST_TRIAL_ECCENTRICITY))
    trial = dict(zip(notation.elements[:3], (a, trial_e, i), strict=True)) | {_ORBIT["M"]: one}
    distance = (4 - 5 * ps.sin(i) ** 2) ** 2 - _exact(NEAR_CRITICAL) ** 2
    for j, x in enumerate(long_period_terms(long_period)):
        room = _exact(LARGEST_LONG_PERIOD_TERM) ** 2
        for k, (wave, factor) in enumerate(x.collect("omega").items()):
            at_trial = notation.elsewhere(factor, trial, f"{name}_trial")
            room -= ps.dependent(f"{name}_amplitude_{j}_{k}", at_trial) ** 2 / (1 + (wave != 1))
        margin = _larger(f"{name}_margin_{j}", room, distance)
        one = ps.dependent(f"{name}_not_critical_{j}", "where_positive", one, margin)
    return one


def _exact(x: float) -> ps.Series:
    return ps.Series(Fraction(str(x)))


def _larger(name: str, x: ps.Series, y: ps.Series) -> ps.Series:
    gap = ps.dependent(f"{name}_gap", x - y)
    return ps.dependent(name, y + (gap + ps.dependent(f"{name}_distance", "sqrt", gap**2)) / 2)


def at_planet(series: Iterable[ps.Series], J: Mapping[int, float]) -> Callable[..., Floats]:
    """Return a function of the six mean elements and the time, in units that make mu = R = 1."""
    arguments = ["mu", "R", *(f"J{n}" for n in J), *kp.Elements._fields, "t"]
    return partial(ps.evaluator(list(series), arguments), 1.0, 1.0, *J.values())
