"""The ellipse that a theory starts from, and the variations about it."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

import kepler_processor as kp
import poisson as ps
from poisson.internal.types import Floats

Matrix: TypeAlias = Sequence[Sequence[Any]]

LAPLACE_LIMIT = 0.6627  # of the eccentricity, past which series in the mean anomaly diverge


def ellipse_of(position: Floats, velocity: Floats, mu: float, name: str) -> kp.Elements:
    if not np.cross(position, velocity).any():
        raise ps.PoissonError(
            f"{name} has no angular momentum: its line leads to a collision with the central body"
        )
    try:
        return kp.elements_from_state(position, velocity, mu=mu)
    except ps.PoissonError as error:
        raise ps.PoissonError(f"{name} has no osculating ellipse: {error}") from None


def mean_motion(mu: float, a: float) -> float:
    """Return sqrt(mu/a^3), with no cube to leave the range of floats."""
    return math.sqrt(mu / a) / a


def variations(
    position: Sequence[Any], velocity: Sequence[Any], inverse_radius: Any, eta: Any
) -> tuple[Matrix, Matrix]:
    """Return six periodic variations of a plane orbit, and the rows that pick each of them out.

    The arguments are series or arrays. All but the change of size are the flows of integrals: of
    the energy, of Laplace's vector and of the angular momentum. They fall into three pairs with a
    constant symplectic product, so the inverse matrix costs nothing.
    """
    (x, y), (u, v) = position, velocity
    zero, pull = 0 * x, inverse_radius**3
    radial, excess = x * u + y * v, inverse_radius - u * u - v * v
    along = [u, v, zero, -x * pull, -y * pull, zero]
    size = [x, y, zero, -u / 2, -v / 2, zero]
    shape = [
        [
            2 * y * u - v * x,
            y * v - radial,
            zero,
            u * v - x * y * pull,
            excess + v * v - y * y * pull,
            zero,
        ],
        [
            radial - x * u,
            u * y - 2 * x * v,
            zero,
            x * x * pull - excess - u * u,
            x * y * pull - u * v,
            zero,
        ],
    ]
    tilts = [[zero, zero, x, zero, zero, u], [zero, zero, y, zero, zero, v]]
    columns, rows = [along, size, *shape, *tilts], []
    pairs: list[Any] = [(along, size, 2), (*shape, 1 / eta), (*tilts, 1 / eta)]
    for first, second, inverse_product in pairs:
        rows += [_dual(second, inverse_product), _dual(first, -inverse_product)]
    return columns, rows


def _dual(variation: Sequence[Any], factor: Any) -> list[Any]:
    """Return the row that gives the symplectic product of anything with this variation."""
    return [factor * x for x in variation[3:]] + [-factor * x for x in variation[:3]]
