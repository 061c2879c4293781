"""Two-body motion in numbers: Kepler's equation, and elements to and from a state.

With eta = sqrt(1 - e^2), and u = omega + f the argument of latitude (Roy, chapter 4):

    M = E - e sin E,    r/a = 1 - e cos E,    tan((f - E)/2) = e sin E/(eta + r/a).

The velocity is sqrt(mu/a) a/r times e sin E along the radius, and times eta across it. The first
two formulas are rearranged so that they do not cancel near the pericentre when e is near 1.
"""

# An array has __float__, and so is a `Real` too; the first overload that fits is meant.
# mypy: disable-error-code="overload-overlap"

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple, overload

import numpy as np

import poisson as ps
from kepler_processor._arguments import Array, eccentricities
from poisson.internal.arguments import (
    about_zero,
    as_result,
    orbit_axes,
    positive_array,
    real_array,
    together,
)
from poisson.internal.types import Floats, Real, Reals, States

_ROUNDING = 8 * np.finfo(np.float64).eps
# Of r/a. A turn added to M rounds it by 4e-16, which moves the body by 6e-16 (a/r)^(3/2) of r.
_NEAR_FOCUS = 1e-3
# x - sin x over x^3, in powers of x^2, to full precision for x below 1.
_SINE_DEFECT = [(-1) ** k / math.factorial(2 * k + 3) for k in reversed(range(9))]


class Elements(NamedTuple):
    """Keplerian elements, each a number or an array. Angles are in radians.

    >>> import kepler_processor as kp
    >>> kp.Elements(a=1.0, e=0.1, i=0.0, Omega=0.0, omega=0.0, M=0.0).e
    0.1
    """

    a: float | Floats
    e: float | Floats
    i: float | Floats
    Omega: float | Floats
    omega: float | Floats
    M: float | Floats


def _mean_anomaly(E: Floats, e: Floats) -> Any:
    """E - e sin E, without the cancellation at small E and e near 1."""
    defect = np.where(np.abs(E) < 1, E**3 * np.polyval(_SINE_DEFECT, E**2), E - np.sin(E))
    return (1 - e) * E + e * defect


def radius_at(E: Floats, e: Floats) -> Any:
    """Return r/a = 1 - e cos E."""
    return (1 - e) + 2 * e * np.sin(E / 2) ** 2


def _true_minus_eccentric(E: Floats, e: Floats) -> Any:
    eta = np.sqrt((1 - e) * (1 + e))
    return 2 * np.arctan2(e * np.sin(E), eta + radius_at(E, e))


@overload
def solve_kepler(M: Array, e: Reals) -> Floats: ...
@overload
def solve_kepler(M: Reals, e: Array) -> Floats: ...
@overload
def solve_kepler(M: Real, e: Real) -> float: ...
def solve_kepler(M: Reals, e: Reals) -> float | Floats:
    """Return the eccentric anomaly E for which E - e sin E = M, in the same turn as M.

    >>> import kepler_processor as kp
    >>> round(kp.solve_kepler(1.0, 0.5), 12)
    1.498701133518
    """
    mean, e = together(real_array(M, "the mean anomaly"), eccentricities(e))
    reduced = about_zero(mean)
    size = np.abs(reduced)
    # Each of these starts is above the root, and the function is convex, so Newton's steps go
    # down to the root and never past it. The last is from E - sin E >= E^3/12, for E up to pi.
    E = np.minimum(np.minimum(size + e, math.pi), np.minimum(size / (1 - e), np.cbrt(12 * size)))
    for _ in range(50):
        step = (_mean_anomaly(E, e) - size) / radius_at(E, e)
        E = E - step
        if (np.abs(step) <= 1e-9 * E).all():
            break
    anomaly: float | Floats = as_result(np.copysign(E, reduced) + (mean - reduced))
    return anomaly


def state_from_elements(elements: Array, *, mu: Reals = 1.0) -> States:
    """Return the position and the velocity, with x, y and z along the last axis. mu is GM.

    >>> import kepler_processor as kp
    >>> kp.state_from_elements(kp.Elements(a=4.0, e=0.0, i=0.0, Omega=0.0, omega=0.0, M=0.0))
    (array([4., 0., 0.]), array([0. , 0.5, 0. ]))
    """
    is_ordered = isinstance(elements, Sequence) or np.ndim(elements) > 0
    if not is_ordered or len(list(islice(elements, 7))) != 6:
        raise ps.PoissonError(f"the elements are a, e, i, Omega, omega and M, not {elements!r}")
    given = dict(zip(Elements._fields, elements, strict=True))
    angles = [real_array(given[name], name) for name in Elements._fields[2:]]
    a, e = positive_array(given["a"], "the semi-major axis"), eccentricities(given["e"])
    a, e, gm, i, node, omega, M = together(a, e, positive_array(mu, "mu"), *angles)
    E = np.asarray(solve_kepler(about_zero(M), e))
    radius, u = radius_at(E, e), about_zero(omega) + E + _true_minus_eccentric(E, e)
    axes, speed = orbit_axes(i, node, u), np.sqrt(gm / a) / radius
    outward, forward = axes[..., 0, :].copy(), axes[..., 1, :].copy()
    along, across = speed * e * np.sin(E), speed * np.sqrt((1 - e) * (1 + e))
    velocity = along[..., None] * outward + across[..., None] * forward
    return (a * radius)[..., None] * outward + 0.0, velocity + 0.0  # no -0.0


def elements_from_state(position: Array, velocity: Array, *, mu: Reals = 1.0) -> Elements:
    """Return the elements of an elliptic state, with i in [0, pi] and other angles in [0, 2 pi).

    An equatorial orbit, direct or retrograde, has Omega = 0, and a circular one has omega = 0; the
    next angle then counts from there. One M is left negative: that of a body on its way in and
    within a/1000 of the centre, such as a comet, since 2 pi + M would lose its digits.

    >>> import kepler_processor as kp
    >>> kp.elements_from_state([0, 4, 0], [0.5, 0, 0])
    Elements(a=4.0, e=0.0, i=3.14159..., Omega=0.0, omega=0.0, M=4.71238...)
    """
    r, v = real_array(position, "the position"), real_array(velocity, "the velocity")
    if r.shape[-1:] != (3,) or v.shape[-1:] != (3,):
        raise ps.PoissonError(
            f"a state has x, y and z along its last axis, not {r.shape}, {v.shape}"
        )
    r, v, gm = together(r, v, positive_array(mu, "mu")[..., None])
    gm, momentum = gm[..., 0], np.cross(r, v)
    distance, tilt = np.linalg.norm(r, axis=-1), np.hypot(momentum[..., 0], momentum[..., 1])
    if not momentum.any(axis=-1).all():
        raise ps.PoissonError("the state has no angular momentum, and so no orbital plane")
    inverse_axis = 2 / distance - (v * v).sum(axis=-1) / gm
    if (inverse_axis <= 0).any():
        raise ps.PoissonError("the state is not elliptic: its speed is that of escape, or more")
    e_cos, e_sin = 1 - distance * inverse_axis, (r * v).sum(axis=-1) * np.sqrt(inverse_axis / gm)
    e = eccentricities(np.hypot(e_cos, e_sin))
    e = np.where(e <= _ROUNDING, 0.0, e)
    tilt = np.where(tilt <= _ROUNDING * np.abs(momentum[..., 2]), 0.0, tilt)
    i = np.arctan2(tilt, momentum[..., 2])
    node = np.where(tilt == 0, 0.0, np.arctan2(momentum[..., 0], -momentum[..., 1]))
    in_plane = (orbit_axes(i, node, 0.0) * r[..., None, :]).sum(axis=-1)  # x is towards the node
    latitude = np.arctan2(in_plane[..., 1], in_plane[..., 0])
    E = np.where(e == 0, latitude, np.arctan2(e_sin, e_cos))
    omega = latitude - E - _true_minus_eccentric(E, e)
    M = _mean_anomaly(E, e)
    # A tiny negative angle rounds to a whole turn, which the second remainder takes off.
    angles = [x % math.tau % math.tau for x in (node, omega, M)]
    angles[2] = np.where(radius_at(E, e) < _NEAR_FOCUS, M + 0.0, angles[2])
    return Elements(*map(as_result, (1 / inverse_axis, e, i, *angles)))
