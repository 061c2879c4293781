"""The secular or resonant theory of a system of planets: its result, and the call that derives it.

`_mean_variables.py` finds the mean variables and the periodic terms, `_second_order.py` the mean
Hamiltonian, and `_flow.py` its solution. The rest is measured on that solution when first read.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms._arguments import VariableDict
from algorithms._checkpoints import Checkpoint, Folder
from algorithms._perturbation.lattice import Combinations, combined
from algorithms.secular import _files, _plots
from algorithms.secular._files import FilePath
from algorithms.secular.derivation._commensurabilities import Commensurability
from algorithms.secular.derivation._derived import Derived, warn_of_limits
from algorithms.secular.derivation._mean_variables import mean_start
from algorithms.secular.derivation._modes import LinearModes, linear_modes
from algorithms.secular.derivation._planets import Planets, Point, resonance_name
from algorithms.secular.derivation._problem import eccentricities, read_problem
from algorithms.secular.derivation._second_order import mean_hamiltonian
from algorithms.secular.motion._critical_angles import critical_angles
from algorithms.secular.motion._equations import PLANETS, MeanEquations
from algorithms.secular.motion._equilibria import Equilibrium, find_equilibria
from algorithms.secular.motion._flow import MeanFlow, flow_of
from algorithms.secular.motion._frequencies import (
    Frequencies,
    Measured,
    measured_frequencies,
    sample_times,
)
from algorithms.secular.motion._librations import Libration, Librations, measured_librations
from algorithms.secular.motion._sections import Section
from poisson.internal.algebra import as_approximate, total_in_most_bits
from poisson.internal.arguments import real_array, whole_number
from poisson.internal.display import notebook_equations
from poisson.internal.files import SavedFormat
from poisson.internal.lattices import Vector, orthogonal
from poisson.internal.types import Floats, Real, Reals, SeriesLike, States
from poisson.internal.work import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from rebound import Simulation

_LARGEST_DRIFT = 0.01  # of a frequency, relatively


@dataclass(frozen=True, eq=False)
class SecularTheory:
    """The long-term motion of a system of planets, as `secular_theory` returns it.

    The Hamiltonian goes through `degree` and `mass_order`. Its variables are those of `system`,
    about the mean `axes`, and referred to the axes that are the columns of `plane`. States and
    elements are in the axes in which the states were given. Rates are in radians per unit of time.

    >>> import algorithms as al, kepler_processor as kp
    >>> states = kp.state_from_elements(kp.Elements([1, 2.9], 0.05, 0.02, [0, 2], [1, 3], 0))
    >>> theory = al.secular_theory(kp.PlanetarySystem([1e-4, 1e-4]), *states, degree=2)
    >>> (theory.perihelion_frequencies * 1e6).round(1)
    array([1.6, 4.6])
    """

    _derived: Derived = field(repr=False)

    def __repr__(self) -> str:
        kept = "".join(f", keeping {resonance_name(k)}" for k in self.resonances)
        settings = f"degree {self.degree}, order {self.mass_order} in the masses"
        return f"SecularTheory({len(self.axes)} planets, {settings}{kept})"

    def __reduce__(self) -> tuple[Any, ...]:
        return SecularTheory, (self._derived,)

    @property
    def system(self) -> kp.PlanetarySystem:
        """The planets' masses, and the frame of their variables."""
        return self._planets.system

    @property
    def degree(self) -> int:
        """The Hamiltonian's degree in the eccentricities and inclinations."""
        return self._derived.degree

    @property
    def mass_order(self) -> int:
        """The Hamiltonian's order in the masses."""
        return self._derived.mass_order

    @property
    def axes(self) -> Floats:
        """The mean semi-major axes at the time 0."""
        return self._planets.axes.copy()

    @property
    def plane(self) -> Floats:
        """The x, y and z axes of the theory's variables, as columns."""
        return self._derived.plane.copy()

    @property
    def mean_motions(self) -> Floats:
        """The rates of the mean longitudes at the time 0."""
        return self._flow.mean_motions.copy()

    @property
    def resonances(self) -> list[Vector]:
        """The multipliers of the mean longitudes in phi1, phi2, ..."""
        return list(self._planets.resonances)

    @property
    def commensurabilities(self) -> list[Commensurability]:
        """The strongest near-resonances that are not kept, the strongest first."""
        return list(self._derived.start.commensurabilities)

    @property
    def _planets(self) -> Planets:
        return self._derived.start.planets

    @cached_property
    def _equations(self) -> MeanEquations:
        return MeanEquations(self._planets, self._derived.parts, self._derived.is_planar)

    @cached_property
    def _flow(self) -> MeanFlow:
        d = self._derived
        return flow_of(self._equations, d.start.point, self._modes, d.tolerance)

    def _marked(self, f: ps.Series, degree: int) -> ps.Series:
        """No limit can say that harmonics, and higher orders in the masses, are left out."""
        return as_approximate(f.truncate(degree, self._equations.small))

    @cached_property
    def hamiltonian(self) -> ps.Series:
        """The mean Hamiltonian. With test particles it is theirs, per unit of mass."""
        equations = self._equations
        owners = [x for x in equations.hamiltonians if x != PLANETS] or [PLANETS]
        if owners == [PLANETS] or not self.resonances:
            parts = [equations.hamiltonians[x] for x in owners]
        else:
            parts = [equations.energy(x, self.mean_motions) for x in owners]
        return self._marked(total_in_most_bits(parts), self.degree)

    @property
    def coordinates(self) -> tuple[ps.Variable, ...]:
        """The coordinates of `hamiltonian`: each phi, Y and V."""
        return self._canonical(self._equations.angles, "YV")

    @property
    def momenta(self) -> tuple[ps.Variable, ...]:
        """The momenta of `hamiltonian`: each J, X and U."""
        return self._canonical(self._equations.actions, "XU")

    def _canonical(self, resonant: list[ps.Variable], names: str) -> tuple[ps.Variable, ...]:
        e, is_plain = self._equations, self.system.masses.all()
        own = [x for x, owner in zip(resonant, e.owners, strict=True) if is_plain or owner]
        moving = {*self.system.coordinates, *self.system.momenta}
        return (*own, *(x for x in e.small if x.name[0] in names and x in moving))

    @cached_property
    def equations(self) -> VariableDict[ps.Series]:
        """The rate of each X, Y, U and V, of each phi and J, and last of each mean longitude."""
        e = self._equations
        rates = [(x, self._marked(f, self.degree - (x in e.small))) for x, f in e.rates.items()]
        for j, v in self._planets.variables.items():
            rates.append((v.lam, self._marked(e.longitude_rate(j), self.degree)))
        return VariableDict(rates)

    @cached_property
    def integrals(self) -> list[ps.Series]:
        """The constant combinations of the Lambdas, and last the angular momentum about z.

        They are the planets'. With test particles, each has its own after those: its Lambda, or in
        a resonance the integral that holds if the planets' orbits are circles in the plane.
        """
        e, found = self._equations, []
        for owner in e.hamiltonians:
            bodies = e.bodies_of(owner)
            actions = [ps.variables(f"Lambda{j}") for j in bodies]
            deficit = ps.total(x**2 for x in e.small if int(x.name[1:]) in bodies) / 2
            shares = [tuple(k[j - 1] for j in bodies) for k in e.shares.tolist()]
            found += [combined(k, actions) for k in orthogonal(shares, len(bodies))]
            if owner == PLANETS:
                found.append(ps.total(actions) - deficit)
            for k in (k for k, x in zip(self.resonances, e.owners, strict=True) if x == owner != 0):
                found.append(sum(k) * actions[0] - k[owner - 1] * deficit)
        return found

    def collection(self) -> dict[str, ps.Series]:
        """Return the Hamiltonian and the equations by name, for `to_latex`, `to_code` or `ps.save`.

        >>> import algorithms as al, kepler_processor as kp
        >>> states = kp.state_from_elements(kp.Elements([1, 2.9], 0.05, 0, 0, [1, 3], 0))
        >>> system = kp.PlanetarySystem([1e-4, 1e-4])
        >>> list(al.secular_theory(system, *states, degree=2, planar=True).collection())
        ['hamiltonian', 'rate_X1', 'rate_X2', 'rate_Y1', 'rate_Y2', 'rate_lam1', 'rate_lam2']
        """
        return {"hamiltonian": self.hamiltonian} | {
            f"rate_{x}": f for x, f in self.equations.items()
        }

    def _repr_latex_(self) -> str:
        return notebook_equations({"hamiltonian": self.hamiltonian})

    def save(self, path: FilePath, *, format: SavedFormat | None = None) -> None:
        """Write the whole theory, periodic terms included, in any format of `poisson.save`."""
        _files.save_theory(self._derived, path, format)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read what `save` wrote."""
        return cls(_files.load_theory(path))

    @cached_property
    def _modes(self) -> list[LinearModes]:
        return list(linear_modes(self._planets, self._derived.parts))[: 2 - self._derived.is_planar]

    @property
    def eccentricity_modes(self) -> Floats:
        """The share of each planet (row) in each mode (column) of the linear secular equations."""
        return self._modes[0].vectors.copy()

    @property
    def inclination_modes(self) -> Floats:
        """The same for the inclinations. A planar theory has none."""
        return self._modes[1].vectors.copy() if self._modes[1:] else np.zeros((len(self.axes), 0))

    @cached_property
    def _measured(self) -> Measured:
        found = measured_frequencies(self._flow, self._modes, sample_times(self._flow, self._modes))
        for letter, values, drift in zip("gs", *found, strict=True):
            if len(unsteady := np.flatnonzero(np.abs(drift) > _LARGEST_DRIFT * np.abs(values))):
                j = unsteady[np.abs(drift / np.where(values, values, 1))[unsteady].argmax()]
                warn(
                    f"{letter}{j + 1} = {values[j]:.6g} changes by {abs(drift[j]):.2g} while it "
                    "is measured; the motion is chaotic, or near a secular resonance"
                )
        return found

    @property
    def perihelion_frequencies(self) -> Floats:
        """The frequencies g at the system's own amplitudes, in the order of the modes."""
        return self._measured.frequencies.perihelion.copy()

    @property
    def node_frequencies(self) -> Floats:
        """The frequencies s. That of the invariable plane is 0, unless J2 or the like acts."""
        return self._measured.frequencies.node.copy()

    @cached_property
    def last_degree(self) -> Frequencies:
        """What the last degree of the Hamiltonian added to each g and s."""
        own, lower = self._measured.frequencies, self._derived.degree_before_last
        if lower < 2:
            return Frequencies(*(x.copy() for x in own))
        times = sample_times(self._flow, self._modes)
        less = measured_frequencies(self._through(lower)._flow, self._modes, times).frequencies
        return Frequencies(*(a - b for a, b in zip(own, less, strict=True)))

    def truncated(self, degree: int) -> Self:
        """Return the theory with its Hamiltonian cut at a lower degree, to judge any result by.

        >>> import algorithms as al, kepler_processor as kp
        >>> states = kp.state_from_elements(kp.Elements([0.63, 1], [0.1, 0], 0, 0, 0, [0, 0.1]))
        >>> system, kept = kp.PlanetarySystem([0, 1e-4]), {(1, 2): (2, 1)}
        >>> theory = al.secular_theory(system, *states, resonances=kept, planar=True)
        >>> (theory.truncated(4).libration_periods / theory.libration_periods).round(2)
        array([1.01])
        """
        least = max([2, *(abs(sum(k)) for k in self.resonances)])
        return self._through(whole_number(degree, "the degree", least=least, most=self.degree))

    def _through(self, last: int) -> Self:
        small = [z for v in self._planets.variables.values() for z in v[2:]]
        parts = {
            x: f.truncate(last, small).without_limits() for x, f in self._derived.parts.items()
        }
        return type(self)(replace(self._derived, degree=last, parts=parts))

    def variables(self, times: Reals = 0.0) -> dict[str, float | Floats]:
        """Return the mean variables at these times, by name, for the theory's series."""
        states, points = self._flow.solution(real_array(times, "the times"))
        named = self._planets.values_of(points) | dict(self._equations.named(states))
        return {name: x if x.ndim else float(x) for name, x in named.items()}

    def states(self, times: Reals) -> States:
        """Return the positions and velocities, as [time, planet, axis].

        They are relative to the central body. The short-period terms are restored, through the
        first order in the masses.
        """
        return self._states_of(self._flow.solution(real_array(times, "the times"))[1])

    def elements(self, times: Reals, *, mean: bool = False) -> kp.Elements:
        """Return the osculating elements, or the mean ones, each as [time, planet].

        They are those of the ellipses in the system's frame, as in `PlanetarySystem`.
        """
        return self._elements_of(self._flow.solution(real_array(times, "the times"))[1], mean)

    def _states_of(self, points: Point, is_mean: bool = False) -> States:
        points = points if is_mean else self._derived.start.periodic.restored(points)
        r, v = self._planets.states_of(points)
        return r @ self._derived.plane.T, v @ self._derived.plane.T

    def _elements_of(self, points: Point, is_mean: bool = True) -> kp.Elements:
        return self._ellipses(*self._states_of(points, is_mean))

    def _ellipses(self, positions: Floats, velocities: Floats) -> kp.Elements:
        p = self._planets.point_of(self.system.from_states(positions, velocities))
        e, node, varpi = eccentricities(p), np.angle(p.y), np.angle(p.x)
        sine = np.abs(p.y) / (2 * np.sqrt((1 + p.delta) * np.sqrt(1 - e**2)))  # of i/2
        angles = (x % math.tau for x in (node, varpi - node, p.lam - varpi))
        return kp.Elements(
            self.axes * (1 + p.delta) ** 2, e, 2 * np.arcsin(np.minimum(sine, 1)), *angles
        )

    @cached_property
    def _sections(self) -> list[Section]:
        if not self.resonances:
            raise ps.PoissonError("this theory keeps no resonance; derive one with resonances=")
        return [Section(self._flow, a) for a in range(len(self.resonances))]

    @cached_property
    def _librations(self) -> Librations:
        return measured_librations(self._flow, min(x.frequency for x in self._sections))

    @property
    def libration_periods(self) -> Floats:
        """The period of each resonance's libration in this system, or NaN if no angle librates."""
        return self._librations.periods.copy()

    @property
    def librations(self) -> list[Libration]:
        """How each critical angle with one pericentre moves, and then any other that librates."""
        return list(self._librations.angles)

    @property
    def widths(self) -> Floats:
        """Each resonance's half-width in k.n, over the outermost planet's k n.

        For two planets that is the relative half-width in the ratio of their periods. It is that of
        the terms in the eccentricities, and NaN if the system is too far from the resonance.
        """
        return np.array([x.portrait.half_width for x in self._sections])

    @cached_property
    def equilibria(self) -> list[Equilibrium]:
        """The equilibria in the plane, at the system's integrals. The stable ones come first."""
        assert self._sections
        return find_equilibria(self._flow, self._elements_of, self._states_of)

    def plot_elements(
        self,
        times: Reals,
        integration: "Simulation | States | None" = None,
        *,
        axes: "Sequence[Axes] | None" = None,
    ) -> "Sequence[Axes]":
        """Draw the mean eccentricities and inclinations on two axes, and return those.

        `integration` is drawn beside them. It is the positions and velocities at the same times, or
        a REBOUND simulation at the time 0, of which a copy is run with its own settings.
        """
        t = real_array(times, "the times")
        if t.ndim != 1 or not len(t):
            raise ps.PoissonError(f"the times of a plot are a list, not {times!r}")
        other = None
        if integration is not None:
            other = self._ellipses(*_plots.integrated_states(integration, len(self.axes), t))
        return _plots.draw_elements(t, self.elements(t, mean=True), other, axes)

    def plot_resonance(self, number: int = 1, *, axes: "Axes | None" = None) -> "Axes":
        """Draw the phase portrait of a resonance, counted from 1, with the system's own path."""
        a = whole_number(number, "the resonance's number", least=1, most=len(self._sections)) - 1
        section, title = self._sections[a], resonance_name(self.resonances[a])
        path = section.coordinates(self._librations.states)
        first = next(x for x in critical_angles(self._equations) if x.of_resonances[a])
        # For two bodies with mass, the pericentre is that of a mix of their eccentricities.
        angle = "about " * bool(first.of_pericentres.any() and not self._equations.owners[a])
        angle += str(first.series(self._equations))
        return _plots.draw_portrait(section.portrait, path, "T" + title[1:], angle, axes)


def secular_theory(
    system: kp.PlanetarySystem,
    positions: Reals,
    velocities: Reals,
    *,
    degree: int = 6,
    mass_order: int = 2,
    resonances: Mapping[tuple[int, ...], Sequence[int]] | Combinations | None = None,
    tolerance: Real = 1e-5,
    planar: bool = False,
    light_speed: Real | None = None,
    J2: Real | None = None,
    radius: Real | None = None,
    precession: Mapping[int, Reals] | None = None,
    potentials: Mapping[int, SeriesLike] | None = None,
    checkpoint: Folder = None,
) -> SecularTheory:
    """Derive the long-term motion of planets, from their states relative to the central body.

    The Hamiltonian is averaged over the mean longitudes, through `degree` in the eccentricities and
    inclinations and through `mass_order` 1 or 2. With N for its periodic terms and chi for their
    integral over the time, the second order is the mean of {N, chi}/2. It is expanded about the
    mean axes, and its divisors hold the true mean motions.

    `resonances` are kept, such as {(1, 2): (3, 2)} for 3 lam2 - 2 lam1, or {(1, 2, 3): (1, -3, 2)}.
    Inside one that is not kept, the call refuses. A harmonic is dropped if it moves no planet by
    `tolerance` times the perturbing mass ratio. `planar` and the further terms are those of
    `PlanetarySystem.expansion`. Each finished part is written to the folder `checkpoint`, and a
    later call goes on from there.

    >>> import algorithms as al, kepler_processor as kp
    >>> states = kp.state_from_elements(kp.Elements([1, 1.31], 0.03, 0, 0, [0, 3.1], [0, 3.2]))
    >>> system, kept = kp.PlanetarySystem([1e-5, 1e-5]), {(1, 2): (3, 2)}
    >>> theory = al.secular_theory(system, *states, degree=4, resonances=kept, planar=True)
    >>> theory.libration_periods.round(-1)
    array([1640.])
    """
    options = {"planar": planar, "light_speed": light_speed, "J2": J2, "radius": radius}
    further = {"precession": precession, "potentials": potentials}
    problem = read_problem(
        system, positions, velocities, degree, mass_order, tolerance, resonances, options | further
    )
    identity = problem.identity() if checkpoint is not None else {}
    stages = Checkpoint.open(checkpoint, "secular_theory", **identity)
    lists = stages.stage("mean-variables", lambda: _files.start_as_lists(mean_start(problem)))
    start = _files.start_from_lists(system, problem.planets.resonances, lists)
    parts = mean_hamiltonian(problem, start, stages)
    settings = problem.degree, problem.mass_order, problem.tolerance, bool(planar)
    derived = Derived(*settings, problem.plane, start, parts)
    warn_of_limits(derived)
    return SecularTheory(derived)
