"""Curves of zero velocity, which bound the motion at a given value of Jacobi's constant."""

import math
from typing import Any

import numpy as np

from algorithms.restricted._points import NAMES, place
from poisson.internal.display import require_matplotlib
from poisson.internal.types import Floats

_POINTS = 500  # of the grid across the plane, and as many again about each primary
_STEPS = 30  # of Newton's method, onto the curve


def twice_potential(mu: float, positions: Floats) -> Floats:
    """Return x^2 + y^2 + 2 (1 - mu)/r1 + 2 mu/r2."""
    r1, r2 = (np.linalg.norm(positions - [x, 0, 0], axis=-1) for x in (-mu, 1 - mu))
    with np.errstate(divide="ignore"):
        return np.asarray((positions[..., :2] ** 2).sum(axis=-1) + 2 * (1 - mu) / r1 + 2 * mu / r2)


def zero_velocity_curves(mu: float, constant: float) -> list[Floats]:
    """Trace the curves on a grid that is finer near the primaries, and then polish each point."""
    require_matplotlib()
    from contourpy import contour_generator

    if constant <= 3 - mu * (1 - mu):  # the least value of the potential, at L4 and L5
        return []
    reach, least = math.sqrt(constant) + 0.5, mu / constant
    # In polar coordinates about the large primary, a thin horseshoe is resolved at any mass.
    near = np.geomspace(least / 4, reach, _POINTS // 2)
    radii = np.concatenate(
        [np.linspace(1e-3 / constant, reach + 1, _POINTS), 1 - near, [1], 1 + near]
    )
    collinear = [abs(place(name, mu).from_large) for name in NAMES[:3]]
    radii = np.unique(np.concatenate([radii[radii > 0], collinear]))
    turns = np.unique(
        np.concatenate([np.linspace(0, math.pi, _POINTS), near[near < 1], [math.pi / 3]])
    )
    z = radii[:, None] * np.exp(1j * turns) - mu
    values = np.minimum(
        twice_potential(mu, np.stack([z.real, z.imag, 0 * z.real], -1)), 1e3 * constant
    )
    curves: list[Any] = []
    for line in contour_generator(z.real, z.imag, values).lines(constant):
        upper = _polished(mu, constant, np.asarray(line) @ [1, 1j])
        is_whole = abs(upper[0] - upper[-1]) < 1e-12  # it does not meet the x axis
        curves += [upper, upper.conj()] if is_whole else [np.append(upper, upper[-2::-1].conj())]
    return [np.stack([z.real, z.imag], axis=-1) for z in curves]


def _polished(mu: float, constant: float, z: Floats) -> Floats:
    """Move points x + iy along the gradient. A step is under half the distance to a primary."""
    for _ in range(_STEPS):
        first, second = z + mu, z + mu - 1
        excess = abs(z) ** 2 + 2 * (1 - mu) / abs(first) + 2 * mu / abs(second) - constant
        gradient = 2 * (z - (1 - mu) * first / abs(first) ** 3 - mu * second / abs(second) ** 3)
        step = excess * gradient / np.maximum(abs(gradient) ** 2, 1e-300)
        most = np.minimum(np.minimum(abs(first), abs(second)) / 2, 0.01)
        z = z - step * np.minimum(1, most / np.maximum(abs(step), 1e-300))
    return z
