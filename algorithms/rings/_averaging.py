"""The mean effect of one ring on an orbit, in the vectors e and j = sqrt(1 - e^2) times the pole.

Under a force F, the eccentricity vector and the angular momentum have the rates

    de/dt = F x j + v x (r x F),    dj/dt = r x F.

Their means over M are integrals over the eccentric anomaly, with dM = (1 - e cos E) dE.
Lengths are in the orbit's semi-major axis, times in 1/(mean motion), and GM of the centre is 1.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

import poisson as ps
from algorithms.rings._ring import GaussRing, attraction, axes_at, force_function
from poisson.internal.types import Floats

_NODES, _FIRST_ARCS = 24, 6
# Gauss's rule is exact to twice the degree that its nodes resolve, so it errs by this squared.
_LARGEST_TAIL = 1e-7
_SHORTEST_ARC, _MOST_ARCS = 1e-6, 512


class Crossing(Exception):
    """The orbit comes too near a ring for a mean over it."""


@cache
def _rule() -> tuple[Floats, Floats, Any]:
    """Return Gauss's nodes and weights, and the rows that give the last Legendre coefficients."""
    nodes, weights = legendre.leggauss(_NODES)
    return nodes, weights, np.linalg.inv(legendre.legvander(nodes, _NODES - 1))[-2:]


def _cross(u: Floats, v: Floats) -> Floats:
    """np.cross, whose overhead on short arrays would be most of the cost of a step."""
    ahead, behind = (1, 2, 0), (2, 0, 1)
    return u.take(ahead, -1) * v.take(behind, -1) - u.take(behind, -1) * v.take(ahead, -1)


def on_an_ellipse(states: Floats) -> tuple[Floats, Floats]:
    """Return the nearest e and j for which j + e and j - e are unit vectors, as on any ellipse.

    The stages of a Runge-Kutta step break that condition slightly. The method keeps its order only
    if the rates are smooth there, which this projection ensures.
    """
    vector, j = states[..., :3], states[..., 3:]
    plus, minus = (x / np.sqrt((x * x).sum(-1, keepdims=True)) for x in (j + vector, j - vector))
    return (plus - minus) / 2, (plus + minus) / 2


def semi_axes(state: Floats) -> tuple[float, Floats, Floats]:
    """Return e, and P and Q for which the position is (cos E - e) P + sin E Q.

    The longer of e and j fixes the frame, since the direction of the other may be only rounding.
    """
    vector, j = on_an_ellipse(state)
    e = math.sqrt(vector @ vector)
    if e > 0.5:
        P = vector / e
    else:
        u = _cross(j, np.eye(3)[np.abs(j).argmin()])
        u /= math.sqrt(u @ u)
        v = _cross(j, u) / math.sqrt(j @ j)
        angle = math.atan2(vector @ v, vector @ u)
        P = math.cos(angle) * u + math.sin(angle) * v
    return e, P, _cross(j, P)


def _samples(ring: GaussRing, e: float, P: Floats, Q: Floats) -> list[Floats]:
    """Return eccentric anomalies, their weights, and the positions and forces there.

    Arcs are halved until the force is resolved on each, so a close pass costs only its logarithm.
    """
    nodes, weights, last_coefficients = _rule()
    half = math.pi / _FIRST_ARCS
    middles, kept = half * np.arange(1, 2 * _FIRST_ARCS, 2), []
    while middles.size:
        if 2 * half < _SHORTEST_ARC or middles.size > _MOST_ARCS:
            raise Crossing
        E = (middles[:, None] + half * nodes).ravel()
        r = (np.cos(E) - e)[:, None] * P + np.sin(E)[:, None] * Q
        try:
            force = attraction(ring, r)
        except ps.PoissonError:
            raise Crossing from None
        by_arc = force.reshape(-1, _NODES, 3)
        tail = np.abs(last_coefficients @ by_arc).max(axis=(1, 2))
        is_resolved = tail <= _LARGEST_TAIL * np.abs(by_arc).max(axis=(1, 2))
        chosen = is_resolved.repeat(_NODES)
        weight = np.tile(weights * half / math.tau, middles.size)
        kept.append([x[chosen] for x in (E, weight, r, force)])
        half /= 2
        middles = (middles[~is_resolved, None] + [-half, half]).ravel()
    return [np.concatenate(parts) for parts in zip(*kept, strict=True)]


def mean_function(ring: GaussRing, time: float, e: float, P: Floats, Q: Floats) -> float:
    """Return the mean disturbing function."""
    axes = axes_at(ring, time)
    E, weight, r, _ = _samples(ring, e, axes @ P, axes @ Q)
    return ring.mu * float(weight * (1 - e * np.cos(E)) @ force_function(ring, r))


def mean_rates(ring: GaussRing, time: float, e: float, P: Floats, Q: Floats) -> Floats:
    """Return the means of de/dt and dj/dt, as six numbers."""
    axes = axes_at(ring, time)
    P, Q = axes @ P, axes @ Q
    E, weight, r, force = _samples(ring, e, P, Q)
    cos, sin = np.cos(E), np.sin(E)
    dM, torque = weight * (1 - e * cos), _cross(r, force)
    # v dM = (Q cos E - P sin E) dE
    of_e = _cross(dM @ force, _cross(P, Q)) + _cross(Q, (weight * cos) @ torque)
    of_e -= _cross(P, (weight * sin) @ torque)
    return ring.mu * (np.array([of_e, dM @ torque]) @ axes).ravel()


def nodes_inside(ring: GaussRing, time: float, state: Floats) -> int:
    """Count the orbit's nodes on the ring's plane that lie within it: a crossing changes that."""
    vector, j = state.reshape(2, 3)
    to_pericentre, _, pole = axes_at(ring, time)
    p, ring_p = j @ j, ring.a * (1 - ring.e**2)
    line = _cross(pole, j)
    # Along the unit vector n the radius of either conic is p/(1 + e.n).
    offset = (p * ring.e * to_pericentre - ring_p * vector) @ line / (math.sqrt(line @ line) or 1)
    return int(p + offset < ring_p) + int(p - offset < ring_p)
