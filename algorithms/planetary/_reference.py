"""The Keplerian orbit that a body's series start from, in powers of exp(i mean longitude).

A state is (x + iy, z, and their rates), in units of a and 1/n. Its variations are resolved into
four modes, which are Jordan's variables X of the orbit (Brumberg, chapter 9, §1) in complex form:

    xi = X1,    eta = X2,    alpha = X3 - i X4,    beta = (X5 - i X6)/2.

So xi lies along the orbit, eta changes its size, alpha its shape and beta its plane.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import poisson as ps
from algorithms._ellipses import ROUNDING, Matrix, ellipse_series, variations
from poisson.internal.algebra import Cutoff
from poisson.internal.types import Floats

# A state from x, y, z and their rates, and then the conjugates of its two complex parts.
_TO_COMPLEX = np.kron(np.eye(2), [[1, 1j, 0], [0, 0, 1]]).astype(complex)
_TO_COMPLEX = np.vstack([_TO_COMPLEX, _TO_COMPLEX[::2].conj()])
# The modes from X, and then the conjugates of alpha and beta.
_TO_MODES = np.array([*np.eye(2, 6), [0, 0, 1, -1j, 0, 0], [0, 0, 0, 0, 0.5, -0.5j]], complex)
_TO_MODES = np.vstack([_TO_MODES, _TO_MODES[2:].conj()])


class Ellipse(NamedTuple):
    e: float
    i: float
    Omega: float
    varpi: float


class Reference(NamedTuple):
    state: Sequence[ps.Series]
    to_modes: Matrix  # takes a variation of the state, then the conjugates of its complex parts
    from_modes: Matrix  # takes the modes, then the conjugates of alpha and beta


@lru_cache(maxsize=64)
def reference_orbit(longitude: ps.Variable, ellipse: Ellipse | None) -> Reference:
    """Return the circle, exactly, or an ellipse, to rounding."""
    if ellipse is None:
        x, y = ps.cos(longitude).to_exponential(), ps.sin(longitude).to_exponential()
        return _in_space(_in_plane(x, y, -y, x, ps.Series(1), ps.Series(1)), np.eye(3), Cutoff(0))

    from scipy.spatial.transform import Rotation

    e, i, Omega, varpi = ellipse

    def from_origin_of_longitudes(x: Any, y: Any, u: Any, v: Any, inverse_radius: Any) -> Any:
        r, w = np.exp(1j * varpi) * np.array([x + 1j * y, u + 1j * v])
        return _in_plane(r.real, r.imag, w.real, w.imag, inverse_radius, math.sqrt(1 - e * e))

    series = ellipse_series(e, longitude, from_origin_of_longitudes, shift=-varpi)
    tilt = Rotation.from_rotvec([i * math.cos(Omega), i * math.sin(Omega), 0])  # about the node
    return _in_space([f.to_exponential() for f in series], tilt.as_matrix(), Cutoff(ROUNDING))


def _in_plane(x: Any, y: Any, u: Any, v: Any, inverse_radius: Any, eta: Any) -> list[Any]:
    """Return the real state, its six variations and the six rows of their inverse, end to end."""
    columns, rows = variations(x, y, u, v, inverse_radius, eta)
    return [f for six in ([x, y, 0 * x, u, v, 0 * x], *columns, *rows) for f in six]


def _in_space(entries: Sequence[ps.Series], tilt: Floats, rounding: Cutoff) -> Reference:
    """Tilt what `_in_plane` gave, and go over to the complex state and the modes."""

    def product(left: Matrix, right: Iterable[Sequence[ps.Series]]) -> Matrix:
        columns = list(zip(*right, strict=True))
        return [[rounding.chop(_dot(row, column)) for column in columns] for row in left]

    state, *sixes = (entries[j : j + 6] for j in range(0, len(entries), 6))
    turn = np.kron(np.eye(2), tilt)
    out, back = _exact(_TO_COMPLEX[:4] @ turn), _exact(turn.T @ np.linalg.inv(_TO_COMPLEX))
    return Reference(
        [rounding.chop(_dot(row, state)) for row in out],
        product(product(_exact(_TO_MODES[:4]), sixes[6:]), back),
        product(product(out, zip(*sixes[:6], strict=True)), _exact(np.linalg.inv(_TO_MODES))),
    )


def _dot(row: Sequence[ps.Series], column: Sequence[ps.Series]) -> ps.Series:
    return ps.sum_of_products((f, g) for f, g in zip(row, column, strict=True) if f and g)


def _exact(matrix: Any) -> Matrix:
    return [[c and ps.Series(c).with_precision(None) for c in row] for row in matrix.tolist()]
