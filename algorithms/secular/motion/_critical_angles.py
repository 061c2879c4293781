"""The critical angles of the kept resonances: each phi, less pericentres and nodes of its order."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import poisson as ps
from algorithms._perturbation.lattice import combined
from algorithms.secular.derivation._planets import Point
from algorithms.secular.motion._equations import MeanEquations
from poisson.internal.types import Floats

_MOST_MIXED_ORDER = 6  # past it, the angles of several pericentres and nodes are too many to try


class CriticalAngle(NamedTuple):
    """A combination of the phis, less those of the planets' varpi and Omega."""

    of_resonances: NDArray[np.int64]
    of_pericentres: NDArray[np.int64]
    of_nodes: NDArray[np.int64]

    @property
    def is_plain(self) -> bool:
        """Whether it is the angle of one resonance, with at most one pericentre and no node."""
        resonances, pericentres, nodes = map(np.count_nonzero, self)
        return bool(resonances == 1 and pericentres < 2 and not nodes)

    def series(self, equations: MeanEquations) -> ps.Series:
        k = [self.of_resonances @ equations.multipliers, -self.of_pericentres, -self.of_nodes]
        names = (f"{x}{j}" for x in ("lam", "varpi", "Omega") for j in equations.planets.numbers)
        return combined(np.concatenate(k).tolist(), list(map(ps.angles, names)))

    def values(self, equations: MeanEquations, states: Floats, points: Point) -> Floats:
        size = len(equations.small)
        phi = states[..., size : size + len(equations.angles)]
        slow = np.angle(points.x) @ self.of_pericentres + np.angle(points.y) @ self.of_nodes
        return np.asarray(phi @ self.of_resonances - slow)

    def least_size(self, points: Point) -> float:
        """Return the least e or i that the angle needs. Where that is 0, it has no meaning."""
        sizes = np.abs([points.x, points.y]).reshape(2, -1, len(self.of_nodes)).max(axis=1)
        return float(sizes[np.array(self[1:]) != 0].min(initial=math.inf))


def critical_angles(equations: MeanEquations) -> Iterator[CriticalAngle]:
    """Yield those of each resonance with one pericentre, then the angles of order 0 of a chain."""
    orders, units = equations.multipliers.sum(axis=1), np.eye(len(equations.angles), dtype=np.int64)
    planets = np.eye(len(equations.planets.axes), dtype=np.int64)
    none = 0 * planets[0]
    for unit, order, shares in zip(units, orders, equations.shares, strict=True):
        for planet in planets[shares != 0][: None if order else 1]:
            yield CriticalAngle(unit, order * planet, none)
    for a, b in pairwise(np.flatnonzero(orders)):
        if (equations.multipliers[a] * equations.multipliers[b]).any():
            combination = orders[a] * units[b] - orders[b] * units[a]
            yield CriticalAngle(combination // math.gcd(orders[a], orders[b]), none, none)


def further_angles(equations: MeanEquations) -> Iterator[CriticalAngle]:
    """Yield the other angles of the lowest degree, with several pericentres, or with nodes.

    Nodes come in pairs, so a resonance of the first order has them only in twice its angle.
    """
    count, units = len(equations.planets.axes), np.eye(len(equations.angles), dtype=np.int64)
    plain = {x.series(equations) for x in critical_angles(equations)}
    for unit, k in zip(units, equations.multipliers, strict=True):
        places, order = np.flatnonzero(k).tolist(), int(k.sum())
        places += [] if equations.is_planar else [count + j for j in places]
        for times in (1, 2) if abs(order) == 1 else (1,) * (abs(order) <= _MOST_MIXED_ORDER):
            for chosen in map(Counter, combinations_with_replacement(places, times * abs(order))):
                slow = np.sign(order) * np.array([chosen[j] for j in range(2 * count)])
                angle, nodes = CriticalAngle(times * unit, *slow.reshape(2, -1)), slow[count:].sum()
                is_new = angle.series(equations) not in plain and (times == 1 or nodes)
                if is_new and nodes % 2 == 0:
                    yield angle
