"""Euler parameters: the unit quaternion (q1, q2, q3, q4), with its scalar part last.

A turn by theta about the unit vector n has v = (q1, q2, q3) = n sin(theta/2) and q4 = cos(theta/2).
With the angular velocity omega along the moving axes (Brumberg, chapter 3, §3),

    dv/dt = (q4 omega + v x omega)/2,    dq4/dt = -v . omega/2.

These formulas serve series as well as numbers, which SciPy's rotations cannot.
"""

import poisson as ps
from algorithms.equations._vectors import Vector, constant_term, cross, dot, length

NAMES = ("q1", "q2", "q3", "q4")


def axes(q: Vector) -> list[Vector]:
    """Return the three moving axes, each by its components along the fixed ones."""
    a, b, c, d = q
    return [
        [a * a - b * b - c * c + d * d, 2 * (a * b + c * d), 2 * (a * c - b * d)],
        [2 * (a * b - c * d), b * b - a * a - c * c + d * d, 2 * (b * c + a * d)],
        [2 * (a * c + b * d), 2 * (b * c - a * d), c * c - a * a - b * b + d * d],
    ]


def turning(q: Vector, omega: Vector) -> Vector:
    """Return dq/dt for an angular velocity along the moving axes."""
    vector = [(q[3] * w + x) / 2 for w, x in zip(omega, cross(q[:3], omega), strict=True)]
    return [*vector, -dot(q[:3], omega) / 2]


def normalised(q: Vector) -> list[ps.Series]:
    size = length(q)
    return [x / size for x in q]


def parameters_of(frame: list[Vector]) -> list[ps.Series]:
    """Invert `axes`, from the row of the matrix 4 q_i q_j that is farthest from zero."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = frame
    products = [
        [1 + xx - yy - zz, xy + yx, xz + zx, yz - zy],
        [xy + yx, 1 - xx + yy - zz, yz + zy, zx - xz],
        [xz + zx, yz + zy, 1 - xx - yy + zz, xy - yx],
        [yz - zy, zx - xz, xy - yx, 1 + xx + yy + zz],
    ]
    return normalised(products[max(range(4), key=lambda i: constant_term(products[i][i]))])
