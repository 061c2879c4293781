"""A system of planets in Poincaré's canonical variables.

With the reduced masses beta and the gravitational parameters mu, the Hamiltonian is

    H = -(the sum over planets of beta mu/(2 a))
        - the sum over pairs of G m1 m2/a2 (a2/Delta + the indirect part).

In the heliocentric frame, beta = m0 m/(m0 + m) and mu = G (m0 + m) (Laskar and Robutel 1995). In
Jacobi's, with M the mass inside a planet, beta = M m/(M + m) and mu = G m0 (M + m)/M.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Self, TypedDict, Unpack

import numpy as np

import poisson as ps
from kepler_processor import _limits
from kepler_processor._arguments import Array, one_of, read_order
from kepler_processor.orbits._orbit import Orbit
from kepler_processor.orbits._two_body import elements_from_state, state_from_elements
from kepler_processor.systems._complex_orbit import Degrees
from kepler_processor.systems._couplings import Constants
from kepler_processor.systems._expansion import Expansion
from kepler_processor.systems._further_terms import FurtherTerms
from kepler_processor.systems._literal import literal_hamiltonian
from kepler_processor.systems._rebound import Snapshot, read_simulation, simulation_of
from kepler_processor.systems._resonances import Resonances, read_resonances
from kepler_processor.systems._whole import moves, whole_hamiltonian
from poisson.internal.algebra import as_approximate
from poisson.internal.arguments import positive_array, real_array, whole_number
from poisson.internal.types import ByVariable, Floats, Real, Reals, SeriesLike, States
from poisson.internal.work import require_memory

if TYPE_CHECKING:
    from rebound import Simulation

Frame = Literal["heliocentric", "jacobi"]

_NAMES = ("Lambda", "lam", "X", "Y", "U", "V")
_MOST_PLANETS = 100_000


class ExpansionOptions(TypedDict, total=False):
    action_degree: int
    planar: bool
    light_speed: Real | None
    J2: Real | None
    radius: Real | None
    precession: Mapping[int, Reals] | None
    potentials: Mapping[int, SeriesLike] | None


class PlanetarySystem:
    """Planets about a central mass, from the innermost outward, numbered from 1 in their variables.

    Each has Lambda = beta sqrt(mu a), lam, and with eta = sqrt(1 - e^2),

        X - iY = sqrt(2 Lambda (1 - eta)) exp(i varpi),
        U - iV = sqrt(2 Lambda eta (1 - cos i)) exp(i Omega).

    The `frame` is "heliocentric", with barycentric momenta, or "jacobi". `betas` and `mus` are the
    reduced masses and the gravitational parameters. `central_mass` and `G`, the constant of
    gravitation, set the units. The Hamiltonians have floats for coefficients, or 64 bits where
    floats cannot hold them in these units.

    A mass of 0 is a test particle, whose beta is 1. `coordinates` and `momenta` are the canonical
    pairs, with the longitudes first, and `displaced_momenta` has dLambda in place of Lambda. Beside
    test particles, they leave out the planets' X, Y, U and V, which are then constants.

    >>> import kepler_processor as kp
    >>> system = kp.PlanetarySystem([1e-3, 3e-4])
    >>> system.coordinates
    (lam1, lam2, Y1, Y2, V1, V2)
    >>> len(system.secular_hamiltonian([5.2, 9.55], 2))
    13
    """

    def __init__(
        self,
        masses: Array,
        *,
        central_mass: Real = 1.0,
        G: Real = 1.0,
        frame: Frame = "heliocentric",
    ) -> None:
        one_of(frame, "the frame", ("heliocentric", "jacobi"))
        m = real_array(masses, "a mass", "positive, or 0 for a test particle", lambda x: x >= 0)
        m0, gravity = positive_array(central_mass, "the central mass"), positive_array(G, "G")
        if m.ndim != 1 or not len(m) or m0.ndim or gravity.ndim:
            raise ps.PoissonError("give a list of the planets' masses, one central mass and one G")
        whole_number(len(m), "the number of planets", most=_MOST_PLANETS)
        self.masses, self.central_mass, self.G, self.frame = m, float(m0), float(gravity), frame
        within = m0 + np.cumsum(m) - m if frame == "jacobi" else m0
        try:
            with np.errstate(all="raise"):
                self.betas: Floats = np.where(m > 0, m, 1) * within / (within + m)
                self.mus: Floats = gravity * m0 * (within + m) / within
        except FloatingPointError:
            raise ps.PoissonError(
                "products of these masses and G are past the range of floats; choose other units"
            ) from None
        self._orbits = [Orbit(str(j + 1), elements="poincare") for j in range(len(m))]
        self.units: Mapping[str, str] | None = None
        is_all = m.all()
        moving = [orbit for j, orbit in enumerate(self._orbits, start=1) if is_all or not m[j - 1]]
        Y, V, X, U = (tuple(orbit[name] for orbit in moving) for name in "YVXU")
        self.coordinates, self.momenta = (
            self._variables("lam") + Y + V,
            self._variables("Lambda") + X + U,
        )
        self.displaced_momenta = (
            tuple(ps.variables(f"dLambda{j + 1}") for j in range(len(m))) + X + U
        )

    def _variables(self, *names: str) -> tuple[ps.Variable, ...]:
        return tuple(orbit[name] for name in names for orbit in self._orbits)

    def _matrices(self) -> tuple[Floats, Floats]:
        """Return the maps from heliocentric positions, and velocities, to those of the orbits."""
        require_memory(32 * len(self.masses) ** 2, f"the states of {len(self.masses)} planets")
        m, unit = self.masses, np.eye(len(self.masses))
        if self.frame == "jacobi":
            within = self.central_mass + np.cumsum(m) - m
            from_barycentre = unit - np.tri(len(m), k=-1) * m / within[:, None]
            return from_barycentre, from_barycentre
        return unit, (1 + m / self.central_mass)[:, None] * (
            unit - m / (self.central_mass + m.sum())
        )

    def _read_states(self, positions: Array, velocities: Array) -> list[Floats]:
        states = [real_array(x, "a state") for x in (positions, velocities)]
        if any(x.shape[-2:] != (len(self.masses), 3) for x in states):
            raise ps.PoissonError(
                f"the states should end in the shape ({len(self.masses)}, 3), not "
                f"{states[0].shape}, {states[1].shape}"
            )
        return states

    def from_states(
        self, positions: Array, velocities: Array, *, axes: Array | None = None
    ) -> dict[str, float | Floats]:
        """Return the variables by name, from states relative to the central body.

        The last two axes of each array are the planet, and x, y, z. With the `axes` of a
        Hamiltonian, the result has each dLambda too.
        """
        states = self._read_states(positions, velocities)
        r, v = (matrix @ x for matrix, x in zip(self._matrices(), states, strict=True))
        a, e, i, node, omega, M = elements_from_state(r, v, mu=self.mus)
        action, eta = self.betas * np.sqrt(self.mus * a), np.sqrt(1 - e**2)
        eccentric = e * np.sqrt(2 * action / (1 + eta)) * np.exp(-1j * (node + omega))
        inclined = 2 * np.sqrt(action * eta) * np.sin(i / 2) * np.exp(-1j * node)
        lam = (node + omega + M) % math.tau
        values: Any = action, lam, eccentric.real, eccentric.imag, inclined.real, inclined.imag
        named = dict(zip(_NAMES, values, strict=True))
        if axes is not None:
            named["dLambda"] = action - self._actions(self._read_axes(axes))
        return {
            f"{name}{j + 1}": x[..., j] if x.ndim > 1 else float(x[j])
            for j in range(len(self.masses))
            for name, x in named.items()
        }

    def to_states(self, values: ByVariable[Reals], *, axes: Array | None = None) -> States:
        """Undo `from_states`. With `axes`, each dLambda is read in place of its Lambda."""
        given = {str(x): value for x, value in values.items()}
        for j, action in enumerate([] if axes is None else self._actions(self._read_axes(axes)), 1):
            if f"dLambda{j}" not in given:
                raise ps.PoissonError(f"no value is given for dLambda{j}")
            given[f"Lambda{j}"] = action + real_array(given[f"dLambda{j}"], f"dLambda{j}")
        names = [x.name for x in self._variables(*_NAMES)]
        if missing := [name for name in names if name not in given]:
            raise ps.PoissonError(f"no value is given for {missing[0]}")
        arrays = np.array(np.broadcast_arrays(*(real_array(given[name], name) for name in names)))
        by_planet = arrays.reshape(6, len(self.masses), *arrays.shape[1:])
        action, lam, X, Y, U, V = np.moveaxis(by_planet, 1, -1)
        with np.errstate(invalid="ignore", divide="ignore"):
            deficit = (X**2 + Y**2) / (2 * action)  # 1 - eta
            sine = np.sqrt((U**2 + V**2) / (4 * action * (1 - deficit)))  # sin(i/2)
        if not ((action > 0) & (deficit < 1) & (sine <= 1)).all():
            raise ps.PoissonError(
                "these values are of no ellipse: X, Y, U or V is too large for its Lambda"
            )
        varpi, node, a = np.arctan2(-Y, X), np.arctan2(-V, U), (action / self.betas) ** 2 / self.mus
        e, i = np.sqrt(deficit * (2 - deficit)), 2 * np.arcsin(sine)
        r, v = state_from_elements((a, e, i, node, varpi - node, lam - varpi), mu=self.mus)
        to_positions, to_velocities = map(np.linalg.inv, self._matrices())
        return to_positions @ r, to_velocities @ v

    @classmethod
    def from_rebound(
        cls, simulation: "Simulation", *, frame: Frame = "heliocentric"
    ) -> tuple[Self, Floats, Floats]:
        """Return the system of a REBOUND simulation, and its planets' positions and velocities.

        The first particle is the central body, and the states are relative to it, in the
        simulation's units. The others are sorted from the innermost outward. Those with no mass,
        or past `N_active`, become test particles.

        >>> import kepler_processor as kp, rebound
        >>> simulation = rebound.Simulation()
        >>> simulation.add(m=1); simulation.add(m=1e-3, a=2); simulation.add(m=3e-6, a=1)
        >>> system, positions, velocities = kp.PlanetarySystem.from_rebound(simulation)
        >>> system.masses, system.to_rebound(positions, velocities).N
        (array([3.e-06, 1.e-03]), 3)
        """
        found = read_simulation(simulation)
        system = cls(found.masses, central_mass=found.central_mass, G=found.G, frame=frame)
        system.units = found.units
        return system, found.positions, found.velocities

    def to_rebound(self, positions: Array, velocities: Array) -> "Simulation":
        """Undo `from_rebound`: return a simulation about the barycentre, at the time 0."""
        r, v = self._read_states(positions, velocities)
        if not r.ndim == v.ndim == 2:
            raise ps.PoissonError("a simulation takes the states of one time, as [planet, axis]")
        return simulation_of(Snapshot(self.masses, self.central_mass, self.G, self.units, r, v))

    def hamiltonian(
        self,
        degree: int,
        *,
        harmonic: int | None = None,
        resonances: Resonances = None,
        axes: Array | None = None,
        **options: Unpack[ExpansionOptions],
    ) -> ps.Series:
        """Return the Keplerian part, plus `eps` times the interaction, to a degree in X, Y, U, V.

        eps counts the order in the masses, for the normalisation methods; its value is 1. The terms
        are those of `disturbing_terms` up to the harmonic, by default the secular ones, and those
        of `resonances` such as {(1, 2): (5, 2)} for planets 1 and 2. A `harmonic` cuts an infinite
        Fourier series, and marks the result approximate.

        With `axes`, the coefficients are numbers, and the result is a polynomial in each dLambda,
        which is Lambda less its value at the given axis; see `displaced_momenta`. The `options` are
        then those of `expansion`: action_degree, planar, light_speed, J2, radius, precession and
        potentials. With test particles the result is their Hamiltonian, per unit of mass, among
        planets on fixed ellipses.

        In Jacobi's frame the result carries O(eps^2), or with `axes` O(eps^3).

        >>> import kepler_processor as kp
        >>> system = kp.PlanetarySystem([0, 1e-3])
        >>> H = system.hamiltonian(1, axes=[0.63, 1], resonances={(1, 2): (2, 1)}, planar=True)
        >>> round(H.coefficient(system.displaced_momenta[0]), 4)  # the particle's mean motion
        1.9998
        """
        last = read_order(degree)
        if axes is not None:
            expansion = self.expansion(axes, last, resonances=resonances, **options)
            return whole_hamiltonian(expansion, self.masses, self.frame == "jacobi", harmonic)
        if options or not self.masses.all():
            what = next(iter(options), "a test particle")
            raise ps.PoissonError(f"{what} needs an expansion about given axes; give axes=")
        self._require_room(last)
        return literal_hamiltonian(self, last, harmonic, resonances)

    def secular_hamiltonian(self, axes: Array, degree: int) -> ps.Series:
        """Return the mean interaction at these axes, in X, Y, U and V, ready for `birkhoff`.

        Its coordinates and momenta are the system's own, less the first of each for every planet.
        In Jacobi's frame it lacks the higher orders in the masses, and is marked approximate.
        """
        expansion = self.expansion(axes, degree, action_degree=0)
        pairs = [x for x in expansion.groups if len(x) == 2 and moves(x, self.masses)]
        mean = expansion.to_real(ps.total(expansion.terms(x).without_limits() for x in pairs))
        mean = mean.truncate(degree, self._variables(*"XYUV"))
        return as_approximate(mean) if pairs and self.frame == "jacobi" else mean

    def expansion(
        self,
        axes: Array,
        degree: int,
        *,
        resonances: Resonances = None,
        action_degree: int = 2,
        planar: bool = False,
        light_speed: Real | None = None,
        J2: Real | None = None,
        radius: Real | None = None,
        precession: Mapping[int, Reals] | None = None,
        potentials: Mapping[int, SeriesLike] | None = None,
    ) -> Expansion:
        """Return the Hamiltonian about these axes, as separate parts in complex variables.

        It goes through `degree` in the eccentricities and inclinations, and `action_degree` in the
        displacements of the Lambdas. `planar` leaves the inclinations out. `light_speed` adds
        relativity, and `J2` with `radius` the central body's oblateness about the z axis. By the
        planet's number, `precession` gives a further rate of varpi, or of varpi and Omega, and
        `potentials` a disturbing function in the elements of Orbit().

        >>> import kepler_processor as kp
        >>> expansion = kp.PlanetarySystem([0]).expansion([1], 2, precession={1: 0.5})
        >>> expansion.terms([1]).without_limits()
        -0.25*x1*x1_bar
        """
        last, a = read_order(degree), self._read_axes(axes)
        most = whole_number(action_degree, "action_degree", least=0, most=_limits.ORDER)
        if not isinstance(planar, bool | np.bool_):
            raise ps.PoissonError(f"planar is True or False, not {planar!r}")
        self._require_room(last, most, planar)
        massive, count = self.masses > 0, len(a)
        if (np.diff(a) < 0).any() or (np.diff(a) == 0)[massive[1:] | massive[:-1]].any():
            raise ps.PoissonError(
                f"give an axis for each of the {count} planets, in rising order, not {axes!r}"
            )
        return Expansion(
            a,
            self._actions(a),
            np.sqrt(self.mus / a) / a,
            read_resonances(resonances, count),
            self.masses,
            self.betas,
            Constants(self.G, self.central_mass, self.frame == "jacobi"),
            Degrees(last, most, bool(planar)),
            FurtherTerms.read(
                a, np.sqrt(self.mus / a), light_speed, J2, radius, precession, potentials
            ),
        )

    def _read_axes(self, axes: Array) -> Floats:
        a = positive_array(axes, "an axis")
        if a.shape != self.masses.shape:
            raise ps.PoissonError(
                f"give an axis for each of the {len(self.masses)} planets, in rising order, not "
                f"{axes!r}"
            )
        return a

    def _actions(self, axes: Floats) -> Floats:
        return self.betas * np.sqrt(self.mus * axes)

    def _require_room(self, degree: int, action_degree: int = 0, is_planar: bool = False) -> None:
        """Symmetry leaves a pair over 1/32 of the monomials in its eight small variables."""
        count, small = len(self.masses), 4 if is_planar else 8
        pairs = math.comb(count, 2) - math.comb(count - np.count_nonzero(self.masses), 2)
        terms = (
            pairs * (1 + math.comb(degree + small, small) / 32) * math.comb(action_degree + 2, 2)
        )
        what = f"the Hamiltonian of {count} planets to the degree {degree}"
        require_memory(terms * (16 + count / 4), what)
