"""Perturbations of any order in the rectangular coordinates (Babadzhanyants and Chekashkin)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import (
    positive_number,
    read_masses,
    read_relative_tolerance,
    read_span,
    read_times_within,
)
from algorithms._checkpoints import Checkpoint, Folder
from algorithms.inverse_distances._orders import Expansion
from algorithms.inverse_distances._planet import Planet
from algorithms.inverse_distances._vectors import anomaly, t
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import real_array, whole_number
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import Floats, Real, Reals, SeriesLike, States
from poisson.internal.work import SilentUnderflow


@dataclass(frozen=True, eq=False)
class CoordinatePerturbations(ShownAsEquations):
    """The motion of planets 1, 2, ... as series in M1, M2, ... and the time t since `span[0]`.

    `orders[k]` holds x1, y1, z1, x2, ... of order k in the masses, with the ellipses as order 0.
    `inverse_distances[k]` holds d0_1, d0_2, d1_2, ..., for k below `mass_order`. The angles are
    `mean_anomalies + mean_motions * t`.

    >>> import algorithms as al
    >>> circle = al.coordinate_perturbations([0], [[4, 0, 0]], [[0, 0.5, 0]], 10)
    >>> circle.orders[0]["x1"], circle.inverse_distances[0]["d0_1"], circle.mean_motions
    (4.0*cos(M1) [approximate], 0.25 [approximate], (0.125,))
    """

    span: tuple[float, float]
    mean_motions: tuple[float, ...]
    mean_anomalies: tuple[float, ...]
    orders: tuple[Mapping[str, ps.Series], ...] = field(repr=False)
    inverse_distances: tuple[Mapping[str, ps.Series], ...] = field(repr=False)

    @property
    def mass_order(self) -> int:
        """The highest order in the masses."""
        return len(self.orders) - 1

    def states(self, times: Reals, *, mass_order: int | None = None) -> States:
        """Return the positions and the velocities, each as [time, planet, axis].

        `mass_order` stops the sums at a lower order.

        >>> import algorithms as al
        >>> al.coordinate_perturbations([0], [[4, 0, 0]], [[0, 0.5, 0]], 10).states(0)
        (array([[4., 0., 0.]]), array([[0. , 0.5, 0. ]]))
        """
        coordinates = self._sums(mass_order)
        values = self._values(coordinates | self._rates(coordinates), times)
        positions, velocities = np.split(values, 2, axis=-2)
        return positions, velocities

    def position(self, times: Reals, *, mass_order: int | None = None) -> Floats:
        """Return an array with the axes of the times, then the planets, then x, y and z."""
        return self._values(self._sums(mass_order), times)

    def velocity(self, times: Reals, *, mass_order: int | None = None) -> Floats:
        """Return the velocities, laid out as the positions are."""
        return self._values(self._rates(self._sums(mass_order)), times)

    def arguments(self, times: Reals) -> dict[str, Floats]:
        """Return the values of t, M1, M2, ... at these times, for `Series.evaluate`."""
        elapsed = read_times_within(times, self.span) - self.span[0]
        angles = enumerate(zip(self.mean_anomalies, self.mean_motions, strict=True), 1)
        return {str(t): elapsed} | {str(anomaly(j)): M + n * elapsed for j, (M, n) in angles}

    def collection(self) -> dict[str, ps.Series]:
        """Return x1, y1, z1, ..., vx1, ... with all orders added, for saving, LaTeX and code."""
        coordinates = self._sums(None)
        return coordinates | self._rates(coordinates)

    def _sums(self, mass_order: int | None) -> dict[str, ps.Series]:
        given = self.mass_order if mass_order is None else mass_order
        top = whole_number(given, "the order in the masses", least=0, most=_bounds.MASS_ORDER)
        if top > self.mass_order:
            raise ps.PoissonError(f"the series end at the order {self.mass_order}, before {top}")
        return {x: ps.total(order[x] for order in self.orders[: top + 1]) for x in self.orders[0]}

    def _rates(self, coordinates: Mapping[str, ps.Series]) -> dict[str, ps.Series]:
        rates = {anomaly(j): n for j, n in enumerate(self.mean_motions, 1)}
        return {f"v{name}": f.time_derivative(rates) for name, f in coordinates.items()}

    def _values(self, series: Mapping[str, ps.Series], times: Reals) -> Floats:
        arguments = self.arguments(times)
        shape = np.shape(arguments[str(t)])
        columns = [np.broadcast_to(x, shape) for x in ps.evaluate(series, arguments).values()]
        return np.stack(columns, axis=-1).reshape(*shape, len(series) // 3, 3)


def coordinate_perturbations(
    masses: Reals,
    positions: Reals,
    velocities: Reals,
    span: Reals,
    mass_order: int = 1,
    *,
    mu: Real = 1.0,
    tolerance: Real = 1e-6,
    guess: Mapping[tuple[int, int], SeriesLike] | None = None,
    checkpoint: Folder = None,
) -> CoordinatePerturbations:
    """Return the perturbations of the planets' coordinates, from their states at the start.

    With u_ij the inverse distances, which are unknowns too, and the central body as body 0,

        r_i'' = -mu (1 + m_i) u_0i^3 r_i + mu sum of m_j (u_ij^3 (r_j - r_i) - u_0j^3 r_j)

    is solved in powers of the m_j, about the ellipses that osculate at the start. Masses are in
    units of the central one, and may be zero. The span is (start, end), or the end alone, from 0.

    A term is dropped if over the span it stays below `tolerance` a m^mass_order / (1 + n T), for
    the largest mass m and mean motion n, and the length T of the span. `guess` may give for a pair
    of planets, such as (1, 2), a rough Fourier series of the inverse distance in their mean
    anomalies M1 and M2. The default is a constant.

    Each finished order is written to the folder `checkpoint`, and a later call goes on from there.

    >>> import algorithms as al
    >>> positions, velocities = [[1, 0, 0], [0, 3, 0]], [[0, 1.02, 0], [-0.57, 0, 0.03]]
    >>> motion = al.coordinate_perturbations([1e-3, 3e-4], positions, velocities, 20, 2)
    >>> motion.position([10, 20]).shape, len(motion.orders)
    ((2, 2, 3), 3)
    """
    planets = _read_planets(masses, positions, velocities, mu)
    start, end = read_span(span)
    order = whole_number(mass_order, "the order in the masses", least=1, most=_bounds.MASS_ORDER)
    error = read_relative_tolerance(tolerance)
    guesses = _read_guess(guess, len(planets))
    given = {"masses": masses, "positions": positions, "velocities": velocities, "mu": mu}
    stages = Checkpoint.open(
        checkpoint,
        "coordinate_perturbations",
        **{name: real_array(x, name).tolist() for name, x in given.items()},
        span=(start, end),
        mass_order=order,
        tolerance=error,
        guess=guesses,
    )
    with SilentUnderflow():  # such terms are far below the tolerance
        expansion = Expansion(planets, end - start, order, error)
        expansion.solve(guesses, stages)
    coordinates = [
        {
            f"{axis}{p.label}": as_approximate(p.a * f)
            for p, radius in expansion.central.items()
            for axis, f in zip("xyz", radius.orders[k].D, strict=True)
        }
        for k in range(order + 1)
    ]
    distances = [(0, p.label, p.a, radius) for p, radius in expansion.central.items()]
    distances += [(*pair.labels, pair.unit, apart) for pair, apart in expansion.mutual.items()]
    inverses = [
        {f"d{i}_{j}": as_approximate(x.orders[k].u / unit) for i, j, unit, x in distances}
        for k in range(order)
    ]
    return CoordinatePerturbations(
        (start, end),
        tuple(p.n for p in planets),
        tuple(float(p.orbit.M) for p in planets),
        tuple(coordinates),
        tuple(inverses),
    )


def _read_planets(
    masses: object, positions: object, velocities: object, mu: object
) -> list[Planet]:
    gm = positive_number(mu, "mu")
    m = read_masses(masses)
    r, v = real_array(positions, "the positions"), real_array(velocities, "the velocities")
    for name, array in ("positions", r), ("velocities", v):
        if array.shape != (len(m), 3):
            raise ps.PoissonError(
                f"the {name} must be x, y and z for each of {len(m)} planets, but have the shape "
                f"{array.shape}"
            )
    return [Planet(j + 1, float(m[j]), r[j], v[j], gm) for j in range(len(m))]


def _read_guess(guess: object, count: int) -> dict[tuple[int, int], ps.Series]:
    if guess is None:
        return {}
    if not isinstance(guess, Mapping):
        raise ps.PoissonError(f"the guess must map pairs such as (1, 2) to series, not {guess!r}")
    pairs, series = set(combinations(range(1, count + 1), 2)), {}
    for pair, value in guess.items():
        if pair not in pairs:
            raise ps.PoissonError(
                f"a key of the guess must be (i, j) with 1 <= i < j <= {count}, not {pair!r}"
            )
        series[pair] = ps.Series(value)
        if not set(series[pair].variables) <= set(map(anomaly, pair)):
            raise ps.PoissonError(
                f"the guess for {pair} may hold only the angles M{pair[0]} and M{pair[1]}"
            )
    return series
