"""The attraction of an elliptic Gauss ring in closed form (Vashkov'yak 2021; docs/rings.md).

Seen from a point, the ring spans a cone. With rho the point's position from the ring's centre, the
cone's axes are the eigenvectors q1, q2, q3 of diag(a^2, b^2, 0) - rho rho^T, and the eigenvalues
s1 >= s2 >= 0 >= s3 are the point's confocal coordinates, negated. Gauss's change of anomaly makes
the square of the distance A cos^2 T + B sin^2 T, with A = s1 - s3 and B = s2 - s3. No formula below
divides by e or by s1 - s2, and a symmetric eigenproblem loses nothing where its roots meet.
"""

import math
from typing import Any

import numpy as np
from gmpy2 import mpq

import poisson as ps
from algorithms._arguments import is_elliptic, read_vectors
from poisson.internal.arguments import as_result, positive_array, real_array, together
from poisson.internal.types import Floats, Reals

_NEAR = 1 / 32  # B over b^2, below which s2 and s3 are found again from the exact point
_ON_THE_RING = 4 * np.finfo(np.float64).eps  # the rounding of a computed point, over a


def gauss_ring(a: Reals, e: Reals, points: Reals) -> tuple[float | Floats, Floats]:
    """Return the force function U and the force grad U of a Gauss ring with GM = 1.

    U is the mean of 1/distance over the mean anomaly of an elliptic orbit. The focus is at the
    origin, the pericentre on +x, and the ring in the plane z = 0. The points have x, y and z along
    their last axis; the other axes broadcast against a and e. In Carlson's integrals,

        U = 2/pi (R_F(0, B, A) - a e (x + a e) R_J(0, B, A, a^2 - s3)/3),

    where A = s1 - s3 and B = s2 - s3, and s1 >= s2 >= s3 are the eigenvalues of
    diag(a^2, b^2, 0) - rho rho^T for rho = (x + a e, y, z). A point on the ring is an error.

    >>> import algorithms as al
    >>> U, force = al.gauss_ring(3.0, 0.0, [0.0, 0.0, 4.0])
    >>> round(U, 14), force.round(14) + 0
    (0.2, array([ 0.   ,  0.   , -0.032]))
    """
    r = read_vectors(points, "the points")
    axis = positive_array(a, "the ring's semi-major axis")
    eccentricity = real_array(e, "the ring's eccentricity", "at least 0 and below 1", is_elliptic)
    axis, eccentricity, _ = together(axis, eccentricity, r[..., 0])
    r = np.broadcast_to(r, (*axis.shape, 3))
    with np.errstate(over="ignore"):
        U, force = ring_field(axis.ravel(), eccentricity.ravel(), r.reshape(-1, 3))
    U = as_result(U.reshape(axis.shape), "the force function")
    return U, as_result(force.reshape(r.shape), "the force")


def ring_field(axis: Any, e: Any, points: Floats) -> tuple[Floats, Floats]:
    """`gauss_ring` for rows of points, and a number or one for each point as the axis and e."""
    from scipy.special import elliprd, elliprf, elliprj

    # A power of two as the unit of length rounds nothing, and keeps the squares within range.
    unit = np.ldexp(0.5, np.frexp(np.maximum(axis, np.abs(points).max(axis=1)))[1])
    a, r = axis / unit, points / unit[:, None]
    b2 = a * a * (1 - e) * (1 + e)
    rho = r.copy()
    rho[:, 0] += a * e
    cone = -rho[:, :, None] * rho[:, None, :]
    cone[:, 0, 0] = (a * (1 - e) - r[:, 0]) * (a * (1 + e) + r[:, 0])
    cone[:, 1, 1] += b2
    s, q = np.linalg.eigh(cone)
    s, q = s[:, ::-1], q.transpose(0, 2, 1)[:, ::-1]

    near = np.flatnonzero(s[:, 1] - s[:, 2] < _NEAR * b2)
    if near.size:
        near_e = np.broadcast_to(e, a.shape)[near]
        s[near, 1:] = _small_roots(a[near], near_e, r[near], s[near, 0])
        distance = (s[near, 1] - s[near, 2]) * np.sqrt(s[near, 0] / b2[near]) / 2
        if (on_it := near[distance <= _ON_THE_RING * a[near]]).size:
            raise ps.PoissonError(
                f"the point {tuple(points[on_it[0]].tolist())} is on the ring, where the force "
                "function and the force are infinite"
            )
        q[near, 1:] = _axes_across(a[near] ** 2, b2[near], rho[near], s[near], q[near, 0])

    A, B = s[:, 0] - s[:, 2], s[:, 1] - s[:, 2]
    U = elliprf(0, B, A) - a * e * rho[:, 0] / 3 * elliprj(0, B, A, a * a - s[:, 2])
    # The force is linear in the position from the focus, by a traceless tensor on the cone's axes:
    # grad U = 2/(3 pi) times the sum of D_k (q_k.r) q_k, with D_1 and D_2 Carlson's R_D.
    first, second = elliprd(0, B, A), elliprd(0, A, B)
    tensor = np.stack([first, second, -first - second], axis=1)
    force = np.einsum("nk,nki->ni", tensor * np.einsum("nki,ni->nk", q, r), q)
    return 2 / math.pi * U / unit, 2 / (3 * math.pi) * force / unit[:, None] / unit[:, None]


def _ellipse_defect(a: Any, e: Any, x: Any, y: Any) -> float:
    """a^2 b^2 (1 - xi^2/a^2 - y^2/b^2), in rationals, for its terms cancel on the ring."""
    a, e, x, y = map(mpq, (a, e, x, y))
    return float(a * a * ((1 - e * e) * (a * a - (x + a * e) ** 2) - y * y))


def _small_roots(a: Floats, e: Floats, r: Floats, s1: Floats) -> Floats:
    """Return s2 and s3, which vanish on the ring, from the coefficients of the cubic."""
    rows = zip(*(column.tolist() for column in (a, e, r[:, 0], r[:, 1])), strict=True)
    defect = np.array([_ellipse_defect(*row) for row in rows])
    a2, b2, z2 = a * a, a * a * (1 - e) * (1 + e), r[:, 2] ** 2
    product = -a2 * b2 * z2 / s1
    total = (defect - (a2 + b2) * z2 - product) / s1
    gap = np.sqrt(total**2 - 4 * product)
    return np.stack([(total + gap) / 2, (total - gap) / 2], axis=1)


def _axes_across(a2: Floats, b2: Floats, rho: Floats, s: Floats, q1: Floats) -> Floats:
    """Return q2 and q3. That of the root farther from 0 is the normal to its confocal quadric."""
    is_second = s[:, 1] > -s[:, 2]
    root = np.where(is_second, s[:, 1], s[:, 2])
    normal = rho / np.stack([a2 - root, b2 - root, -root], axis=1)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    pair = np.stack([normal, np.cross(q1, normal)], axis=1)
    return np.where(is_second[:, None, None], pair, pair[:, ::-1])
