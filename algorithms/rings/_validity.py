"""Warnings of what the double mean leaves out: encounters, resonances and fast evolution.

Lengths are in the orbit's semi-major axis, times in 1/(mean motion), and GM of the centre is 1.
"""

import math

import numpy as np

from algorithms._ellipses import mean_motion
from algorithms._resonances import nearby_resonance
from algorithms.rings._averaging import semi_axes
from algorithms.rings._ring import GaussRing, axes_at
from poisson.internal.types import Floats

_FAST = 0.5  # radians of secular motion in one revolution of the perturbing body
_LIGHT = 0.1  # GM of a body that has a Hill sphere and narrow resonances
_STABLE_SHARE = 0.5  # of the centre's own Hill radius, beyond which satellites are lost
_ANOMALIES = np.linspace(0, math.tau, 256, endpoint=False)


def why_mean_is_poor(ring: GaussRing, times: Floats, states: Floats) -> str | None:
    """Say why the mean over this ring is poor along a path, which is given by its steps."""
    if not ring.mu:
        return None
    e = float(np.linalg.norm(states[:, :3], axis=1).max())
    n = mean_motion(1 + ring.mu, ring.a)
    pericentre = ring.a * (1 - ring.e)
    if ring.mu < _LIGHT:
        return _encounter(ring, times, states, e) or _resonance(ring, n, max(e, ring.e))
    if 1 + e > _STABLE_SHARE * pericentre / (3 * ring.mu) ** (1 / 3) and ring.a > 1:
        return "its tide at the apocentre is no small perturbation"
    # The quadrupole turns the orbit at about 3/4 GM/b^3.
    rate = 0.75 * ring.mu / ring.a / ring.a / ring.a / (1 - ring.e**2) ** 1.5
    if ring.a > 1 and rate * math.tau > _FAST * n:
        return "the orbit changes too much within one revolution of that body"
    return _encounter(ring, times, states, e) if ring.a <= 1 else None


def _encounter(ring: GaussRing, times: Floats, states: Floats, e: float) -> str | None:
    reach = ring.a * (ring.mu / 3) ** (1 / 3)  # the body's Hill radius
    if 1 + e + reach < ring.a * (1 - ring.e) or 1 - e - reach > ring.a * (1 + ring.e):
        return None
    for time, state in zip(times, states, strict=True):
        if _distance(ring, time, state) < reach:
            return "the orbit enters the Hill sphere of that body, and close encounters occur"
    return None


def _distance(ring: GaussRing, time: float, state: Floats) -> float:
    """Estimate the least distance between the orbit and the ring.

    Each point of a grid on the orbit is compared with the ring's point at the same longitude.
    Between the points, the orbit is taken as straight.
    """
    e, P, Q = semi_axes(state)
    places = np.outer(np.cos(_ANOMALIES) - e, P) + np.outer(np.sin(_ANOMALIES), Q)
    x, y, z = axes_at(ring, time) @ places.T
    ring_radius = ring.a * (1 - ring.e**2) / (1 + ring.e * np.cos(np.arctan2(y, x)))
    apart = np.hypot(x, y) - ring_radius + 1j * z
    chords = np.roll(apart, -1) - apart
    along = np.clip(-(apart * chords.conj()).real / (abs(chords) ** 2 + 1e-300), 0, 1)
    return float(abs(apart + along * chords).min())


def _resonance(ring: GaussRing, n: float, e: float) -> str | None:
    found = nearby_resonance(min(n, 1 / n), min(ring.a, 1 / ring.a), ring.mu, e)
    return found and f"the orbit is in the {found} resonance of the mean motions with that body"
