"""Integrating the equations for the osculating elements.

The unknowns are log p, e, a quaternion of the orbit's orientation, and the time of the pericentre.
The quaternion stands for Omega, i and omega, and is regular at every inclination. The time t - M/n
stands for M, since M and n both vanish at a parabola.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

import poisson as ps
from algorithms._arguments import read_vector
from algorithms.equations._rotations import turning
from algorithms.two_centres._motion import LEAST_PERICENTRE, Orbit, normalised, turned
from algorithms.two_centres._variation import Variation, rounding_of_rates, too_far
from poisson.internal.types import Floats, Reals
from poisson.internal.work import warn

Force = Callable[[float, Floats, Floats], Reals]

_LONGEST_STEP = 0.5  # about that share of the time from the pericentre
_SURVEY = 1000  # even times at which the force is checked against what the steps saw of it
_MOST_PASSES = 4
_LARGEST_FAR_ERROR = 1e-9  # of the elements, from the rounding of their rates
_FATAL_ERROR = 1e4  # that error over the tolerance, and about the number of steps it would force
_NOISE = 1e-6  # of the force, which the stages of a step take a little off the path
_MARGIN = 1e-3  # how near to a parabola, or to the least pericentre, the orbit may be driven


def _unpacked(y: Floats) -> Orbit:
    """Return the orbit at its pericentre.

    Of its quaternion, q4 + i q3 = cos(i/2) exp i(Omega + omega)/2 and q1 + i q2 = sin(i/2) exp
    i(Omega - omega)/2. SciPy's `as_euler` would give up the node below i = 1e-7.
    """
    alpha, beta = y[5] + 1j * y[4], y[2] + 1j * y[3]
    total, difference, i = np.angle(alpha), np.angle(beta), 2 * np.arctan2(abs(beta), abs(alpha))
    return Orbit(np.exp(y[0]), y[1], i, total + difference, total - difference, 0.0)


def integrate(
    variation: Variation, start: Orbit, times: Floats, force: Force, tolerance: float
) -> Orbit:
    """Step in x, where t = passage + scale sinh x, so that no step leaps over the pericentre.

    A step may still leap over a brief force. So the force is sampled along the finished path, and
    the integration is repeated with steps that end wherever it differs from what the solver saw.
    """
    from scipy.integrate import OdeSolution, solve_ivp
    from scipy.spatial.transform import Rotation

    motion = variation.motion
    passage = -start.M / motion.mean_motion(start)
    scale = start.p * math.sqrt(start.p / motion.mu) / (1 + start.e) ** 2
    least_e = 1 + _MARGIN * min(1, (start.e - 1) / 2)
    limit = LEAST_PERICENTRE * motion.c
    least_pericentre = min((1 + _MARGIN) * limit, (limit + start.p / (1 + start.e)) / 2)

    duration, far_out = float(np.abs(times).max(initial=0)), list[float]()
    seen: dict[float, Floats] = {}  # the force wherever the solver has asked for it

    def time_at(x: float) -> float:
        return float(passage + scale * math.sinh(x))

    def mean_anomaly(n: Any, t: Any, y: Floats) -> Any:
        return n * (t - passage - scale * y[6])

    def slopes(x: float, y: Floats) -> Any:
        t, orbit = time_at(x), _unpacked(y)
        if not (orbit.e > 1 and motion.is_clear(orbit.p, orbit.e)):
            return np.full_like(y, np.nan)  # the solver then shortens its step
        n = motion.mean_motion(orbit)
        place = motion.place(orbit._replace(M=mean_anomaly(n, t, y)))
        pull = seen[x] = read_vector(force(t, *motion.state(orbit.p, place)), "the force")
        push = pull * math.sqrt(orbit.p / motion.mu)
        # The elements change by the impulse times its lever, r/p.
        change = abs(push).max() * min(scale * math.cosh(x), duration) / place.u
        noise = change * rounding_of_rates(place.u)
        if noise > _FATAL_ERROR * tolerance:
            raise ps.PoissonError(too_far(place.u))
        if noise > max(tolerance, _LARGEST_FAR_ERROR):
            far_out.append(place.u)
        rates = variation.rates(place, push)
        # The angular velocity of the orbit, along axes that start at its pericentre.
        spin = turned(np.array([rates.i, rates.tilt, rates.spin]), -orbit.omega)
        by_time = [rates.log_p, rates.e, *turning([*y[2:6]], [*spin]), rates.lag / (n * scale)]
        return np.array(by_time) * scale * math.cosh(x)

    def room(_: float, y: Floats) -> Any:
        return min(y[1] - least_e, math.exp(y[0]) / (1 + y[1]) - least_pericentre)

    room.terminal = True  # type: ignore[attr-defined]
    wanted, first = np.arcsinh((times.ravel() - passage) / scale), np.arcsinh(-passage / scale)
    attitude = Rotation.from_euler("ZXZ", [start.Omega, start.i, start.omega]).as_quat()
    packed = [
        math.log(start.p),
        start.e,
        *attitude,
        0.0,
    ]  # last, the passage's delay over the scale

    def solution(stops: Sequence[float]) -> Any:
        """Return the dense output from the start, by steps that end at each of the stops."""
        y, marks, pieces = packed, [first], list[Any]()
        for stop in stops:
            run = solve_ivp(
                slopes,
                (marks[-1], stop),
                y,
                "DOP853",
                dense_output=True,
                events=room,
                first_step=min(_LONGEST_STEP / 4, abs(stop - marks[-1])),
                max_step=_LONGEST_STEP,
                rtol=tolerance,
                # The delay, like its rounding, counts against the longest time from the pericentre.
                atol=[tolerance] * 6 + [tolerance * math.cosh(max(abs(first), abs(stops[-1])))],
            )
            if run.status:
                end = _unpacked(run.y[:, -1])
                raise ps.PoissonError(
                    f"the elements cannot be followed past t = {time_at(run.t[-1]):g}, where e = "
                    f"{end.e:.6g} and the pericentre is {end.p / (1 + end.e):g}: the orbit must "
                    f"stay hyperbolic and beyond {LEAST_PERICENTRE} c, and the force finite"
                )
            y = run.y[:, -1]
            marks, pieces = [*marks, *run.sol.ts[1:]], [*pieces, *run.sol.interpolants]
        return OdeSolution(marks, pieces)

    def pulls_along(path: Any, xs: Floats) -> Floats:
        y, dates = path(xs), passage + scale * np.sinh(xs)
        orbit = _unpacked(y)
        place = motion.place(orbit._replace(M=mean_anomaly(motion.mean_motion(orbit), dates, y)))
        states = zip(dates.tolist(), *motion.state(orbit.p, place), strict=True)
        return np.array([read_vector(force(*state), "the force") for state in states])

    values = np.repeat(np.array(packed)[:, None], times.size, axis=1)
    for side in (wanted < first, wanted > first):
        if not side.any():
            continue
        last = wanted[side][np.abs(wanted[side] - first).argmax()]
        evenly = np.arcsinh(np.linspace(np.sinh(first), np.sinh(last), _SURVEY)[1:-1])
        survey, stops = np.union1d(evenly, wanted[side]), [last]
        for _ in range(_MOST_PASSES):
            seen.clear()
            path = solution(stops)
            if not (missed := _unseen(survey, pulls_along(path, survey), seen) - {first, *stops}):
                break
            stops = sorted({*stops, *missed}, key=lambda x: abs(x - first))
        else:
            warn("the force has brief features that the steps may miss; follow it in shorter arcs")
        values[:, side] = path(wanted[side])
    if far_out:
        warn(too_far(far_out))
    values = values.reshape(len(packed), *times.shape)
    orbit = _unpacked(values)
    return normalised(orbit._replace(M=mean_anomaly(motion.mean_motion(orbit), times, values)))


def _unseen(xs: Floats, pulls: Floats, seen: Mapping[float, Floats]) -> set[float]:
    """Return one point of each stretch where the force is not what the solver saw around it."""
    known = np.array(sorted(seen))
    table = np.array([seen[x] for x in known.tolist()])
    after = np.searchsorted(known, xs).clip(1, len(known) - 1)
    expected = np.stack([np.interp(xs, known, column) for column in table.T], axis=1)
    # A smooth force bends between two samples by less than it changes over the neighbouring ones.
    around = table[(after[:, None] + np.arange(-3, 3)).clip(0, len(known) - 1)]
    usual = np.ptp(around, axis=1).max(axis=1) + _NOISE * abs(around).max(axis=(1, 2))
    surprise = abs(pulls - expected).max(axis=1)
    stretches = np.flatnonzero(np.diff(surprise > usual, prepend=0, append=0)).reshape(-1, 2)
    return {float(xs[begin + surprise[begin:end].argmax()]) for begin, end in stretches}
