"""The equilibria of a resonant theory, which are periodic orbits of the planets in one plane.

A turn of the whole system by theta adds s theta to a phi of the order s, and theta to each varpi.
It leaves the Hamiltonian unchanged, and so C = sum of s J - sum of (X^2 + Y^2)/2 is an integral.
Axes that turn so as to keep one phi at 0 take that degree of freedom out, and C gives its J. The
equilibria are the zeros of the rates in those axes, at the system's own C.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import kepler_processor as kp
import poisson as ps
from algorithms.secular.derivation._planets import Point
from algorithms.secular.derivation._problem import LAPLACE_LIMIT, crossing_pair, eccentricities
from algorithms.secular.motion._critical_angles import CriticalAngle, critical_angles
from algorithms.secular.motion._equations import MeanEquations
from algorithms.secular.motion._flow import MeanFlow, jacobian
from poisson.internal.types import Floats, States

_SYMMETRIC_STARTS, _RANDOM_STARTS = 64, 24
_MOST_DELTA = 0.1
_SAME = 1e-3  # between two roots, relatively
_ROUNDING = 1e-6  # of an angle
_CIRCULAR = 1e-10
_NEUTRAL = 1e-5  # a real part under this share of the largest eigenvalue counts as zero


class Equilibrium(NamedTuple):
    """A state in which every critical angle stands still, at the system's own integrals.

    `angles` has the value of each critical angle. `periods` are those of the small oscillations in
    the plane, the shortest first. `elements` are the mean ones, and `positions` and `velocities`
    have the short-period terms too, so they can start an integration.

    >>> import algorithms as al, kepler_processor as kp
    >>> states = kp.state_from_elements(kp.Elements([0.63, 1], [0.15, 0], 0, 0, 0, [0, 0.1]))
    >>> system, kept = kp.PlanetarySystem([0, 1e-4]), {(1, 2): (2, 1)}
    >>> centre = al.secular_theory(system, *states, resonances=kept, planar=True).equilibria[0]
    >>> centre.is_stable, centre.elements.e.round(2)
    (True, array([0.15, 0.  ]))
    """

    is_stable: bool
    angles: dict[ps.Series, float]
    periods: Floats
    elements: kp.Elements
    positions: Floats
    velocities: Floats


class Root(NamedTuple):
    state: Floats
    point: Point
    eigenvalues: NDArray[np.complex128]


def find_equilibria(
    flow: MeanFlow,
    elements_of: Callable[[Point], kp.Elements],
    states_of: Callable[[Point], States],
) -> list[Equilibrium]:
    """Return the stable ones first, and of each kind the nearest to the system first."""
    equations, found = flow.equations, []
    for owner in sorted(set(flow.equations.owners)):
        for state, point, values in _Reduced(flow, owner).roots():
            angles = {
                x.series(equations): _value(x, equations, state, point)
                for x in critical_angles(equations)
            }
            rounding = _NEUTRAL * np.abs(values).max()
            turning = values.imag[values.imag > np.maximum(np.abs(values.real), 1e-3 * rounding)]
            is_stable, periods = bool(values.real.max() < rounding), np.sort(math.tau / turning)
            found.append(
                Equilibrium(is_stable, angles, periods, elements_of(point), *states_of(point))
            )
    return sorted(found, key=lambda x: not x.is_stable)


def _value(angle: CriticalAngle, equations: MeanEquations, state: Floats, point: Point) -> float:
    """Return an angle from 0 to below a turn, or NaN for one that needs a circle's pericentre."""
    if angle.least_size(point) < _CIRCULAR:
        return math.nan
    value = float(angle.values(equations, state, point)) % math.tau
    return 0.0 if min(value, math.tau - value) < _ROUNDING else value


@dataclass(frozen=True)
class _Reduced:
    """The motion in the plane of the planets, or of one test particle among circular orbits.

    A reduced state has X and Y of the bodies that move, then the phis and the Js of their
    resonances but the one that sets the axes. Each is over its scale.
    """

    flow: MeanFlow
    owner: int

    @cached_property
    def _orders(self) -> NDArray[np.int64]:
        e = self.flow.equations
        return np.asarray(e.multipliers.sum(axis=1) * (np.array(e.owners) == self.owner))

    @cached_property
    def _gauge(self) -> int | None:
        """The resonance of the lowest order above 0. With none, the orbits are taken as circles."""
        sizes = np.abs(self._orders)
        return int(np.where(sizes, sizes, sizes.max() + 1).argmin()) if sizes.any() else None

    @cached_property
    def _places(self) -> tuple[NDArray[np.int64], ...]:
        """Where X, Y, phi and J of a reduced state are in a whole one."""
        e = self.flow.equations
        bodies = np.array(e.bodies_of(self.owner) if self._gauge is not None else [], dtype=int) - 1
        others = [a for a, x in enumerate(e.owners) if x == self.owner and a != self._gauge]
        angles = len(e.small) + np.array(others, dtype=int)
        return bodies, bodies + len(e.planets.axes), angles, angles + len(e.angles)

    @cached_property
    def _free(self) -> NDArray[np.int64]:
        return np.concatenate(self._places)

    def _momentum(self, state: Floats) -> float:
        X, Y = (state[x] for x in self._places[:2])
        return float(self._orders @ state[-len(self._orders) :] - (X @ X + Y @ Y) / 2)

    def _whole(self, reduced: Floats) -> Floats:
        e, state = self.flow.equations, np.zeros(len(self.flow.initial))
        state[self._free] = reduced * e.scales[self._free]
        if self._gauge is not None:
            missing = self._momentum(self.flow.initial) - self._momentum(state)
            state[self._gauge - len(self._orders)] = missing / self._orders[self._gauge]
        return state

    def _turning(self, state: Floats) -> Floats:
        """Return the change of a state in a turn of the whole system, per radian."""
        (X, Y, *_), size, change = self._places, len(self.flow.equations.small), 0 * state
        change[X], change[Y] = state[Y], -state[X]
        change[size : size + len(self._orders)] = self._orders
        return change

    def _rates(self, reduced: Floats) -> Floats:
        e, state = self.flow.equations, self._whole(np.clip(reduced, -1e3, 1e3))
        rates = self.flow.velocity(*state.tolist())
        if self._gauge is not None:
            spin = rates[len(e.small) + self._gauge] / self._orders[self._gauge]
            rates = rates - spin * self._turning(state)
        return np.asarray((rates / e.scales)[self._free] / self.flow.fastest_rate)

    def _own(self) -> Floats:
        """Return the system's own state, in the turning axes."""
        e, state = self.flow.equations, self.flow.initial.copy()
        if self._gauge is not None:
            theta = -state[len(e.small) + self._gauge] / self._orders[self._gauge]
            X, Y = self._places[:2]
            z = (state[X] - 1j * state[Y]) * np.exp(1j * theta)
            state[X], state[Y] = z.real, -z.imag
            state[len(e.small) : len(e.small) + len(self._orders)] += theta * self._orders
        return np.asarray((state / e.scales)[self._free])

    def _starts(self) -> Iterator[Floats]:
        """Yield the system's own state, then states with apsides in line, then random ones."""
        own, (count, _, angles, _), random = (
            self._own(),
            map(len, self._places),
            np.random.default_rng(0),
        )
        yield own
        sizes, actions = np.hypot(own[:count], own[count : 2 * count]), own[2 * count + angles :]
        even = np.full(count, max(sizes.max(initial=0), 1e-3) / 2)
        turn = math.pi / abs(self._orders[self._gauge or 0] or 1)
        phases: list[Any] = list(islice(product((0, 1), repeat=count + angles), _SYMMETRIC_STARTS))
        phases += list(2 * random.random((_RANDOM_STARTS, count + angles)))
        for phase in map(np.array, phases):
            for size, lead in ((sizes, 0), (even, turn), (sizes / 30, 0)):
                z = size * np.exp(1j * (math.pi * phase[:count] + lead))
                yield np.concatenate([z.real, z.imag, math.pi * phase[count:], actions])

    def roots(self) -> list[Root]:
        from scipy.optimize import root

        e, own, found = self.flow.equations, self._own(), list[tuple[Floats, Root]]()
        for start in self._starts():
            reduced = root(self._rates, start, jac=lambda z: jacobian(self._rates, z), tol=1e-12).x
            state = self._whole(reduced)
            angles = state[len(e.small) : len(e.small) + len(e.angles)]
            lam = self.flow.start.lam + (angles - e.multipliers @ self.flow.start.lam) @ e.turns
            point = e.point_of(state, lam)
            if np.abs(self._rates(reduced)).max() > 1e-9 or not self._is_valid(point):
                continue
            mark = self._mark(state, point)
            if all(
                np.abs(mark - other).max() > _SAME * np.abs(mark).max() + _CIRCULAR
                for other, _ in found
            ):
                values = np.linalg.eigvals(jacobian(self._rates, reduced)) * self.flow.fastest_rate
                found.append((mark, Root(state, point, values.astype(np.complex128))))
        here = self._mark(state := self._whole(own), e.point_of(state, self.flow.start.lam))
        return [x for _, x in sorted(found, key=lambda item: np.linalg.norm(item[0] - here))]

    def _is_valid(self, point: Point) -> bool:
        if not np.abs(point.delta).max() < _MOST_DELTA:
            return False
        planets, e = self.flow.equations.planets, eccentricities(point)
        if e.max() > LAPLACE_LIMIT:
            return False
        return crossing_pair(planets, planets.axes * (1 + point.delta) ** 2, e) is None

    def _mark(self, state: Floats, point: Point) -> Floats:
        """Return numbers that are the same for two states just when a turn makes them equal."""
        e = self.flow.equations
        waves = [
            np.exp(1j * x.values(e, state, point)) * min(x.least_size(point), 0.1)
            for x in critical_angles(e)
        ]
        return np.concatenate([np.real(waves), np.imag(waves), np.abs(point.x), point.delta])
