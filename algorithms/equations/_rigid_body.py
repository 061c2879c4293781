"""The rotation of a rigid body, in Euler parameters (Brumberg, chapter 3, §3).

With the moments of inertia I and the angular velocity omega along the principal axes,

    I omega' = (I omega) x omega + torque,    q' = q omega/2,

where the second is a product of quaternions. The direction cosines are quadratic in q.
"""

from itertools import chain
from typing import Any

import numpy as np

import poisson as ps
from algorithms.equations import _rotations
from algorithms.equations._equations import Equations, require_free_names
from algorithms.equations._polynomials import Polynomials
from algorithms.equations._reading import Components, read_list, read_positive, read_vector
from algorithms.equations._values import value_of
from algorithms.equations._vectors import Values, constant_term, cross, declare, dot, pick
from poisson.internal.types import ByVariable, SeriesLike

OMEGA = ("omega1", "omega2", "omega3")
COSINES = [[f"a{i}{j}" for i in "123"] for j in "123"]  # by body axes, the columns of the matrix
# The keys of an initial matrix, which no parameter can have as its name.
_MATRIX = [[f"given {name}" for name in axis] for axis in COSINES]

# How far from orthogonal a matrix may be, so that one typed with six decimals passes.
_SKEW = 1e-5


def rigid_body_equations(
    moments: Components,
    torque: Components | None = None,
    *,
    force_function: SeriesLike = 0,
    auxiliary: ByVariable[SeriesLike] | None = None,
) -> Equations:
    """Return Euler's equations I omega' = (I omega) x omega + torque, with q' = q omega/2.

    The unknowns are the Euler parameters q1, ..., q4, scalar last, and the angular velocity omega1,
    omega2, omega3 along the principal axes, whose moments of inertia are given. The torque along
    those axes is polynomial in the unknowns, in t, and in the cosines a11, ..., a33 between fixed
    axis i and body axis j. A force function U of the attitude adds its own torque, and `energy` is
    the kinetic one less U. `auxiliary` gives the derivatives of further unknowns.

    `initial` takes the attitude as a quaternion, which it normalises, or as the matrix of a_ij.

    >>> import algorithms as al, poisson as ps
    >>> top = al.rigid_body_equations([2, 2, 1], force_function=-ps.variables("a33"))
    >>> top["omega1"]
    omega2*omega3/2 + q1*q4 + q2*q3
    """
    given = [read_positive(x, "a moment of inertia") for x in read_list(moments, "the moments", 3)]
    return _RigidBody(given, torque, force_function, auxiliary)


class _RigidBody(Equations):
    def __init__(
        self, moments: list[ps.Series], torque: object, force_function: object, auxiliary: object
    ) -> None:
        q, omega = declare(_rotations.NAMES), declare(OMEGA)
        cosines = dict(zip(chain(*COSINES), chain(*_rotations.axes(q)), strict=True))
        state = [*_rotations.NAMES, *OMEGA, *cosines]
        reader = Polynomials(state, auxiliary)
        require_free_names([*state, "t", *reader.auxiliary], moments)
        applied = [f.subs(cosines) for f in reader.vector(torque, "the torque")]
        self._moments = moments
        self._U = reader.force_function(force_function, "the force function", OMEGA).subs(cosines)

        rates = dict(zip(_rotations.NAMES, _rotations.turning(q, omega), strict=True))
        gyroscopic = cross([I * w for I, w in zip(moments, omega, strict=True)], omega)
        # The torque of U about an axis is the rate of U in a unit rotation about that axis.
        rate_of_U = ps.total(self._U.diff(name) * rate for name, rate in rates.items())
        for name, I, free, forced in zip(OMEGA, moments, gyroscopic, applied, strict=True):
            rates[name] = (free + forced + rate_of_U.diff(name)) * ps.reciprocal(I)
        rates |= {name: rate.subs(cosines) for name, rate in reader.auxiliary.items()}
        given = [*moments, *reader.seen]
        super().__init__(rates, time="t", given=given, auxiliary=reader.auxiliary)

    def _read_state(self, position: object, velocity: object) -> dict[str, ps.Series]:
        given = dict(zip(OMEGA, read_vector(velocity, "the angular velocity"), strict=True))
        attitude = read_list(position, "the attitude")
        if len(attitude) != 3:
            q = read_vector(attitude, "the attitude's quaternion", 4)
            if not any(q):
                raise ps.PoissonError("the attitude's quaternion must not be zero")
            return given | dict(zip(_rotations.NAMES, q, strict=True))
        rows = [read_vector(row, "a row of the attitude's matrix") for row in attitude]
        matrix = np.array([[constant_term(x) for x in row] for row in rows])
        if np.abs(matrix @ matrix.T - np.eye(3)).max() > _SKEW or np.linalg.det(matrix) < 0:
            raise ps.PoissonError("the attitude's matrix is not a rotation")
        return given | {_MATRIX[j][i]: rows[i][j] for i in range(3) for j in range(3)}

    def _unknowns(self, given: Values) -> dict[str, Any]:
        if _MATRIX[0][0] in given:
            q = _rotations.parameters_of([pick(given, axis) for axis in _MATRIX])
        else:
            q = _rotations.normalised(pick(given, _rotations.NAMES))
        return dict(zip(_rotations.NAMES, q, strict=True))

    def _state(self, values: Values) -> tuple[Any, Any]:
        return pick(values, _rotations.NAMES), pick(values, OMEGA)

    def _energy(self, values: Values) -> Any:
        moments = [value_of(I, values) for I in self._moments]
        return dot(moments, [w * w for w in pick(values, OMEGA)]) / 2 - value_of(self._U, values)
