"""The linear secular theory of Laplace and Lagrange."""

from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

import kepler_processor as kp
import poisson as ps
from poisson.internal.arguments import real_array, whole_number
from poisson.internal.types import Floats
from poisson.internal.work import require_memory

_MOST_PLANETS = 100_000


@dataclass(frozen=True, eq=False)
class SecularTheory:
    """dz/dt = i A z for z = e exp(i varpi), and likewise with B for inclination times exp(i Omega).

    `perihelion_frequencies` and `node_frequencies` are the eigenvalues g of A and s of B, by rising
    size, in the unit of the mean motions. The columns of `eccentricity_modes` and
    `inclination_modes` are their eigenvectors, of unit length.
    """

    A: Floats
    B: Floats
    perihelion_frequencies: Floats
    node_frequencies: Floats
    eccentricity_modes: Floats
    inclination_modes: Floats

    def amplitudes(
        self, e: Any, i: Any, Omega: Any, varpi: Any
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the complex amplitude of each mode (column) in each planet (row)."""
        count = len(self.A)
        given = [
            _per_planet(x, name, count)
            for x, name in ((e, "e"), (varpi, "varpi"), (i, "i"), (Omega, "Omega"))
        ]
        if (np.abs(given[0]) >= 1).any():
            raise ps.PoissonError(
                f"the linear theory is for small e, and none from 1 up; not {e!r}"
            )
        first, second = (
            modes * np.linalg.solve(modes, size * np.exp(1j * angle))
            for modes, size, angle in (
                (self.eccentricity_modes, *given[:2]),
                (self.inclination_modes, *given[2:]),
            )
        )
        return first, second

    def solution(
        self, e: Any, i: Any, Omega: Any, varpi: Any, times: Any
    ) -> tuple[NDArray[Any], ...]:
        """Return e, i, Omega and varpi at these times, with the planets along the last axis.

        Angles are in radians, and so must be the mean motions, per unit of time.
        """
        t = real_array(times, "the times")[..., None]
        frequencies = self.perihelion_frequencies, self.node_frequencies
        z, zeta = (
            np.exp(1j * rates * t) @ amplitudes.T
            for amplitudes, rates in zip(
                self.amplitudes(e, i, Omega, varpi), frequencies, strict=True
            )
        )
        return np.abs(z), np.abs(zeta), np.angle(zeta) % (2 * np.pi), np.angle(z) % (2 * np.pi)


def _per_planet(
    given: Any, name: str, count: int | None = None, *, is_positive: bool = False
) -> Floats:
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if (
        values.ndim != 1
        or len(values) != (count or len(values) or 1)
        or not np.isfinite(values).all()
    ):
        raise ps.PoissonError(f"{name} must be a finite number for each planet, not {given!r}")
    if is_positive and (values <= 0).any():
        raise ps.PoissonError(f"{name} must be positive, not {given!r}")
    return values


def laplace_lagrange(masses: Any, axes: Any, mean_motions: Any = None) -> SecularTheory:
    """Return the secular theory of first order in the masses and second degree in e and i.

    Masses are in units of the central one. By default the mean motions are sqrt((1 + m)/a^3). With
    alpha the smaller axis over the larger, planet k adds n_j m_k/(4 (1 + m_j)) alpha a_j/max(a_j,
    a_k) times b_3/2^1 to A_jj and B_jk, takes that from B_jj, and takes it with b_3/2^2 from A_jk.

    >>> import algorithms as al
    >>> theory = al.laplace_lagrange([1e-3, 3e-4], [5.2, 9.55], [30.35, 12.2])
    >>> theory.perihelion_frequencies.round(5)
    array([0.00101, 0.0064 ])
    """
    m = _per_planet(masses, "the masses", is_positive=True)
    whole_number(len(m), "the number of planets", most=_MOST_PLANETS)
    require_memory(64 * len(m) ** 2, f"the secular theory of {len(m)} planets")
    a = _per_planet(axes, "the axes", len(m), is_positive=True)
    if len(set(a)) < len(a):
        raise ps.PoissonError("two planets have the same axis, where the expansion has no meaning")
    n = (
        np.sqrt((1 + m) / a**3)
        if mean_motions is None
        else _per_planet(mean_motions, "the mean motions", len(m), is_positive=True)
    )
    A, B = np.zeros((2, len(m), len(m)))
    for j, k in permutations(range(len(m)), 2):
        inner, outer = sorted((a[j], a[k]))
        factor = n[j] * m[k] / (4 * (1 + m[j])) * inner * a[j] / outer**2
        first, second = (
            factor * kp.laplace_coefficient(1.5, index, inner / outer) for index in (1, 2)
        )
        A[j, j] += first
        B[j, j] -= first
        A[j, k], B[j, k] = -second, first
    weights = np.sqrt(m * (1 + m) / (n * a))
    (g, eccentricity_modes), (s, inclination_modes) = (_modes(matrix, weights) for matrix in (A, B))
    s[0] = 0  # the tilt of the whole system, which rounding alone would move
    return SecularTheory(A, B, g, s, eccentricity_modes, inclination_modes)


def _modes(matrix: NDArray[Any], weights: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The weights make the matrix symmetric, so that its eigenvalues come out real."""
    values, vectors = np.linalg.eigh(weights[:, None] * matrix / weights)
    order = np.argsort(np.abs(values))
    vectors = vectors[:, order] / weights[:, None]
    largest = vectors[np.abs(vectors).argmax(axis=0), range(len(values))]
    return values[order], vectors * np.sign(largest) / np.linalg.norm(vectors, axis=0)
