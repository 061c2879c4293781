"""How the critical angles move, at the system's own amplitudes."""

import math
from typing import NamedTuple

import numpy as np

import poisson as ps
from algorithms.frequencies._frequency_analysis import frequency_analysis
from algorithms.secular.derivation._planets import Point
from algorithms.secular.motion._critical_angles import (
    CriticalAngle,
    critical_angles,
    further_angles,
)
from algorithms.secular.motion._equations import MeanEquations
from algorithms.secular.motion._flow import MeanFlow
from poisson.internal.types import Floats
from poisson.internal.work import warn

_TURNS = 40  # of the slowest resonance, in the span of the integration
_FEWEST_SWINGS = 4  # of a librating angle, in that span
_LEAST_SIZE = 1e-7  # of an e or an i whose angle counts
_MOST_TURNS = 2000  # of the fastest motion
_SAMPLES = 24  # to each of those


class Libration(NamedTuple):
    """How a critical angle moves. `angle` is a combination of lam, varpi and Omega.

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
    """Integrate until every angle has librated many times, or circulated.

    `slowest` estimates the least frequency. An angle with nodes can be far slower than that.
    """
    equations, fastest = flow.equations, max(flow.fastest_rate, slowest)
    plain, turns = list(critical_angles(equations)), _TURNS * fastest / slowest
    while True:
        turns = min(turns, _MOST_TURNS)
        times = np.linspace(0, turns * math.tau / fastest, int(turns * _SAMPLES))
        states = flow.states(times)
        points = equations.point_of(states, flow.start.lam)
        further = [x for x in further_angles(equations) if x.least_size(points) > _LEAST_SIZE]
        found = [
            (
                x,
                _libration(
                    x.series(equations), times, np.unwrap(x.values(equations, states, points))
                ),
            )
            for x in (*plain, *further)
        ]
        unsettled = [y for _, y in found if y.librates and y.period > times[-1] / _FEWEST_SWINGS]
        if not unsettled or turns == _MOST_TURNS:
            break
        turns *= 7
    if unsettled:
        warn(
            f"{unsettled[0].angle} moves too slowly to tell, within {times[-1]:.3g} units of time, "
            "whether it librates; its amplitude and period are rough"
        )
    swings = offsets(equations, points, np.zeros(1)).T
    periods = [_period_of_resonance(a, found, times, x) for a, x in enumerate(swings)]
    angles = [y for i, (_, y) in enumerate(found) if i < len(plain) or y.librates]
    return Librations(np.array(periods), angles, states)


def _period_of_resonance(
    a: int, found: list[tuple[CriticalAngle, Libration]], times: Floats, offset: Floats
) -> float:
    """The mean motions show a libration best, if it is that of an angle with one pericentre.

    An angle with nodes comes first, for a pericentre's may librate merely because e is forced.
    """
    librating = [(x, y) for x, y in found if x.of_resonances[a] and y.librates]
    with_nodes = [(x, y) for x, y in librating if x.of_nodes.any()]
    if not with_nodes and any(x.is_plain for x, _ in librating):
        return _period(times, offset)
    swings = [y for _, y in with_nodes or librating]
    return min(swings, key=lambda y: y.amplitude).period if swings else math.nan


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
