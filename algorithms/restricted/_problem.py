"""The restricted problem of three bodies, circular or elliptic (Roy, Orbital Motion, chapter 5)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import numpy as np

import poisson as ps
from algorithms._arguments import VariableDict, read_eccentricity, read_state
from algorithms._checkpoints import Folder
from algorithms._perturbation.lattice import Combinations
from algorithms._perturbation.phase_space import hamilton_equations
from algorithms.lindstedt._series import LindstedtSeries, lindstedt
from algorithms.normalisation._bounds import read_order
from algorithms.normalisation.equilibria._birkhoff import birkhoff
from algorithms.normalisation.results._result import Canonical
from algorithms.restricted import _curves, _orbits, _points
from algorithms.restricted._orbits import LEAST_JUDGED_ORDER, LibrationOrbit
from algorithms.restricted._points import NAMES, Name, Place, read_name
from poisson.internal.arguments import real_array, real_number, together
from poisson.internal.types import Floats, Real, Reals, SeriesLike

_LEAST_MASS = 1e-15  # below it, floats cannot tell the small primary's place from 1


@dataclass(frozen=True, eq=False)
class RestrictedProblem:
    """A test particle under two primaries, as `restricted_problem` returns it.

    `mu` is the small primary's share of the mass, and `e` the eccentricity of the primaries' orbit.

    >>> import algorithms as al
    >>> al.restricted_problem(0.012150585).points["L1"].round(6)
    array([0.836915, 0.      , 0.      ])
    """

    mu: ps.Series
    e: ps.Series
    _families: dict[Any, LindstedtSeries] = field(default_factory=dict, repr=False)

    @property
    def coordinates(self) -> tuple[ps.Variable, ...]:
        """x, y and z."""
        return tuple(ps.variables("x y z"))

    @property
    def momenta(self) -> tuple[ps.Variable, ...]:
        """px = x' - y, py = y' + x and pz = z'."""
        return tuple(ps.variables("px py pz"))

    @cached_property
    def hamiltonian(self) -> ps.Series:
        """p^2/2 + y px - x py - V, with V = (1 - mu)/r1 + mu/r2.

        In the elliptic problem V becomes (V - e cos f (x^2 + y^2 + z^2)/2)/(1 + e cos f).
        """
        return self._hamiltonian(self.e, is_planar=False)

    def _hamiltonian(self, e: ps.Series, *, is_planar: bool) -> ps.Series:
        (x, y, z), (px, py, pz), mu = self.coordinates, self.momenta, self.mu
        z, pz = (ps.Series(0),) * 2 if is_planar else (z, pz)  # type: ignore[assignment]
        r1 = ps.dependent("r1", "sqrt", (x + mu) ** 2 + y**2 + z**2)
        r2 = ps.dependent("r2", "sqrt", (x + mu - 1) ** 2 + y**2 + z**2)
        potential, swing = (1 - mu) / r1 + mu / r2, e * ps.cos(ps.angles("f"))
        if swing:
            distance = (1 + swing) ** -1 if e.limits else 1 / ps.dependent("nearness", 1 + swing)
            potential = (potential - swing * (x**2 + y**2 + z**2) / 2) * distance
        return (px**2 + py**2 + pz**2) / 2 + y * px - x * py - potential

    @cached_property
    def equations(self) -> VariableDict[ps.Series]:
        """Hamilton's equations. In the elliptic problem, give `vector_field` the time "f"."""
        return hamilton_equations(self.hamiltonian, self.coordinates, self.momenta)

    @property
    def _ratio(self) -> float:
        if any(len(x.variables) == 1 and x != ps.pi for x in self.mu.variables):
            raise ps.PoissonError(f"this needs a number for mu, which is {self.mu}")
        return float(self.mu)

    def _require_circular(self, what: str) -> None:
        if self.e:
            raise ps.PoissonError(f"{what} belongs to the circular problem, and here e is {self.e}")

    def jacobi_constant(self, positions: Reals, velocities: Reals) -> float | Floats:
        """Return C = x^2 + y^2 + 2 (1 - mu)/r1 + 2 mu/r2 - v^2 = -2 H, in the rotating axes.

        >>> import algorithms as al
        >>> problem = al.restricted_problem(0.25)
        >>> problem.jacobi_constant(problem.points["L4"], [0, 0, 0])
        2.8125
        """
        self._require_circular("Jacobi's constant")
        r, v = read_state(positions, velocities)
        return _plain(_curves.twice_potential(self._ratio, r) - (v * v).sum(axis=-1))

    def zero_velocity_curves(self, constant: Real) -> list[Floats]:
        """Return the closed curves in z = 0 on which a particle with this C is at rest.

        Each is an array of points [x, y]. This needs the extra `plot`.
        """
        self._require_circular("a curve of zero velocity")
        value = real_number(constant, "Jacobi's constant", "under 1e6", lambda x: x < 1e6)
        return _curves.zero_velocity_curves(self._ratio, value)

    @staticmethod
    def tisserand(a: Reals, e: Reals, i: Reals) -> float | Floats:
        """Return 1/a + 2 sqrt(a (1 - e^2)) cos i, which is C far from a small primary.

        The elements are about the large one, with the primaries' distance as the unit of a. A
        hyperbola has a negative a.

        >>> import algorithms as al
        >>> al.restricted_problem(1e-3).tisserand(1, 0.6, 0)
        2.6
        """
        a, e, i = together(real_array(a, "a"), real_array(e, "e"), real_array(i, "i"))
        if not ((a * (1 - e**2) > 0) & (e >= 0)).all():
            raise ps.PoissonError("a must be positive for e from 0 to below 1, and negative past 1")
        return _plain(1 / a + 2 * np.sqrt(a * (1 - e**2)) * np.cos(i))

    @property
    def points(self) -> dict[str, Floats]:
        """The five points, by name: L1 between the primaries, L2 past the small one, L4 ahead."""
        return {name: np.array([*self._place(name)[:2], 0.0]) for name in NAMES}

    def _place(self, point: object) -> Place:
        return _points.place(read_name(point), self._ratio)

    @staticmethod
    def point_series(point: Name, order: int) -> ps.Series:
        """Return a point's x as an exact series: in hill = (mu/3)^(1/3) at L1 and L2, else in mu.

        >>> import algorithms as al
        >>> al.restricted_problem(1e-3).point_series("L1", 3)
        1 - hill + hill^2/3 - 26*hill^3/9 + O(hill^4)
        """
        return _points.x_series(read_name(point), read_order(order, "the order", 0))

    def _about(
        self, point: object, planar: bool, e_order: int | None
    ) -> tuple[ps.Series, dict[Any, Any]]:
        """Return the Hamiltonian as a series in e, and the values of its variables at a point."""
        name, e = read_name(point), self.e
        if e and not e.limits:
            letter = e if isinstance(e, ps.Variable) else ps.variables("e")
            e = letter.truncate(read_order(4 if e_order is None else e_order, "e_order", 1), letter)
        elif e_order is not None:
            raise ps.PoissonError("e_order is for an elliptic problem whose e has no limit yet")
        at: Any = self._place(name)[:2] if name in NAMES[:3] else None
        x, y = at or (Fraction(1, 2) - self.mu, ps.sqrt(3) / (2 if name == "L4" else -2))
        values = {"x": x, "y": y, "px": -y, "py": x}
        return self._hamiltonian(e, is_planar=planar), {
            ps.variables(k): v for k, v in values.items()
        }

    def expansion(
        self, point: Name, degree: int, *, planar: bool = False, e_order: int | None = None
    ) -> ps.Series:
        """Return the Hamiltonian about a point, in which x, px, ... are now the displacements.

        In the elliptic problem it is a series in the letter e, through `e_order`, by default 4.

        >>> import algorithms as al, poisson as ps
        >>> H = al.restricted_problem(ps.variables("mu")).expansion("L4", 2, planar=True)
        >>> H.collect("x", "y", "px", "py")[ps.parse("x*y")]
        -3*sqrt(3)/4 + 3*sqrt(3)*mu/2
        """
        (hamiltonian, at), last = (
            self._about(point, planar, e_order),
            read_order(degree, "the degree", 2),
        )
        small = [x for x in (*self.coordinates, *self.momenta) if x in hamiltonian.variables]
        found = hamiltonian.subs({x: value + x for x, value in at.items()}).truncate(last, small)
        # Only the rounding of the point's place leaves terms of the first degree.
        return found - found.homogeneous_part(1, small).without_limits()

    def normal_form(
        self,
        point: Name,
        degree: int,
        *,
        planar: bool = False,
        resonances: Combinations = (),
        e_order: int | None = None,
        precision: int | None = None,
        checkpoint: Folder = None,
    ) -> Canonical:
        """Return `birkhoff` at a point. In the elliptic problem, f is its forcing; see `expansion`.

        >>> import algorithms as al
        >>> al.restricted_problem(0.012150585).normal_form("L1", 2).normal_form
        -1.594... + 2.932...*I1 + 2.334...*I2 + 2.268...*I3 + O(...)
        """
        hamiltonian, at = self._about(point, planar, e_order)
        count = 2 if planar else 3
        options: dict[str, Any] = {"resonances": resonances, "precision": precision}
        options |= {"forcing": {ps.angles("f"): 1}} if self.e else {}
        pairs = self.coordinates[:count], self.momenta[:count]
        return birkhoff(hamiltonian, *pairs, degree=degree, at=at, checkpoint=checkpoint, **options)

    def lindstedt(
        self,
        point: Name,
        order: int,
        *,
        modes: Sequence[int] | None = None,
        resonances: Combinations = (),
    ) -> LindstedtSeries:
        """Return `lindstedt` at a point, for the displacements x, y, z and the velocities.

        At L1 and L2 the modes are the saddle's two, the centre in the plane, and the vertical one.
        So by default it gives the Lissajous orbits with their stable and unstable manifolds.
        """
        self._require_circular("a Lindstedt series")
        equations = _orbits.local_equations(self._ratio, self._place(point))
        return lindstedt(equations, degree=order, modes=modes, resonances=resonances)

    def _centres(self, point: Name) -> list[int]:
        """Return the numbers of the centres: those in the plane, the fastest first, then z's."""
        return [int(str(x).removeprefix("phi")) for x in self.lindstedt(point, 1).frequencies]

    def _family(
        self, point: Name, modes: list[int], order: int, is_locked: bool = False
    ) -> tuple[LindstedtSeries, LindstedtSeries]:
        """Return a family to an order high enough to judge it by, and to the order asked."""
        last, key = (
            read_order(order, "the order", 3 if is_locked else 1),
            (read_name(point), *modes, is_locked),
        )
        if key not in self._families or self._families[key].degree < last:
            lock = [ps.angles(f"phi{modes[0]}") - ps.angles(f"phi{modes[-1]}")] * is_locked
            degree = max(last, LEAST_JUDGED_ORDER)
            self._families[key] = self.lindstedt(point, degree, modes=modes, resonances=lock)
        judged = self._families[key].truncated(max(last, LEAST_JUDGED_ORDER))
        return judged, judged.truncated(last)

    def lyapunov(
        self,
        point: Name,
        amplitude: Real,
        *,
        order: int = 15,
        family: Literal["short", "long"] = "short",
    ) -> LibrationOrbit:
        """Return the periodic orbit in the plane whose first harmonic in x has this amplitude.

        L4 and L5 have two `family`s, of the "short" and of the "long" period.
        """
        *in_plane, _ = self._centres(point)
        place = ("short", "long").index(family) if family in ("short", "long") else 2
        if place >= len(in_plane):
            raise ps.PoissonError(
                f"{read_name(point)} has {len(in_plane)} families in the plane at this mass ratio, "
                f"and so no {family!r} one; L4 and L5 have two below Routh's ratio, 0.0385"
            )
        return self._orbit(
            point, [in_plane[place]], [real_number(amplitude, "the amplitude")], order
        )

    def vertical(self, point: Name, amplitude: Real, *, order: int = 15) -> LibrationOrbit:
        """Return the periodic orbit across the plane, with this first harmonic in z."""
        return self._orbit(
            point, self._centres(point)[-1:], [real_number(amplitude, "the amplitude")], order
        )

    def lissajous(
        self, point: Name, amplitudes: Reals, *, order: int = 15, phases: Reals = 0.0
    ) -> LibrationOrbit:
        """Return the quasi-periodic orbit with these amplitudes in x and z, and phases at time 0.

        L4 and L5 take three of each: of the short and the long period in x, and of z.
        """
        return self._orbit(point, self._centres(point), amplitudes, order, phases)

    def _orbit(
        self, point: Name, modes: list[int], amplitudes: Reals, order: int, phases: Reals = 0.0
    ) -> LibrationOrbit:
        sizes, angles = real_array(amplitudes, "an amplitude"), real_array(phases, "a phase")
        if sizes.shape != (len(modes),) or angles.shape not in ((), sizes.shape):
            raise ps.PoissonError(
                f"{read_name(point)} has {len(modes)} centres, and takes an amplitude and a phase "
                f"for each; not {amplitudes!r} and {phases!r}"
            )
        families = self._family(point, modes, order)
        return _orbits.orbit_of(*families, self._place(point), sizes, angles + 0 * sizes)

    def halo(self, point: Name, amplitude: Real, *, order: int = 15) -> LibrationOrbit:
        """Return the halo orbit about L1 or L2 whose first harmonic in z has this amplitude.

        A positive one gives the northern orbit, which goes farthest on the side z > 0. At the time
        0 the orbit crosses y = 0, at its largest x.
        """
        if read_name(point) not in NAMES[:2]:
            raise ps.PoissonError(f"the series reach the halo orbits of L1 and L2, not of {point}")
        height, at = real_number(amplitude, "the amplitude"), self._place(point)
        if abs(height) >= at.distance:
            raise _orbits.past_reach(f"the nearer primary is only {at.distance:.4g} from the point")
        judged, series = self._family(point, self._centres(point), order, is_locked=True)
        sizes = _orbits.halo_amplitudes(series, height, at.distance)
        return _orbits.orbit_of(judged, series, at, sizes, np.zeros(1))


def _plain(values: Floats) -> float | Floats:
    return values if np.ndim(values) else float(values)


def restricted_problem(mu: SeriesLike, *, e: SeriesLike = 0) -> RestrictedProblem:
    """Return the problem of a test particle under primaries of the masses 1 - mu and mu.

    The axes rotate about the barycentre, with the primaries at x = -mu and x = 1 - mu. Their
    distance, their mean motion and G are 1. With an eccentricity `e`, the axes also pulsate with
    that distance, and the true anomaly f is the time. Either may be a variable.

    >>> import algorithms as al
    >>> round(al.restricted_problem(0.012150585).halo("L1", 0, order=21).period, 7)
    2.7429941
    """
    ratio, eccentricity = ps.Series(mu), ps.Series(e)
    own = {"x", "y", "z", "px", "py", "pz", "f", "r1", "r2"}
    if taken := [x for x in (*ratio.variables, *eccentricity.variables) if x.name in own]:
        raise ps.PoissonError(f"{taken[0]} is a variable of the problem; give mu and e other names")
    if not ratio.variables:
        what = f"the smaller mass over the sum of the two, from {_LEAST_MASS} to 1/2"
        real_number(float(ratio), "mu", what, lambda x: (x >= _LEAST_MASS) & (x <= 0.5))
    if not eccentricity.variables:
        read_eccentricity(float(eccentricity))
    return RestrictedProblem(ratio, eccentricity)
