"""The Keplerian orbit that a body's series start from, as Fourier series in its mean longitude."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._ellipses import Matrix, variations

_ROUNDING = 2.0**-50

# x + iy, z, and their rates, from x, y, z and theirs; and back, given the conjugates too.
_TO_COMPLEX = [[1, 1j, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0], [0, 0, 0, 1, 1j, 0], [0, 0, 0, 0, 0, 1]]
_FROM_COMPLEX = [
    [0.5, 0, 0, 0, 0.5, 0],
    [-0.5j, 0, 0, 0, 0.5j, 0],
    [0, 1, 0, 0, 0, 0],
    [0, 0, 0.5, 0, 0, 0.5],
    [0, 0, -0.5j, 0, 0, 0.5j],
    [0, 0, 0, 1, 0, 0],
]
# (xi, eta, alpha, beta) from the real Jordan variables; and back, given the conjugates too.
_TO_MODES = [[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [0, 0, 1, -1j, 0, 0], [0, 0, 0, 0, 0.5, -0.5j]]
_FROM_MODES = [
    [1, 0, 0, 0, 0, 0],
    [0, 1, 0, 0, 0, 0],
    [0, 0, 0.5, 0, 0.5, 0],
    [0, 0, 0.5j, 0, -0.5j, 0],
    [0, 0, 0, 1, 0, 1],
    [0, 0, 0, 1j, 0, -1j],
]


class Ellipse(NamedTuple):
    e: float
    i: float
    Omega: float
    varpi: float


@dataclass(frozen=True)
class Reference:
    """A state is (x + iy, z, and their rates), in units of a and 1/n.

    Its variations are resolved into modes: xi along the orbit, eta of its size, alpha and beta.
    """

    state: Sequence[ps.Series]
    to_modes: Matrix  # takes a variation, then the conjugates of its complex parts
    from_modes: Matrix  # takes the modes, then the conjugates of alpha and beta


@lru_cache(maxsize=64)
def reference_orbit(phase: ps.Series, ellipse: Ellipse | None) -> Reference:
    """Return the circle, exactly, or an ellipse, in powers of phase = exp(i mean longitude)."""
    if ellipse is None:
        x, y = phase.real, phase.imag
        return Reference(*_in_space([x, y], [-y, x], ps.Series(1), ps.Series(1), np.eye(3), _exact))
    e, i, Omega, varpi = ellipse
    eta = math.sqrt(1 - e * e)
    # Harmonics fall off by the distance from the real axis to the singularity of Kepler's equation.
    decay = math.log((1 + eta) / e) - eta if e else math.inf
    if decay * _bounds.ELLIPSE_HARMONICS < 50:
        raise ps.PoissonError(
            f"an ellipse of the eccentricity {e} has too many harmonics of the mean anomaly: "
            f"there may be at most {_bounds.ELLIPSE_HARMONICS}"
        )
    count = 2 * math.ceil(8 + 50 / decay)
    mean = 2 * np.pi * np.arange(count) / count - varpi
    E, turn = kp.solve_kepler(mean, e), np.exp(1j * varpi)
    inverse_radius = 1 / (1 - e * np.cos(E))
    r = turn * (np.cos(E) - e + 1j * eta * np.sin(E))
    v = turn * (-np.sin(E) + 1j * eta * np.cos(E)) * inverse_radius
    state, *matrices = _in_space(
        [r.real, r.imag], [v.real, v.imag], inverse_radius, eta, _tilt(i, Omega), lambda x: x
    )
    to_modes, from_modes = ([[_analysed(x, phase) for x in row] for row in m] for m in matrices)
    return Reference([_analysed(x, phase) for x in state], to_modes, from_modes)


def _in_space(
    position: list[Any],
    velocity: list[Any],
    inverse_radius: Any,
    eta: Any,
    tilt: Any,
    number: Callable[[complex], Any],
) -> tuple[Any, Matrix, Matrix]:
    def times(constants: Any, rows: Matrix) -> Matrix:
        columns = list(zip(*rows, strict=True))
        return [
            [
                sum(number(c) * x for c, x in zip(row, column, strict=True) if c)
                for column in columns
            ]
            for row in constants
        ]

    def transposed(rows: Matrix) -> Matrix:
        return list(zip(*rows, strict=True))

    columns, rows = variations(position, velocity, inverse_radius, eta)
    turn, zero = np.kron(np.eye(2), tilt), 0 * position[0]
    out, back = np.array(_TO_COMPLEX) @ turn, turn.T @ np.array(_FROM_COMPLEX)
    state = times(out, [[x] for x in (*position, zero, *velocity, zero)])
    return (
        [x for (x,) in state],
        times(_TO_MODES, transposed(times(back.T, transposed(rows)))),
        times(out, transposed(times(np.array(_FROM_MODES).T, columns))),
    )


def _exact(number: complex) -> ps.Series:
    return ps.Series(complex(number)).with_precision(None)


def _tilt(i: float, Omega: float) -> Any:
    """Return the rotation by i about the line of nodes."""
    node = np.array([math.cos(Omega), math.sin(Omega), 0])
    cross = np.cross(np.eye(3), node)
    return np.eye(3) + math.sin(i) * cross + (1 - math.cos(i)) * cross @ cross


def _analysed(samples: Any, phase: ps.Series) -> ps.Series:
    count = len(samples)
    spectrum = np.fft.fft(samples) / count
    harmonics = np.fft.fftfreq(count, 1 / count).round().astype(int)
    large = abs(spectrum) > _ROUNDING * max(1, abs(samples).max()) / 4
    return ps.total(
        complex(c) * phase ** int(k) for c, k in zip(spectrum[large], harmonics[large], strict=True)
    )
