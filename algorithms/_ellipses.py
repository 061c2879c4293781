"""The ellipse that a theory starts from: its Fourier series, and the variations about it.

In the ellipse's own axes, x points to the pericentre and z along the angular momentum. With lengths
in units of a, times in units of 1/n, and eta = sqrt(1 - e^2),

    x = cos E - e,    y = eta sin E,    r = 1 - e cos E,    E - e sin E = M.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from poisson.internal.algebra import TermClasses
from poisson.internal.types import Floats

Matrix: TypeAlias = Sequence[Sequence[Any]]

LAPLACE_LIMIT = 0.6627  # of the eccentricity, past which series in the mean anomaly diverge
ROUNDING = 2.0**-52

_DECAY = 50  # harmonics are taken until they have fallen by exp(-50), far below rounding


def ellipse_of(position: Floats, velocity: Floats, mu: float, name: str) -> kp.Elements:
    """Return the osculating elements, or an error that names the body."""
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


def own_axes(orbit: kp.Elements) -> Floats:
    """Return the ellipse's own axes, as rows."""
    from scipy.spatial.transform import Rotation

    return np.array(Rotation.from_euler("ZXZ", [orbit.Omega, orbit.i, orbit.omega]).as_matrix().T)


def plane_normal_to(pole: Floats) -> Floats:
    """Return as columns the axes of a frame whose z is along this vector."""
    from scipy.spatial.transform import Rotation

    node, inclination = np.arctan2(pole[0], -pole[1]), np.arctan2(np.hypot(*pole[:2]), pole[2])
    return np.asarray(Rotation.from_euler("ZX", [node, inclination]).as_matrix())


def plane_motion(e: float, M: Floats) -> Floats:
    """Return the rows x, y, dx/dM, dy/dM and 1/r at these mean anomalies."""
    E = kp.solve_kepler(M, e)
    cosine, sine, eta = np.cos(E), np.sin(E), math.sqrt((1 - e) * (1 + e))
    r = 1 - e * cosine
    return np.array([cosine - e, eta * sine, -sine / r, eta * cosine / r, 1 / r])


def ellipse_series(
    e: float,
    angle: ps.Variable,
    quantities: Callable[..., Any] = lambda *rows: rows,
    *,
    stride: int = 1,
    shift: float = 0.0,
) -> list[ps.Series]:
    """Return the rows of `plane_motion`, or real quantities made of them, as Fourier series.

    The mean anomaly is M = stride * angle + shift. The quantities are sampled at equal steps of M
    and transformed, and the amplitudes lost in rounding are dropped.

    E(M) is singular where r = 0, at the distance sigma = log((1 + eta)/e) - eta from the real axis.
    So harmonic k falls as exp(-k sigma), which tells how many samples are needed.
    """
    eta = math.sqrt((1 - e) * (1 + e))
    sigma = math.log((1 + eta) / e) - eta if e else math.inf
    if sigma * _bounds.ELLIPSE_HARMONICS < _DECAY:
        raise ps.PoissonError(
            f"an ellipse of the eccentricity {e} has too many harmonics of the mean anomaly: "
            f"there may be at most {_bounds.ELLIPSE_HARMONICS}"
        )
    count = 2 ** int(32 + _DECAY / sigma).bit_length()
    samples = np.array(quantities(*plane_motion(e, math.tau * np.fft.fftfreq(2 * count))))
    spectra = np.fft.rfft(samples) / count * np.exp(1j * shift * np.arange(count + 1))
    spectra[:, 0] /= 2
    noise = ROUNDING * np.sqrt((samples**2).mean(axis=1, keepdims=True)).clip(min=1)
    for part in spectra.real, spectra.imag:
        part[abs(part) < noise] = 0
    kept = len(np.trim_zeros(spectra.any(axis=0), "b"))
    return [fourier_series(c[:kept], angle, stride) for c in spectra]


def fourier_series(c: Any, angle: ps.Variable, stride: int = 1) -> ps.Series:
    """Return the real part of the sum of c[k] exp(i k stride angle), for an array c."""
    return ps.total(
        waves.weighted([mpq(amplitudes[k // stride]) for (k,) in waves.keys])
        for waves, amplitudes in zip(_waves(angle, stride, len(c)), (c.real, -c.imag), strict=True)
    )


@lru_cache(maxsize=32)
def _waves(angle: ps.Variable, stride: int, count: int) -> list[TermClasses]:
    """Build the cosines and the sines once, since scaling terms is far quicker than making them."""
    return [TermClasses(f.to_float(), [{angle: 1}]) for f in _sums_of_waves(stride * angle, count)]


def _sums_of_waves(angle: ps.Series, count: int) -> tuple[ps.Series, ps.Series]:
    """Return the sums of cos(k angle) and of sin(k angle) for k below the count, by doubling."""
    if count == 1:
        return ps.Series(1), ps.Series(0)
    half = count // 2
    cosines, sines = _sums_of_waves(angle, half)
    c, s = ps.cos(half * angle), ps.sin(half * angle)
    cosines, sines = cosines * (1 + c) - sines * s, sines * (1 + c) + cosines * s
    if count % 2:
        return cosines + ps.cos(2 * half * angle), sines + ps.sin(2 * half * angle)
    return cosines, sines


def variations(
    x: Any, y: Any, u: Any, v: Any, inverse_radius: Any, eta: Any
) -> tuple[Matrix, Matrix]:
    """Return six periodic variations of a plane orbit, and the rows of their inverse matrix.

    The position (x, y) and the velocity (u, v) are series or arrays. Each variation is a column
    (δr, δv) of the change to Jordan's variables X (Brumberg, chapter 9, §1):

        X1        a shift along the orbit: the flow of the energy,
        X2        a change of size: δr = r and δv = -v/2, by Kepler's third law,
        X3, X4    changes of shape: the flows of Laplace's vector,
        X5, X6    tilts: the flows of the angular momentum.

    The symplectic product of X1 with X2 is 1/2, that of each later pair is eta, and all others
    vanish. So each row of the inverse is the symplectic product with the other one of the pair.
    """
    zero, pull = 0 * x, inverse_radius**3
    mixed = u * v - x * y * pull
    along = [u, v, zero, -x * pull, -y * pull, zero]
    size = [x, y, zero, -u / 2, -v / 2, zero]
    xx, yy = x * x * pull + v * v - inverse_radius, inverse_radius - u * u - y * y * pull
    shape = [
        [2 * y * u - v * x, -x * u, zero, mixed, yy, zero],
        [y * v, u * y - 2 * x * v, zero, xx, -mixed, zero],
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
