"""The critical angles of the kept resonances, and how they move at the system's own amplitudes."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms._perturbation.lattice import combined
from algorithms.frequencies._frequency_analysis import frequency_analysis
from algorithms.secular.derivation._planets import Point
from algorithms.secular.motion._equations import MeanEquations
from algorithms.secular.motion._flow import MeanFlow
from poisson.internal.types import Floats

_TURNS = 40  # of the slowest resonance, in the span of the integration
_MOST_TURNS = 2000  # of the fastest motion
_SAMPLES = 24  # to each of those


class Libration(NamedTuple):
    """How a critical angle moves. `angle` is a combination of the longitudes lam and varpi.

    If it `librates`, it swings about `centre` by `amplitude` each way, in radians, and `period` is
    that of the strongest term of the swing. If not, `period` is that of its circulation, and the
    centre and the amplitude are NaN.

    >>> import algorithms as al, kepler_processor as kp
    >>> states = kp.state_from_elements(kp.Elements([0.63, 1], [0.15, 0], 0, 0, 0, [0, 0.1]))
    >>> system, kept = kp.PlanetarySystem([0, 1e-4]), {(1, 2): (2, 1)}
    >>> found = al.secular_theory(system, *states, resonances=kept, planar=True).librations[0]
    >>> found.angle, found.librates
    (-lam1 + 2*lam2 - varpi1, True)
    """

    angle: ps.Series
    librates: bool
    centre: float
    amplitude: float
    period: float


class CriticalAngle(NamedTuple):
    """The combination of the phis, less `order` times the varpi of a planet."""

    of_resonances: NDArray[np.int64]
    order: int
    planet: int

    def series(self, equations: MeanEquations) -> ps.Series:
        longitudes = [v.lam for v in equations.planets.variables.values()]
        k = (self.of_resonances @ equations.multipliers).tolist()
        return combined([*k, -self.order], [*longitudes, ps.angles(f"varpi{self.planet}")])

    def values(self, equations: MeanEquations, states: Floats, points: Point) -> Floats:
        size = len(equations.small)
        phi = states[..., size : size + len(equations.angles)]
        varpi = np.angle(points.x[..., self.planet - 1])
        return np.asarray(phi @ self.of_resonances - self.order * varpi)


def critical_angles(equations: MeanEquations) -> Iterator[CriticalAngle]:
    """Yield those of each resonance, and then the angle of order 0 of each two that follow."""
    orders, units = equations.multipliers.sum(axis=1), np.eye(len(equations.angles), dtype=np.int64)
    for unit, order, shares in zip(units, orders.tolist(), equations.shares, strict=True):
        for j in (np.flatnonzero(shares) + 1).tolist()[: None if order else 1]:
            yield CriticalAngle(unit, order, j)
    for a, b in pairwise(np.flatnonzero(orders)):
        if (equations.multipliers[a] * equations.multipliers[b]).any():
            combination = orders[a] * units[b] - orders[b] * units[a]
            yield CriticalAngle(combination // math.gcd(orders[a], orders[b]), 0, 1)


def offsets(equations: MeanEquations, points: Point, shifts: Floats) -> Floats:
    """Return each k.n over its outermost term, for Kepler's mean motions plus these shifts."""
    k, kepler = equations.multipliers, equations.planets.kepler_motions
    outermost = [row[np.flatnonzero(row)[-1]] for row in k * kepler]
    return np.asarray((kepler / (1 + points.delta) ** 3 + shifts) @ k.T / outermost)


class Librations(NamedTuple):
    periods: Floats
    angles: list[Libration]
    states: Floats


def measured_librations(flow: MeanFlow, slowest: float) -> Librations:
    """Integrate over many librations, whose least frequency is estimated as `slowest`."""
    equations, fastest = flow.equations, max(flow.fastest_rate, slowest)
    turns = min(_TURNS * fastest / slowest, _MOST_TURNS)
    times = np.linspace(0, turns * math.tau / fastest, int(turns * _SAMPLES))
    states = flow.states(times)
    points = equations.point_of(states, flow.start.lam)
    periods = [_period(times, x) for x in offsets(equations, points, np.zeros(1)).T]
    angles = [
        _libration(x.series(equations), times, np.unwrap(x.values(equations, states, points)))
        for x in critical_angles(equations)
    ]
    return Librations(np.array(periods), angles, states)


def _libration(angle: ps.Series, times: Floats, values: Floats) -> Libration:
    if np.ptp(values) >= math.tau:
        rate = np.polyfit(times / times[-1], values, 1)[0] / times[-1]
        return Libration(angle, False, math.nan, math.nan, float(math.tau / abs(rate)))
    # The turn starts at -90 degrees, so that the usual centres, 0 and 180, are far from its ends.
    centre = float(((values.max() + values.min() + math.pi) / 2) % math.tau - math.pi / 2)
    return Libration(angle, True, centre, float(np.ptp(values) / 2), _period(times, values))


def _period(times: Floats, signal: Floats) -> float:
    """Return the period of the strongest term that is not a constant."""
    found = frequency_analysis(times, signal - signal.mean(), count=4).frequencies
    return float(math.tau / found[found > 0][0]) if (found > 0).any() else math.nan
