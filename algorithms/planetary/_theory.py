"""The general planetary theory and its motions, as users meet them (Brumberg, chapters 9 and 10).

Each body has x + iy = a (1 - p) exp(i lam) and z = a w, where p and w are series in the mean
longitudes and the slow variables. `_separation` derives them, and `_secular` solves for the slow
variables. A theory makes motions and a motion holds its theory, so both classes are here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

import poisson as ps
from algorithms._arguments import VariableDict, positive_number
from algorithms._checkpoints import NO_CHECKPOINT, Folder
from algorithms.planetary import _files, _reading
from algorithms.planetary._bodies import Body, unmarked
from algorithms.planetary._convergence import warn_of_moon
from algorithms.planetary._derivation import derive, is_displaced, open_checkpoint
from algorithms.planetary._fit import Fit
from algorithms.planetary._motion import Method, Motion
from algorithms.planetary._real_series import real_series
from algorithms.planetary._system import SolvedSystem
from poisson.internal.algebra import as_approximate, with_limit
from poisson.internal.arguments import real_number
from poisson.internal.display import ShownAsEquations
from poisson.internal.types import Floats, Numbers, Real, Reals
from poisson.internal.work import warn

_CONSTANTS = ("lam", "alpha", "beta")


def planetary_theory(
    masses: Reals,
    mean_motions: Reals,
    degree: int = 1,
    mass_order: int = 1,
    *,
    mu: Real = 1,
    orbits: Sequence[Reals | None] | Floats | None = None,
    tolerance: Real = 1e-6,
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
class PlanetaryTheory(SolvedSystem, ShownAsEquations):
    """The result of `planetary_theory`. Its tuples and arrays have an entry for each body.

    >>> import algorithms as al
    >>> al.planetary_theory([0], [1]).p[0]
    -alpha1*exp(1j*lam1)/2 + 3*alpha_bar1*exp(1j*(-lam1))/2 + O(...^2)
    """

    def __repr__(self) -> str:
        terms = sum(map(len, (*self.p, *self.w)))
        return (
            f"<PlanetaryTheory of {len(self._solutions)} bodies, degree {self.degree}, "
            f"order {self.mass_order} in the masses, {terms} terms>"
        )

    @cached_property
    def p(self) -> tuple[ps.Series, ...]:
        """The complex series in x + iy = a (1 - p) exp(i lam)."""
        return tuple(
            self._with_limits(1 - s.state[0] / s.body.phase, s.body) for s in self._solutions
        )

    @cached_property
    def w(self) -> tuple[ps.Series, ...]:
        """The real series in z = a w."""
        return tuple(self._with_limits(s.state[1], s.body) for s in self._solutions)

    @property
    def intermediate_orbit(self) -> tuple[ps.Series, ...]:
        """p with every alpha and beta zero; about circles, a plane quasi-periodic motion."""
        slow = [x for body in self._bodies for x in body.slow]
        return tuple(p.without_limits().homogeneous_part(0, *slow) for p in self.p)

    @property
    def secular_system(self) -> VariableDict[ps.Series]:
        """The rates of every alpha, beta and mean longitude, which hold only the slow variables."""
        secular, bodies = self._secular, self._bodies
        longitudes = [f + body.mean_motion for f, body in zip(secular.drifts, bodies, strict=True)]
        variables = *secular.variables, *(body.longitude for body in bodies)
        rates = map(self._with_limits, [*secular.rates, *longitudes], bodies * 3)
        return VariableDict(zip(variables, rates, strict=True))

    @property
    def perihelion_frequencies(self) -> Floats:
        """The frequencies g of the linear secular system, by rising size."""
        return self._secular.modes[0].frequencies.copy()

    @property
    def node_frequencies(self) -> Floats:
        """The frequencies s of the linear secular system, by rising size; the first is zero."""
        return self._secular.modes[1].frequencies.copy()

    def with_minor_planet(
        self, mean_motion: Real, *, orbit: Reals | None = None, checkpoint: Folder = None
    ) -> "PlanetaryTheory":
        """Add a body of no mass, about a circle or the ellipse (e, i, Omega, varpi).

        >>> import algorithms as al
        >>> al.planetary_theory([1e-3], [1]).with_minor_planet(2.7).perihelion_frequencies.round(6)
        array([0.      , 0.000...])
        """
        n, ellipse = positive_number(mean_motion, "the mean motion"), _reading.read_ellipse(orbit)
        return self._with(Body(len(self._solutions) + 1, 0.0, n, ellipse), checkpoint)

    def with_moon(
        self,
        planet: int,
        mean_motion: Real,
        *,
        order: int = 8,
        mass_ratio: Real = 0,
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
        self,
        longitudes: Reals,
        alpha: Numbers | None = None,
        beta: Numbers | None = None,
        *,
        method: Method | None = None,
    ) -> "PlanetaryMotion":
        """Return the motion with these mean longitudes and slow variables at the time 0.

        The secular system is solved by Birkhoff's method, which keeps the motion trigonometric, or
        by Taylor steps, which also serve at a secular resonance and are the default for ellipses.

        >>> import algorithms as al
        >>> al.planetary_theory([0], [1], 7).motion([0], [0.01]).position(0).round(9)
        array([[0.98999..., 0.        , 0.        ]])
        """
        count = len(self._solutions)
        start = _reading.real_per_body(longitudes, "the longitudes", count).copy()
        alpha = _reading.complex_per_body(alpha, "alpha", count)
        beta = _reading.complex_per_body(beta, "beta", count)
        return PlanetaryMotion(self, start, alpha, beta, self._method(method))

    def fit(
        self,
        positions: Reals,
        velocities: Reals,
        *,
        arc: Real | None = None,
        method: Method | None = None,
        checkpoint: Folder = None,
    ) -> "PlanetaryMotion":
        """Return the motion that has these states, one row for each body, at the time 0.

        The mean motions are corrected too, so the series are derived again several times. The
        result's `theory` holds the last of them. Truncation error at t = 0 biases the fitted mean
        motions, so the along-track error grows with time. With `arc`, the states are integrated
        numerically to that time, and the longitudes and mean motions are fitted over the whole arc.

        >>> import algorithms as al
        >>> motion = al.planetary_theory([0], [1]).fit([[4, 0, 0]], [[0, 0.5, 0]])
        >>> motion.theory.mean_motions
        array([0.125])
        """
        r = _reading.real_per_body(positions, "the positions", len(self._solutions), 3)
        v = _reading.real_per_body(velocities, "the velocities", len(self._solutions), 3)
        end = None if arc is None else real_number(arc, "the arc", "other than 0", lambda t: t != 0)
        chosen, stages = self._method(method), NO_CHECKPOINT
        if checkpoint is not None:
            massive = [body for body in self._bodies if body.mass]
            shared = open_checkpoint(checkpoint, "planetary_theory", self._settings, massive)
            given = {"positions": r, "velocities": v, "arc": end, "secular method": chosen}
            folder = shared.subfolder("fit")
            stages = open_checkpoint(folder, "fit", self._settings, self._bodies, **given)
        theory, constants = Fit(self, (r, v), end, chosen, stages).solve()
        motion = theory.motion(*constants, method=chosen)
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

    def save(self, path: _files.FilePath) -> None:
        """Write the theory in the format that `poisson.save` picks for this path."""
        ps.save(_files.as_entries(self._settings, self._solutions), path)

    @classmethod
    def load(cls, path: _files.FilePath) -> Self:
        """Read a theory that its own `save`, or that of a `PlanetaryMotion`, wrote."""
        with _files.entries_in(path) as entries:
            return cls(*_files.from_entries(entries))

    def _with(self, body: Body, checkpoint: Folder) -> "PlanetaryTheory":
        solutions = derive(self._settings, [*self._bodies, body], self._solutions, checkpoint)
        return PlanetaryTheory(self._settings, solutions)

    def _method(self, method: Method | None) -> Method:
        if method is None:
            return "taylor" if any(body.ellipse for body in self._bodies) else "birkhoff"
        if method not in ("birkhoff", "taylor"):
            raise ps.PoissonError(f"the method is 'birkhoff' or 'taylor', not {method!r}")
        if method == "birkhoff":
            self._secular.require_equilibrium()
        return method

    def _with_limits(self, f: ps.Series, body: Body) -> ps.Series:
        """Add up the orders in the masses, and declare the limit in the slow variables."""
        sources = [x for x in self._bodies if body.depends_on(x)]
        steady = [x for x in sources if not is_displaced(x, sources)]
        f, has_perturber = unmarked(f), len(sources) > 1
        limits = [(steady, self.degree)] if steady else []
        if steady != sources:
            limits.append((sources, self.degree + self.mass_order * has_perturber))
        for group, order in limits:
            f = with_limit(f, order + 1, {x: 1 for other in group for x in other.slow})
        return as_approximate(f) if has_perturber else f


@dataclass(frozen=True, eq=False)
class PlanetaryMotion(Motion):
    """One solution of a theory, from its `motion` or `fit`, with the constants at the time 0.

    `longitudes` holds each body's mean longitude then, and `alpha` and `beta` its slow variables.
    `method` is "birkhoff" or "taylor", the way in which the secular system is solved.

    >>> import algorithms as al
    >>> theory = al.planetary_theory([1e-3, 3e-4], [1, 0.29], degree=3)
    >>> motion = theory.motion([0, 2], alpha=[0.03, 0.02j])
    >>> motion.position([0, 100, 200]).shape
    (3, 2, 3)
    """

    theory: PlanetaryTheory

    def save(self, path: _files.FilePath) -> None:
        """Write the theory and the constants, in the format that `poisson.save` picks."""
        entries = _files.as_entries(self.theory._settings, self.theory._solutions)
        entries["by_taylor"] = ps.Series(int(self.method == "taylor"))
        for name, values in zip(_CONSTANTS, (self.longitudes, self.alpha, self.beta), strict=True):
            entries |= {f"initial_{name}{j + 1}": ps.Series(x) for j, x in enumerate(values)}
        ps.save(entries, path)

    @classmethod
    def load(cls, path: _files.FilePath) -> "PlanetaryMotion":
        """Read a motion that `save` wrote."""
        with _files.entries_in(path) as entries:
            theory = PlanetaryTheory(*_files.from_entries(entries))
            if "by_taylor" not in entries:
                raise ps.PoissonError("it has no constants; PlanetaryTheory.load reads it")
            longitudes, alpha, beta = (
                [complex(entries[f"initial_{name}{j + 1}"]) for j in range(len(theory.masses))]
                for name in _CONSTANTS
            )
            method: Method = "taylor" if entries["by_taylor"] else "birkhoff"
            return theory.motion(np.real(longitudes), alpha, beta, method=method)
