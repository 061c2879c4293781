"""The doubly averaged evolution of an orbit under Gauss rings (Vashkov'yak 2021).

A ring is the mean of a perturbing body over its orbit, and `_averaging` takes the mean over the
satellite's. Here those rates of the vectors e and j are integrated, and crossings are detected.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._arguments import is_collection, is_list_of, positive_number, read_eccentricity
from algorithms._ellipses import mean_motion
from algorithms.rings import _averaging
from algorithms.rings._averaging import Crossing, mean_rates, nodes_inside, semi_axes
from algorithms.rings._ring import GaussRing
from algorithms.rings._validity import why_mean_is_poor
from poisson.internal.arguments import as_result, orbit_axes, real_array, real_number
from poisson.internal.types import Floats, Real, Reals
from poisson.internal.work import warn

_Step = tuple[float, Floats]  # a time, and the vectors e and j as six numbers

_CHECKS_IN_A_STEP = 8


@dataclass(frozen=True)
class _Problem:
    """The rings in the orbit's own units: its semi-major axis, mean motion and central GM are 1."""

    rings: tuple[GaussRing, ...]
    a: float
    mean_motion: float

    def total(self, mean: Callable[..., Any], time: float, state: Floats) -> Any:
        """Add `mean_rates` or `mean_function` over the rings."""
        shape, total = semi_axes(state), 0.0
        for index, ring in enumerate(self.rings):
            try:
                total += mean(ring, time, *shape)
            except Crossing:
                raise self.crossing_error(index, time) from None
        return total

    def sides(self, time: float, state: Floats) -> list[int]:
        """Return for each ring a number that changes when the orbit crosses it."""
        apocentre = 1 + math.sqrt(state[:3] @ state[:3])
        return [
            apocentre >= ring.a * (1 - ring.e) if ring.hill else nodes_inside(ring, time, state)
            for ring in self.rings
        ]

    def require_no_crossing(
        self, path: Callable[[float], Floats], start: float, end: float
    ) -> None:
        """Refuse a step that crosses a ring. The mean force is finite there, so a step can."""
        before = self.sides(start, path(start))
        for time in np.linspace(start, end, _CHECKS_IN_A_STEP + 1)[1:].tolist():
            if self.sides(time, path(time)) != before:
                for _ in range(40):  # bisect for the time of the crossing
                    middle = (start + time) / 2
                    is_before = self.sides(middle, path(middle)) == before
                    start, time = (middle, time) if is_before else (start, middle)
                changed = np.not_equal(self.sides(time, path(time)), before)
                raise self.crossing_error(int(changed.argmax()), time)
            start = time

    def name(self, index: int) -> str:
        return f"ring {index} (a = {self.rings[index].a * self.a:.6g})"

    def crossing_error(self, index: int, time: float) -> ps.PoissonError:
        ring, name = self.rings[index], self.name(index)
        when = f"near the time {time / self.mean_motion:.6g}" if time else "at the start"
        if ring.hill:
            return ps.PoissonError(
                f"the orbit reaches the pericentre distance of {name} {when}, so Hill's "
                "approximation does not hold; leave out hill=True"
            )
        return ps.PoissonError(
            f"the orbit crosses {name} {when}: the bodies can meet, and averaging does not hold"
        )


@dataclass(frozen=True, eq=False)
class RingEvolution:
    """Mean elements at the `times`, from `ring_evolution`; `a` is constant.

    The angles follow `kp.elements_from_state`. `eccentricity_vector` points to the pericentre, and
    `momentum` is the angular momentum over sqrt(mu a); both have x, y and z along the last axis.
    The mean over the orbit leaves no mean anomaly, and so there are no `states`.

    >>> import algorithms as al
    >>> run = al.ring_evolution((1, 0.6, 0, 0, 0), [0, 100], [al.GaussRing(0.01, 4)])
    >>> run.momentum.round(8) + 0
    array([[0. , 0. , 0.8],
           [0. , 0. , 0.8]])
    """

    times: float | Floats
    a: float
    e: float | Floats
    i: float | Floats
    Omega: float | Floats
    omega: float | Floats
    eccentricity_vector: Floats = field(repr=False)
    momentum: Floats = field(repr=False)
    _problem: _Problem = field(repr=False)

    @cached_property
    def disturbing_function(self) -> float | Floats:
        """The sum of GM (<1/distance> - 1/a) over the rings, which is constant if none turns."""
        problem = self._problem
        states = np.concatenate([self.eccentricity_vector, self.momentum], axis=-1).reshape(-1, 6)
        points = zip(np.ravel(self.times) * problem.mean_motion, states, strict=True)
        values = [problem.total(_averaging.mean_function, *point) for point in points]
        scaled = np.reshape(values, np.shape(self.times)) * (problem.mean_motion * self.a) ** 2
        result: float | Floats = as_result(scaled)
        return result


def ring_evolution(
    elements: Reals,
    times: Reals,
    rings: GaussRing | Iterable[GaussRing],
    *,
    mu: Real = 1.0,
    tolerance: Real = 1e-10,
) -> RingEvolution:
    """Return the mean elements of a massless satellite at these times, before or after time 0.

    The elements are a, e, i, Omega and omega at time 0; a sixth, M, is ignored. mu is GM of the
    central body. With F the force of the rings and <> the mean over the satellite's orbit,

        dh/dt = <r x F>,  mu de/dt = <F x h + v x (r x F)>

    for the angular momentum and the eccentricity vector, which are regular at e = 0 and at any
    inclination. `tolerance` bounds the error of a step. An orbit that crosses a ring is an error.

    >>> import algorithms as al
    >>> sun = al.GaussRing(mu=1000, a=100, hill=True)
    >>> run = al.ring_evolution((1, 0.01, 1.2, 0, 0.7), range(0, 6000, 10), [sun])
    >>> round(float(run.e.max()), 3)  # Lidov and Kozai's sqrt(1 - 5/3 cos^2 i)
    0.884
    """
    a, e, angles = _read_elements(elements)
    dates = real_array(times, "the times")
    gm = positive_number(mu, "mu")
    accuracy = real_number(
        tolerance, "the tolerance", "from 1e-13 to 1e-3", lambda x: (x >= 1e-13) & (x <= 1e-3)
    )
    n = mean_motion(gm, a)
    scaled = tuple(_in_units(ring, gm, a, n) for ring in _read_rings(rings))
    problem = _Problem(scaled, a, n)
    to_pericentre, _, pole = orbit_axes(*angles)
    start = np.concatenate([e * to_pericentre, math.sqrt((1 - e) * (1 + e)) * pole])
    for index, side in enumerate(problem.sides(0.0, start)):
        if scaled[index].hill and side:
            raise problem.crossing_error(index, 0.0)
    problem.total(mean_rates, 0.0, start)  # refuses a crossing, whatever the times

    flat = dates.ravel() * n
    states = np.tile(start, (flat.size, 1))
    steps = [(0.0, start)]
    for direction in (1, -1):
        chosen = np.flatnonzero(direction * flat > 0)
        if chosen.size:
            chosen = chosen[np.abs(flat[chosen]).argsort()]
            states[chosen] = _integrate(problem, start, flat[chosen], accuracy, steps)
    path = [np.array(column) for column in zip(*steps, strict=True)]
    for index, ring in enumerate(scaled):
        if cause := why_mean_is_poor(ring, *path):
            warn(f"the mean over {problem.name(index)} is a poor model, for {cause}")
    return _in_elements(problem, dates, states)


def _read_elements(elements: Any) -> tuple[float, float, list[float]]:
    if not is_list_of(elements, 5, 6):
        raise ps.PoissonError(f"the elements are a, e, i, Omega and omega, not {elements!r}")
    a, e, *angles = elements
    a, e = positive_number(a, "the semi-major axis"), read_eccentricity(e)
    return a, e, list(map(real_number, angles, ("i", "Omega", "omega")))


def _read_rings(rings: Any) -> list[GaussRing]:
    listed = list(rings) if is_collection(rings) else [rings]
    if not listed or not all(isinstance(ring, GaussRing) for ring in listed):
        raise ps.PoissonError(f"the rings must be one GaussRing or more, not {rings!r}")
    return listed


def _in_units(ring: GaussRing, mu: float, a: float, n: float) -> GaussRing:
    scaled = replace(ring, mu=ring.mu / mu, a=ring.a / a)
    return replace(scaled, Omega_rate=ring.Omega_rate / n, omega_rate=ring.omega_rate / n)


def _integrate(
    problem: _Problem, start: Floats, times: Floats, tolerance: float, steps: list[_Step]
) -> Floats:
    """Return the states at times that are in order, away from 0, and add each step to `steps`."""
    from scipy.integrate import DOP853

    rate = np.abs(problem.total(mean_rates, 0.0, start)).max()
    rate += sum(abs(ring.Omega_rate) + abs(ring.omega_rate) for ring in problem.rings)
    if (turns := float(rate) * abs(float(times[-1])) / math.tau) > _bounds.RING_TURNS:
        raise ps.PoissonError(
            f"the times hold about {turns:.0e} turns of the orbit's axes or the rings', and may "
            f"hold at most {_bounds.RING_TURNS}; are they in the units of mu?"
        )
    # SciPy's own first step would try a state far ahead, where the orbit might cross a ring.
    first_step = min(abs(times[-1]), 1e-3 / rate if rate else math.inf)
    options = {"rtol": tolerance, "atol": tolerance / 100, "first_step": first_step}
    solver = DOP853(partial(problem.total, mean_rates), 0.0, start, times[-1], **options)
    states, spans, done = np.empty((times.size, 6)), np.abs(times), 0
    while solver.status == "running":
        message = solver.step()
        if solver.status == "failed":
            time = solver.t / problem.mean_motion
            raise ps.PoissonError(f"the integration stopped at the time {time:.6g}: {message}")
        path = solver.dense_output()
        problem.require_no_crossing(path, solver.t_old, solver.t)
        steps.append((solver.t, solver.y))
        reached = int(spans.searchsorted(abs(solver.t), side="right"))
        states[done:reached] = path(times[done:reached]).T
        done = reached
    return states


def _in_elements(problem: _Problem, times: Floats, states: Floats) -> RingEvolution:
    axes = np.array([semi_axes(state)[1:] for state in states]).reshape(*times.shape, 2, 3)
    vector, j = _averaging.on_an_ellipse(states.reshape(*times.shape, 6))
    e = np.linalg.norm(vector, axis=-1)
    # The angles are those of any ellipse on the same axes; a moderate e defines them best.
    P, Q = np.moveaxis(axes, -2, 0)
    similar = kp.elements_from_state(P, 1.25 * Q / np.linalg.norm(Q, axis=-1, keepdims=True))
    omega = as_result(np.where(e > 8 * np.finfo(np.float64).eps, similar.omega, 0.0))
    return RingEvolution(
        as_result(times),
        problem.a,
        as_result(e),
        similar.i,
        similar.Omega,
        omega,
        vector,
        j,
        problem,
    )
