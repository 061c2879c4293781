"""Picard's iteration on one segment, about the ellipse xi that osculates at its start.

With the perturbing acceleration X, the departure s = x - xi obeys (Brumberg, chapter 7, §1)

    s'' + S s = Q(s, t),    Q = S s + xi/|xi|^3 - x/|x|^3 + X.

Each iteration samples Q at the last s, fits a series to it, and solves the linear equation for the
next s, from rest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import poisson as ps
from algorithms._ellipses import ROUNDING, ellipse_of, mean_motion, own_axes, plane_motion
from algorithms.picard._bases import Basis, Failure
from algorithms.picard._perturbers import Perturber, closest_approach, impulse_between_nodes, pull
from algorithms.picard._schemes import SCHEMES, dot
from poisson.internal.types import Floats, States

NAMES = ("x", "y", "z", "vx", "vy", "vz")
_PATIENCE = 24  # iterations with no new least change; the changes may well grow at first
_FIT_NOISE = 256 * ROUNDING  # the least error of a fit, relative to the largest value
_LONGEST_CHORD = 0.5  # in mean anomaly, for the lines between nodes to stand for the ellipse


@dataclass(frozen=True)
class Problem:
    mu: float
    perturbers: Sequence[Perturber]
    start: float
    scheme: int
    basis: type[Basis]
    tolerance: float
    max_iterations: int


@dataclass(frozen=True)
class Piece:
    """The solution on one segment, in the user's units and axes."""

    coordinates: dict[str, Any]
    frequency: float
    changes: tuple[float, ...]
    final_state: States


class Segment:
    """Inside, the axes are those of the ellipse, and its semi-major axis and mean motion are 1."""

    def __init__(self, problem: Problem, state: States, begin: float, end: float) -> None:
        self._problem, self._begin = problem, begin
        orbit = ellipse_of(*state, problem.mu, f"the body at the time {begin:.10g}")
        self._a, self._e = float(orbit.a), float(orbit.e)
        self._n = mean_motion(problem.mu, self._a)
        self._axes, self._M = own_axes(orbit), math.remainder(orbit.M, math.tau)
        self._basis = problem.basis(self._n * (end - begin))
        self._sample()

    def solve(self) -> Piece:
        self._require_distance(self._xi[:, :2], reach=1.0)
        ellipse = self._basis.ellipse(self._e, self._M)
        s, changes = self._iterate(ellipse)
        self._require_distance(self._xi + self._basis.values(s, self._basis.nodes), reach=1.0)
        return self._piece(ellipse, s, changes)

    def explain_failure(self) -> None:
        """Raise the error of a close approach, if the ellipse makes one."""
        if np.abs(np.diff(self._basis.nodes)).max() < _LONGEST_CHORD:
            self._require_distance(self._xi, reach=3.0)
        if self._e > 0.95:
            raise ps.PoissonError(
                f"the segment from the time {self._begin:.10g} fails on an orbit that makes a "
                f"close approach to the central body, to {self._a * (1 - self._e):.3g}"
            )

    def _sample(self) -> None:
        """Find the ellipse and the perturbers at the nodes."""
        nodes = self._basis.nodes
        self._xi = np.vstack([plane_motion(self._e, self._M + nodes)[:2], 0 * nodes])
        times = (self._begin - self._problem.start) + nodes / self._n
        self._bodies = [
            (body.gm / self._problem.mu, self._axes @ body.place(times).T / self._a)
            for body in self._problem.perturbers
        ]

    def _acceleration(self, s: Floats) -> Any:
        """Return s'', with the difference of the two central pulls free of cancellation.

        That difference is -(s + excess x)/|xi|^3, where excess = |xi|^3/|x|^3 - 1, and
        |x|^2/|xi|^2 = 1 + s.(xi + x)/|xi|^2.
        """
        x, square = self._xi + s, (self._xi**2).sum(axis=0)
        excess = np.expm1(-1.5 * np.log1p((s * (self._xi + x)).sum(axis=0) / square))
        return sum(pull(x, *body) for body in self._bodies) - (s + excess * x) / square**1.5

    def _iterate(self, ellipse: Sequence[Any]) -> tuple[list[Any], list[float]]:
        problem, basis, a = self._problem, self._basis, self._a
        splitting = SCHEMES[problem.scheme](basis, ellipse)
        s, values = [0 * basis.time] * 3, np.zeros_like(self._xi)
        changes: list[float] = []
        while len(changes) < problem.max_iterations:
            with np.errstate(all="ignore"):
                right = self._acceleration(values) + splitting.restoring(values, self._xi)
            if not np.isfinite(right).all():
                raise Failure("an iterate runs into a collision")
            # A rough iterate needs no fine fit.
            wanted = max(problem.tolerance, 1e-6 * changes[-1] if changes else 0) / a
            error = max(wanted / (1 + abs(basis.length)), _FIT_NOISE * np.abs(right).max())
            if (force := basis.fit(right, error)) is None or self._misses_a_pass(values):
                basis.refine()
                self._sample()
                values = basis.values(s, basis.nodes)
                continue
            s, previous = splitting.solve(force), values
            values = basis.values(s, basis.nodes)
            changes.append(a * float(np.linalg.norm(values - previous, axis=0).max()))
            if changes[-1] <= problem.tolerance:
                return s, changes
            if changes[-1] > 2 * a or len(changes) - np.argmin(changes) > _PATIENCE:
                raise Failure(
                    f"the iteration stops converging: step {len(changes)} changes the position by "
                    f"{changes[-1]:.1e}, and the least change was {min(changes):.1e}"
                )
        raise Failure(
            f"the iteration has not converged at max_iterations={len(changes)}: the last step "
            f"changes the position by {changes[-1]:.1e}"
        )

    def _misses_a_pass(self, s: Floats) -> bool:
        """Say whether a perturber slips by between the nodes, where no fit can see its pull."""
        nodes, x = self._basis.nodes, self._xi + s
        impulse = sum(impulse_between_nodes(x, *body, nodes) for body in self._bodies)
        # An impulse along the track moves the body by three times itself in a unit of time.
        drift = 3 * impulse * (1 + abs(self._basis.length)) * self._a
        return bool(drift > self._problem.tolerance)

    def _require_distance(self, x: Floats, *, reach: float) -> None:
        """Refuse a path that comes within so many Hill radii of a perturber."""
        nodes = self._basis.nodes
        for body, (mass, place) in zip(self._problem.perturbers, self._bodies, strict=True):
            ratio, distance, where = closest_approach(x, mass, place[:, : x.shape[1]])
            if ratio < reach:
                time = self._begin + np.interp(where, range(len(nodes)), nodes) / self._n
                raise ps.PoissonError(
                    f"a {'collision with' if ratio < 1e-3 else 'close approach to'} {body.name} "
                    f"near the time {time:.10g}: the distance is {distance * self._a:.3g}, "
                    f"or {ratio:.2g} of its Hill radius, and its pull is no small perturbation"
                )

    def _piece(self, ellipse: Sequence[Any], s: list[Any], changes: list[float]) -> Piece:
        basis, a, n = self._basis, self._a, self._n
        rates = [basis.derivative(f) for f in s]
        end = np.array([basis.length])
        last, series, state = plane_motion(self._e, self._M + end)[:, 0], [], []
        for departure, rows, unit in (s, slice(0, 2), a), (rates, slice(2, 4), a * n):
            plane = ellipse[rows]
            vector = [departure[0] + plane[0], departure[1] + plane[1], departure[2]]
            negligible = 1e-3 * self._problem.tolerance * unit / a
            series += [
                basis.in_user_units(dot(vector, row), n, negligible)
                for row in (unit * self._axes.T).tolist()
            ]
            final = basis.values(departure, end)[:, 0] + [*last[rows], 0]
            state.append(unit * final @ self._axes)
        coordinates = dict(zip(NAMES, series, strict=True))
        return Piece(coordinates, n * basis.frequency, tuple(changes), (state[0], state[1]))
