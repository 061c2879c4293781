"""The linear secular theory of Laplace and Lagrange.

To first order in the masses, and to the second degree in the disturbing function, the axes are
constant, and z = e exp(i varpi) and zeta = (inclination) exp(i Omega) obey

    dz/dt = i A z,    dzeta/dt = i B zeta.

For two planets j and k, let alpha be the smaller axis over the larger, and

    c_jk = n_j m_k/(4 (1 + m_j)) alpha a_j/max(a_j, a_k).

Then A_jk = -c_jk b_3/2^2(alpha), B_jk = c_jk b_3/2^1(alpha), and A_jj = -B_jj is the sum of B_jk
over the other planets (Murray and Dermott, Solar System Dynamics, chapter 7).
"""

from dataclasses import dataclass, field
from itertools import pairwise, permutations

import numpy as np
from numpy.typing import NDArray

import kepler_processor as kp
import poisson as ps
from algorithms._ellipses import plane_normal_to
from algorithms._resonances import nearby_resonance
from poisson.internal.arguments import real_array, whole_number
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import Floats, Reals, States
from poisson.internal.work import require_memory, warn

Complexes = NDArray[np.complex128]

_MOST_PLANETS = 100_000
_LARGEST_AMPLITUDE = 0.3  # of e or the inclination; the cubic terms are then a tenth of the linear
# An osculating axis differs from the mean one by a few times the mass ratios. These relative
# differences are warned of, if the masses cannot explain them, and refused.
_AXIS_WARNING, _AXIS_TOLERANCE = 0.01, 0.1


@dataclass(frozen=True, eq=False)
class LinearTheory(ShownAsEquations):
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
    _planets: Floats = field(repr=False)  # the masses, the axes and the mean motions, as rows

    def collection(self) -> dict[str, ps.Series]:
        """Return the equations as series, for `save`, `to_latex` or `to_code`.

        `rate_h1` is dh1/dt. The variables are k + ih = z and q + ip = sin i exp(i Omega), with the
        planets numbered from 1 as they were given. The next terms are of the third degree.

        >>> import algorithms as al
        >>> rates = al.laplace_lagrange([1e-3, 3e-4], [5.2, 9.55], [30.35, 12.2]).collection()
        >>> rates["rate_h1"]
        0.00213...*k1 - 0.00139...*k2 + O((h1, h2, k1, k2, p1, p2, q1, q2)^3)
        """
        h, k, p, q = ([ps.variables(f"{x}{j + 1}") for j in range(len(self.A))] for x in "hkpq")
        equations = (h, self.A, k), (k, -self.A, h), (p, self.B, q), (q, -self.B, p)
        return {
            f"rate_{x}": ps.total(row * others).truncate(2, h, k, p, q)
            for unknowns, matrix, others in equations
            for x, row in zip(unknowns, matrix, strict=True)
        }

    def amplitudes(
        self, e: Reals, i: Reals, Omega: Reals, varpi: Reals
    ) -> tuple[Complexes, Complexes]:
        """Return the complex amplitude of each mode (column) in each planet (row)."""
        given = {"e": e, "i": i, "Omega": Omega, "varpi": varpi}
        size, tilt, node, apse = (_per_planet(x, name, len(self.A)) for name, x in given.items())
        if (np.abs(size) >= 1).any():
            raise ps.PoissonError(
                f"the linear theory is for small e, and none from 1 up; not {e!r}"
            )
        return self._amplitudes(size * np.exp(1j * apse), tilt * np.exp(1j * node))

    def solution(
        self, e: Reals, i: Reals, Omega: Reals, varpi: Reals, times: Reals
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return e, i, Omega and varpi at these times, with the planets along the last axis.

        Angles are in radians, and so must be the mean motions, per unit of time.
        """
        t = real_array(times, "the times")[..., None]
        z, zeta = self._sum_modes(self.amplitudes(e, i, Omega, varpi), t)
        return np.abs(z), np.abs(zeta), np.angle(zeta) % (2 * np.pi), np.angle(z) % (2 * np.pi)

    def states(self, positions: Reals, velocities: Reals, times: Reals) -> States:
        """Return the positions and velocities at these times, from those at time 0.

        All are relative to the central body: [planet, axis] at time 0, and [time, planet, axis] in
        the result. Each planet keeps an ellipse in Jacobi's coordinates, whose z and zeta follow
        the theory, and whose mean longitude advances at the theory's mean motion, in radians. The
        central GM is n^2 a^3/(1 + m) of the innermost planet. The short-period terms are left out,
        so the error is of the first order in the masses. The velocities are those on the ellipses,
        and differ from the rates of the positions by as much.

        >>> import algorithms as al
        >>> theory = al.laplace_lagrange([1e-6, 1e-6], [1, 3])
        >>> r, v = theory.states([[1, 0, 0], [3, 0, 0]], [[0, 1, 0], [0, 3**-0.5, 0]], [0, np.pi])
        >>> r[1].round(3) + 0
        array([[-1.   ,  0.   ,  0.   ],
               [ 2.468,  1.705,  0.   ]])
        """
        (m, a, n), t = self._planets, real_array(times, "the times")[..., None]
        r, v = real_array(positions, "the positions"), real_array(velocities, "the velocities")
        if not r.shape == v.shape == (len(m), 3):
            raise ps.PoissonError(f"give x, y and z of {len(m)} planets, not {r.shape}, {v.shape}")
        # The system counts its planets outward. The inclinations are least on the invariable plane.
        outward, plane = a.argsort(), plane_normal_to(m @ np.cross(r, v))
        places, gm = outward.argsort(), (n * a) ** 2 * a / (1 + m)
        system = kp.PlanetarySystem(m[outward], G=gm[outward[0]], frame="jacobi")
        start = system.from_states(r[outward] @ plane, v[outward] @ plane)
        names = [[f"{x}{j + 1}" for j in places] for x in ("Lambda", "lam", "X", "Y", "U", "V")]
        Lambda, lam, X, Y, U, V = np.array([[start[x] for x in row] for row in names])
        # To the first degree, X - iY is sqrt(Lambda) z, and U - iV is sqrt(Lambda) zeta.
        root = np.sqrt(Lambda)
        amplitudes = self._amplitudes((X - 1j * Y) / root, (U - 1j * V) / root)
        self._check_start((Lambda / system.betas[places]) ** 2 / system.mus[places], amplitudes)
        z, zeta = (root * x for x in self._sum_modes(amplitudes, t))
        later = zip(
            names, (Lambda, lam + n * t, z.real, -z.imag, zeta.real, -zeta.imag), strict=True
        )
        r, v = system.to_states({x: y[..., j] for row, y in later for j, x in enumerate(row)})
        return r[..., places, :] @ plane.T, v[..., places, :] @ plane.T

    def _amplitudes(self, z: Complexes, zeta: Complexes) -> tuple[Complexes, Complexes]:
        first, second = self.eccentricity_modes, self.inclination_modes
        return first * np.linalg.solve(first, z), second * np.linalg.solve(second, zeta)

    def _sum_modes(self, amplitudes: tuple[Complexes, Complexes], t: Floats) -> list[Complexes]:
        """Return z and zeta at a column of times."""
        modes = zip(amplitudes, (self.perihelion_frequencies, self.node_frequencies), strict=True)
        return [np.exp(1j * rates * t) @ x.T for x, rates in modes]

    def _check_start(
        self, osculating_axes: Floats, amplitudes: tuple[Complexes, Complexes]
    ) -> None:
        """Refuse the states of other planets, and warn where the theory is a poor model."""
        m, a, n = self._planets
        mismatch = np.abs(osculating_axes / a - 1).max()
        if mismatch > _AXIS_TOLERANCE:
            raise ps.PoissonError(
                f"these states have the axes {osculating_axes}, and the theory {a}; give them in "
                "its order and its units, and its mean motions in radians"
            )
        if mismatch > _AXIS_WARNING + 5 * m.sum():
            warn(
                f"the axes of these states differ from the theory's by {mismatch:.0%}, so its mean "
                "motions do not suit them, and the velocities are not the rates of the positions"
            )
        e, tilt = np.abs(amplitudes).sum(axis=2)  # the most that the modes can add up to
        if max(*e, *tilt) > _LARGEST_AMPLITUDE:
            warn(
                f"the linear theory is poor, for an e or an inclination passes {_LARGEST_AMPLITUDE}"
            )
        for j, k in pairwise(a.argsort()):
            poor = f"the secular theory is poor, for planets {j + 1} and {k + 1}"
            if a[j] * (1 + e[j]) >= a[k] * (1 - e[k]):
                warn(f"{poor} have orbits that can cross")
            elif found := nearby_resonance(n[k] / n[j], a[j] / a[k], m[j] + m[k], max(e[j], e[k])):
                warn(f"{poor} are in the {found} resonance of the mean motions")


def _per_planet(given: object, name: str, count: int = 0, *, is_positive: bool = False) -> Floats:
    values = real_array(given, name, "positive", lambda x: (x > 0) | (not is_positive))
    if values.shape != (count or values.size or 1,):
        raise ps.PoissonError(f"{name} must be a finite number for each planet, not {given!r}")
    return values


def laplace_lagrange(masses: Reals, axes: Reals, mean_motions: Reals | None = None) -> LinearTheory:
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
    given = np.sqrt((1 + m) / a**3) if mean_motions is None else mean_motions
    n = _per_planet(given, "the mean motions", len(m), is_positive=True)
    A, B = np.zeros((2, len(m), len(m)))
    for j, k in permutations(range(len(m)), 2):
        inner, outer = sorted((a[j], a[k]))
        factor = n[j] * m[k] / (4 * (1 + m[j])) * inner * a[j] / outer**2
        first, second = (factor * kp.laplace_coefficient(1.5, x, inner / outer) for x in (1, 2))
        A[j, j] += first
        B[j, j] -= first
        A[j, k], B[j, k] = -second, first
    weights = np.sqrt(m * (1 + m) / (n * a))  # in proportion to sqrt(Lambda)
    (g, eccentricity_modes), (s, inclination_modes) = (_modes(matrix, weights) for matrix in (A, B))
    s[0] = 0  # the tilt of the whole system, which rounding alone would move
    return LinearTheory(A, B, g, s, eccentricity_modes, inclination_modes, np.array([m, a, n]))


def _modes(matrix: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weights make the matrix symmetric, so that its eigenvalues come out real."""
    values, vectors = np.linalg.eigh(weights[:, None] * matrix / weights)
    order = np.argsort(np.abs(values))
    vectors = vectors[:, order] / weights[:, None]
    largest = vectors[np.abs(vectors).argmax(axis=0), range(len(values))]
    return values[order], vectors * np.sign(largest) / np.linalg.norm(vectors, axis=0)
