"""The general planetary theory, as users meet it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

import poisson as ps
from algorithms._arguments import VariableDict
from algorithms._checkpoints import NO_CHECKPOINT, Checkpoint, Folder
from algorithms.planetary import _files, _reading
from algorithms.planetary._bodies import Body, Solution, unmarked
from algorithms.planetary._convergence import warn_of_moon
from algorithms.planetary._derivation import (
    Settings,
    as_saved,
    derive,
    is_displaced,
    open_checkpoint,
)
from algorithms.planetary._fit import fitted
from algorithms.planetary._motion import PlanetaryMotion
from algorithms.planetary._real_series import real_series
from algorithms.planetary._secular import SecularSystem
from algorithms.planetary._system import States, semi_major_axes
from poisson.internal.algebra import as_approximate, with_limit
from poisson.internal.arguments import real_array, real_number
from poisson.internal.types import Floats
from poisson.internal.work import warn

Method = Literal["birkhoff", "taylor"]


def planetary_theory(
    masses: Any,
    mean_motions: Any,
    degree: int = 1,
    mass_order: int = 1,
    *,
    mu: float = 1,
    orbits: Any = None,
    tolerance: float = 1e-6,
    checkpoint: Folder = None,
) -> "PlanetaryTheory":
    """Derive the heliocentric motion of planets 1, 2, ... as purely trigonometric series.

    With n^2 a^3 = mu (1 + m), each planet has x + iy = a (1 - p) exp(i lam) and z = a w. The series
    p and w hold the mean longitudes, and through `degree` the slow variables, which are nearly
    alpha = e exp(-i varpi) and beta = -i sin(i/2) exp(-i Omega). Masses are in units of the central
    one, and may be zero. Frequencies come in the unit of the mean motions.

    `orbits` gives for each planet None, to start from a circle, or (e, i, Omega, varpi), to start
    from that ellipse. A term is dropped if it is below `tolerance` times the typical size of the
    highest order kept, with alpha and beta at 0.1.

    Each finished order is written to the folder `checkpoint`, and a later call goes on from there.
    `with_minor_planet`, `with_moon` and `fit` may be given the same folder.

    >>> import algorithms as al
    >>> theory = al.planetary_theory([1 / 1047.35, 1 / 3497.9], [30.349, 12.221])  # degrees a year
    >>> (3600 * theory.perihelion_frequencies).round(2)
    array([ 3.49, 22.16])
    """
    settings = _reading.read_settings(degree, mass_order, mu, tolerance)
    planets = _reading.read_planets(masses, mean_motions, orbits)
    return PlanetaryTheory(settings, derive(settings, planets, checkpoint=checkpoint))


@dataclass(frozen=True, eq=False, repr=False)
class PlanetaryTheory:
    """The result of `planetary_theory`. Its tuples and arrays have an entry for each body.

    >>> import algorithms as al
    >>> al.planetary_theory([0], [1]).p[0]
    -alpha1*exp(1j*lam1)/2 + 3*alpha_bar1*exp(1j*(-lam1))/2 + O(...^2)
    """

    _settings: Settings
    _solutions: tuple[Solution, ...]
    _fit: tuple[Checkpoint, int] = (NO_CHECKPOINT, 0)  # a fit's folder, and its corrections so far

    def __repr__(self) -> str:
        terms = sum(map(len, (*self.p, *self.w)))
        return (
            f"<PlanetaryTheory of {len(self._solutions)} bodies, degree {self.degree}, "
            f"order {self.mass_order} in the masses, {terms} terms>"
        )

    @property
    def degree(self) -> int:
        """The highest degree in the slow variables."""
        return self._settings.degree

    @property
    def mass_order(self) -> int:
        """The highest order in the planets' masses."""
        return self._settings.mass_order

    @property
    def masses(self) -> Floats:
        """In units of the central mass; 0 for a moon, which is part of its planet's."""
        return np.array([body.mass for body in self._bodies])

    @property
    def mean_motions(self) -> Floats:
        """The rates of the mean longitudes on the intermediate orbit."""
        return np.array([body.mean_motion for body in self._bodies])

    @property
    def axes(self) -> Floats:
        """The units a of the series, by Kepler's third law; 1 for the moon of a massless planet."""
        return semi_major_axes(self._settings.mu, self._bodies)

    @cached_property
    def p(self) -> tuple[ps.Series, ...]:
        """The complex series in x + iy = a (1 - p) exp(i lam)."""
        return tuple(self._shown(1 - s.state[0] / s.body.phase, s.body) for s in self._solutions)

    @cached_property
    def w(self) -> tuple[ps.Series, ...]:
        """The real series in z = a w."""
        return tuple(self._shown(s.state[1], s.body) for s in self._solutions)

    @property
    def intermediate_orbit(self) -> tuple[ps.Series, ...]:
        """p with every alpha and beta zero; about circles, a plane quasi-periodic motion."""
        slow = [x for body in self._bodies for x in body.slow]
        return tuple(p.without_limits().homogeneous_part(0, *slow) for p in self.p)

    @property
    def secular_system(self) -> dict[Any, ps.Series]:
        """The rates of every alpha, beta and mean longitude, which hold only the slow variables."""
        secular, bodies = self._secular, self._bodies
        longitudes = [f + body.mean_motion for f, body in zip(secular.drifts, bodies, strict=True)]
        return VariableDict(
            (x, self._shown(f, body))
            for x, f, body in zip(
                [*secular.variables, *(body.longitude for body in bodies)],
                [*secular.rates, *longitudes],
                bodies * 3,
                strict=True,
            )
        )

    @property
    def perihelion_frequencies(self) -> Floats:
        """The frequencies g of the linear secular system, by rising size."""
        return self._secular.modes[0].frequencies.copy()

    @property
    def node_frequencies(self) -> Floats:
        """The frequencies s of the linear secular system, by rising size; the first is zero."""
        return self._secular.modes[1].frequencies.copy()

    def with_minor_planet(
        self, mean_motion: float, *, orbit: Any = None, checkpoint: Folder = None
    ) -> "PlanetaryTheory":
        """Add a body of no mass, about a circle or the ellipse (e, i, Omega, varpi).

        >>> import algorithms as al
        >>> al.planetary_theory([1e-3], [1]).with_minor_planet(2.7).perihelion_frequencies.round(6)
        array([0.      , 0.000...])
        """
        n, ellipse = _reading.read_mean_motion(mean_motion), _reading.read_ellipse(orbit)
        return self._with(Body(len(self._solutions) + 1, 0.0, n, ellipse), checkpoint)

    def with_moon(
        self,
        planet: int,
        mean_motion: float,
        *,
        order: int = 8,
        mass_ratio: float = 0,
        legendre_degree: int = 4,
        checkpoint: Folder = None,
    ) -> "PlanetaryTheory":
        """Add a moon of the planet with this number, counted from 1, in coordinates centred on it.

        `order` is that in the tides of the Sun and the other planets, which hold the Legendre
        polynomials through `legendre_degree`. The planet's mass and path stand for those of the
        pair, and `mass_ratio` is the moon's mass over the planet's own. A massless planet gives
        Hill's problem.

        >>> import algorithms as al
        >>> hill = al.planetary_theory([0], [0.0748013]).with_moon(1, 1)
        >>> hill.perihelion_frequencies.round(6)
        array([0.      , 0.008572])
        """
        options = order, mass_ratio, legendre_degree
        moon = _reading.read_moon(self._bodies, planet, mean_motion, *options)
        warn_of_moon(moon, self._bodies)
        return self._with(moon, checkpoint)

    def motion(
        self, longitudes: Any, alpha: Any = None, beta: Any = None, *, method: Method | None = None
    ) -> PlanetaryMotion:
        """Return the motion with these mean longitudes and slow variables at the time 0.

        The secular system is solved by Birkhoff's method, which keeps the motion trigonometric, or
        by Taylor steps, which also serve at a secular resonance and are the default for ellipses.

        >>> import algorithms as al
        >>> al.planetary_theory([0], [1], 7).motion([0], [0.01]).position(0).round(9)
        array([[0.98999..., 0.        , 0.        ]])
        """
        count = len(self._solutions)
        start = _reading.per_body(real_array(longitudes, "the longitudes"), count, "the longitudes")
        alpha, beta = [
            _reading.complex_per_body(x, count, name)
            for x, name in ((alpha, "alpha"), (beta, "beta"))
        ]
        return PlanetaryMotion(self, start.copy(), alpha, beta, self._method(method))

    def fit(
        self,
        positions: Any,
        velocities: Any,
        *,
        arc: float | None = None,
        method: Method | None = None,
        checkpoint: Folder = None,
    ) -> PlanetaryMotion:
        """Return the motion that has these states, one row for each body, at the time 0.

        The mean motions are corrected too, so the series are derived again several times. The
        result's `theory` holds the last of them. What the series lack at that one time goes into
        the mean motions, and grows along the orbits. With `arc`, the states are integrated
        numerically to that time, and the longitudes and mean motions are fitted over the whole arc.

        >>> import algorithms as al
        >>> motion = al.planetary_theory([0], [1]).fit([[4, 0, 0]], [[0, 0.5, 0]])
        >>> motion.theory.mean_motions
        array([0.125])
        """
        r, v = (
            _reading.per_body(real_array(x, name), len(self._solutions), name, 3)
            for x, name in ((positions, "the positions"), (velocities, "the velocities"))
        )
        end = None if arc is None else real_number(arc, "the arc", "other than 0", lambda t: t != 0)
        chosen, stages = self._method(method), NO_CHECKPOINT
        if checkpoint is not None:
            massive = [body for body in self._bodies if body.mass]
            shared = open_checkpoint(checkpoint, "planetary_theory", self._settings, massive)
            given = {"positions": r, "velocities": v, "arc": end, "secular method": chosen}
            folder = shared.subfolder("fit")
            stages = open_checkpoint(folder, "fit", self._settings, self._bodies, **given)
        start = self if self._fit == (stages, 0) else replace(self, _fit=(stages, 0))
        motion = fitted(start, r, v, end, chosen)
        if self.degree < self.mass_order and any(self.masses) and len(self.masses) > 1:
            warn(
                "the planets give one another eccentricities of the size of their masses, so at "
                f"the degree {self.degree} the motion is right only to that order in the masses, "
                f"not to the order {self.mass_order}; raise the degree"
            )
        return motion

    def collection(self) -> dict[str, ps.Series]:
        """Return real series by name, for `poisson.to_latex` and `poisson.to_code`.

        With alpha = k - i h and beta = -(p + i q)/2, they are the coordinates x1, y1, z1, ... in
        the units of `mu`, and rate_lam1, rate_k1, rate_h1, rate_q1, rate_p1, ...

        >>> import algorithms as al
        >>> al.planetary_theory([0], [1]).collection()["z1"]
        -1.0*p1*cos(lam1) + 1.0*q1*sin(lam1) + O((h1, k1, p1, q1)^2)
        """
        return real_series(self._bodies, self.axes, self.p, self.w, self.secular_system)

    def save(self, path: Any) -> None:
        """Write the theory in the format that `poisson.save` picks for this path."""
        ps.save(self._entries(), path)

    @classmethod
    def load(cls, path: Any) -> Self:
        """Read a theory that its own `save`, or that of a `PlanetaryMotion`, wrote."""
        with _files.entries_in(path) as entries:
            return cls(*_files.from_entries(entries))

    @property
    def _bodies(self) -> list[Body]:
        return [s.body for s in self._solutions]

    @cached_property
    def _secular(self) -> SecularSystem:
        return SecularSystem(self._solutions, self.degree)

    @cached_property
    def _states(self) -> States:
        return States(self._solutions)

    def _entries(self) -> dict[str, ps.Series]:
        return _files.as_entries(self._settings, self._solutions)

    def _with(self, body: Body, checkpoint: Folder) -> "PlanetaryTheory":
        solutions = derive(self._settings, [*self._bodies, body], self._solutions, checkpoint)
        return PlanetaryTheory(self._settings, solutions)

    def _for(self, bodies: list[Body]) -> "PlanetaryTheory":
        """Derive the series again, as the next correction of a fit."""
        stages, count = self._fit[0], self._fit[1] + 1
        folder = stages.subfolder(f"correction-{count}")
        bodies, folder = as_saved(bodies, folder)
        solutions = derive(self._settings, bodies, checkpoint=folder)
        return PlanetaryTheory(self._settings, solutions, (stages, count))

    def _method(self, method: Any) -> Method:
        if method is None:
            return "taylor" if any(body.ellipse for body in self._bodies) else "birkhoff"
        if method not in ("birkhoff", "taylor"):
            raise ps.PoissonError(f"the method is 'birkhoff' or 'taylor', not {method!r}")
        if method == "birkhoff":
            self._secular.require_equilibrium()
        return method  # type: ignore[no-any-return]

    def _shown(self, f: ps.Series, body: Body) -> ps.Series:
        """Add up the orders in the masses, and declare the limit in the slow variables."""
        sources = [x for x in self._bodies if body.depends_on(x)]
        steady = [x for x in sources if not is_displaced(x, sources)]
        f, has_perturber = unmarked(f), len(sources) > 1
        for group, order in (
            (steady, self.degree),
            (sources, self.degree + self.mass_order * has_perturber),
        ):
            if group and (group is steady or steady != sources):
                f = with_limit(f, order + 1, {x: 1 for other in group for x in other.slow})
        return as_approximate(f) if has_perturber else f
