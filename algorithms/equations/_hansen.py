"""Motion in the plane of the osculating orbit, and of that plane (Brumberg, chapter 3, §3).

Hansen's axes turn only about the radius vector, at the rate r F3/G, where F3 is the normal force
and G the angular momentum. So no inertial force appears in the plane. With the force F along
those axes, and their quaternion q,

    X'' = -mu X/r^3 + (F1, F2),    q' = q (X1, X2, 0) F3/(2G),    G' = X1 F2 - X2 F1.
"""

from typing import Any

import poisson as ps
from algorithms.equations import _rotations
from algorithms.equations._equations import has_vanished
from algorithms.equations._orbit import POSITION, VELOCITY, Orbit, physical, r
from algorithms.equations._polynomials import with_radius
from algorithms.equations._vectors import Values, Vector, cross, declare, dot, length, pick

PLANE = ("X1", "X2", "V1", "V2")

# The plane is lost when the sine of the angle between position and velocity is below this.
_RADIAL = 1e-10


def _in_space(plane: Vector, q: Vector) -> tuple[Vector, Vector]:
    rows = list(zip(*_rotations.axes(q)[:2], strict=True))
    return [dot(row, plane[:2]) for row in rows], [dot(row, plane[2:]) for row in rows]


class Hansen(Orbit):
    _OWN_NAMES = (*PLANE, *_rotations.NAMES, "inverse_G")

    def _derivatives(self) -> dict[str, ps.Series]:
        X1, X2, V1, V2 = plane = declare(PLANE)
        q, inverse_G = declare(_rotations.NAMES), ps.variables("inverse_G")
        change = physical(*_in_space(plane, q))
        force = [f.subs(change) for f in self._force]
        F1, F2, F3 = (dot(axis, force) for axis in _rotations.axes(q))
        attraction = self._mu / r**3
        rates = {"X1": V1, "X2": V2, "V1": F1 - attraction * X1, "V2": F2 - attraction * X2}
        turning = _rotations.turning(q, [X1, X2, 0])
        rates.update(zip(_rotations.NAMES, (inverse_G * F3 * x for x in turning), strict=True))
        if F3:
            rates["inverse_G"] = inverse_G**2 * (X2 * F1 - X1 * F2)
        rates |= {name: rate.subs(change) for name, rate in self._auxiliary_rates.items()}
        return with_radius(rates, (X1 * V1 + X2 * V2) / r)

    def _unknowns(self, given: Values) -> dict[str, Any]:
        values = super()._unknowns(given)
        position, velocity = pick(given, POSITION), pick(given, VELOCITY)
        if not any(momentum := cross(position, velocity)):
            raise ps.PoissonError("a radial orbit has no plane for Hansen's axes; use form='ks'")
        radius, G = values["r"], length(momentum)
        outward, normal = [x / radius for x in position], [x / G for x in momentum]
        q = _rotations.parameters_of([outward, cross(normal, outward), normal])
        values.update(zip(PLANE, [radius, 0, dot(outward, velocity), G / radius], strict=True))
        return values | dict(zip(_rotations.NAMES, q, strict=True)) | {"inverse_G": 1 / G}

    def _state(self, values: Values) -> tuple[Any, Any]:
        return _in_space(pick(values, PLANE), pick(values, _rotations.NAMES))

    def _singularity(self, values: Values) -> str | None:
        if (collision := super()._singularity(values)) or "inverse_G" not in self._names:
            return collision
        X1, X2, V1, V2 = pick(values, PLANE)
        G = X1 * V2 - X2 * V1
        is_radial = abs(G) < _RADIAL * length([X1, X2]) * length([V1, V2])
        if is_radial or has_vanished(G, values["inverse_G"]):
            return "the angular momentum vanishes, and the orbit's plane with it; use form='ks'"
        return None
