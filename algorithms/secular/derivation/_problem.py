"""What a secular theory is asked to do, read and checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

import kepler_processor as kp
import poisson as ps
from algorithms import _bounds
from algorithms._arguments import read_relative_tolerance
from algorithms._ellipses import ellipse_of, plane_normal_to
from algorithms.secular.derivation._planets import Planets, Point, resonance_name
from poisson.internal.arguments import real_array, whole_number
from poisson.internal.lattices import Vector, completed, orthogonal
from poisson.internal.types import Floats

LAPLACE_LIMIT = 0.6627
_FARTHEST = 0.3  # the rate of a kept resonance, over its largest term
_LARGEST_MASS = 0.1  # over the central one


@dataclass(frozen=True, eq=False)
class Problem:
    """`planets` is about the osculating axes, and `plane` has the theory's axes as columns."""

    planets: Planets
    states: tuple[Floats, Floats]
    start: Point
    plane: Floats
    degree: int
    mass_order: int
    tolerance: float
    options: Mapping[str, Any]

    def expansion(self, planets: Planets, degree: int, action_degree: int) -> Any:
        return planets.system.expansion(
            planets.axes,
            degree,
            resonances=planets.resonances,
            action_degree=action_degree,
            **self.options,
        )

    def identity(self) -> dict[str, object]:
        """Return all that the result depends on, for a checkpoint."""
        system, groups = self.planets.system, self.expansion(self.planets, 2, 0).groups
        return {
            "frame": system.frame,
            "constants": [system.G, system.central_mass, *system.masses],
            "start": self.states,
            "resonances": self.planets.resonances,
            "settings": [self.degree, self.mass_order, self.tolerance, int(self.options["planar"])],
            "further terms": [self._further_terms(j) for (j, *others) in groups if not others],
        }

    def _further_terms(self, j: int) -> ps.Series:
        last = self.degree + 1
        return ps.Series(self.expansion(self.planets, last, 2).terms([j], harmonic=last))


def read_problem(
    system: kp.PlanetarySystem,
    positions: object,
    velocities: object,
    degree: int,
    mass_order: int,
    tolerance: object,
    resonances: Any,
    options: Mapping[str, Any],
) -> Problem:
    if not isinstance(system, kp.PlanetarySystem):
        raise ps.PoissonError(f"the system must be a PlanetarySystem, not {system!r}")
    m, count = system.masses, len(system.masses)
    whole_number(count, "the number of planets", most=_bounds.SECULAR_PLANETS)
    degree = whole_number(degree, "the degree", least=2, most=_bounds.SECULAR_DEGREE)
    mass_order = whole_number(mass_order, "the order in the masses", least=1, most=2)
    if m.max() > _LARGEST_MASS * system.central_mass:
        raise ps.PoissonError(
            f"planet {m.argmax() + 1} has {m.max() / system.central_mass:.2g} of the central mass, "
            f"and an expansion in the masses takes at most {_LARGEST_MASS}; are the units the same?"
        )
    r, v = real_array(positions, "the positions"), real_array(velocities, "the velocities")
    if not r.shape == v.shape == (count, 3):
        raise ps.PoissonError(f"give x, y and z of {count} planets, not {r.shape} and {v.shape}")
    axes = _axes_of(system, r, v)
    if (np.diff(axes) < 0).any():
        j = int((np.diff(axes) < 0).argmax()) + 1
        raise ps.PoissonError(
            f"list the planets from the innermost outward; planet {j} has the axis "
            f"{axes[j - 1]:.6g}, and planet {j + 1} has {axes[j]:.6g}"
        )
    probe = system.expansion(axes, 2, resonances=resonances, action_degree=0, **options)
    for k in (k for k in probe.resonances if abs(sum(k)) > degree):
        raise ps.PoissonError(
            f"{resonance_name(k)} has no term below the degree {abs(sum(k))}; raise the degree"
        )
    if mass_order == 1 and (of_three := [k for k in probe.resonances if np.count_nonzero(k) > 2]):
        raise ps.PoissonError(
            f"{resonance_name(of_three[0])} has no term of the first order in the masses; give "
            "mass_order=2"
        )
    plane = np.eye(3) if _has_own_plane(probe) else _invariable_plane(system, r, v)
    planets = Planets(system, axes, _basis(probe.resonances, system))
    for k in probe.resonances:
        terms = probe.mean_motions * k
        if abs(terms.sum()) > _FARTHEST * np.abs(terms).max():
            raise ps.PoissonError(
                f"the mean motions {probe.mean_motions} are far from {resonance_name(k)}; the "
                "planets count from 1, outward"
            )
    start = planets.point_of(system.from_states(r @ plane, v @ plane))
    _require_regular(planets, start)
    start = start._replace(y=0 * start.y) if options["planar"] else start
    return Problem(
        planets,
        (r, v),
        start,
        plane,
        degree,
        mass_order,
        read_relative_tolerance(tolerance),
        options,
    )


def _axes_of(system: kp.PlanetarySystem, r: Floats, v: Floats) -> Floats:
    for j, gm in enumerate(system.G * (system.central_mass + system.masses)):
        ellipse_of(r[j], v[j], gm, f"planet {j + 1}")
    values = system.from_states(r, v)
    actions = np.array([values[f"Lambda{j + 1}"] for j in range(len(r))])
    return np.asarray((actions / system.betas) ** 2 / system.mus)


def _has_own_plane(expansion: Any) -> bool:
    """Further terms that hold the inclination, as J2's do, refer to the plane z = 0."""
    alone = [j for j, *others in expansion.groups if not others]
    return any(expansion.terms([j]).degree(expansion.variables[j].y) > 0 for j in alone)


def _invariable_plane(system: kp.PlanetarySystem, r: Floats, v: Floats) -> Floats:
    """The inclinations are least on the plane normal to the angular momentum."""
    m = system.masses if system.masses.any() else np.ones(len(r))
    about_barycentre = v - system.masses @ v / (system.central_mass + system.masses.sum())
    pole = m @ np.cross(r, about_barycentre)
    axes = plane_normal_to(pole)
    # Turn back about the pole, so that the longitudes still count from near the x axis.
    node = math.atan2(axes[1, 0], axes[0, 0])
    cos, sin = math.cos(node), math.sin(node)
    return np.asarray(axes @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]))


def _basis(resonances: list[Vector], system: kp.PlanetarySystem) -> list[Vector]:
    """Return resonances of which every kept harmonic is a combination with whole coefficients."""
    count, is_particle = len(system.masses), system.masses == 0
    if not resonances:
        return []
    particles = np.array(resonances)[:, is_particle] != 0
    if (particles.sum(axis=0) > 1).any() or (particles.sum(axis=1) > 1).any():
        raise ps.PoissonError(
            "a resonance may hold one test particle, and a test particle may be in one resonance; "
            "list those among the planets themselves apart"
        )
    if completed(resonances, count) is not None:
        return resonances
    if particles.any():
        raise ps.PoissonError(
            f"a combination of {resonance_name(resonances[-1])} and the others has a common "
            "factor; list the resonances between neighbours"
        )
    whole = orthogonal(orthogonal(resonances, count), count)
    return list(system.expansion(np.arange(1.0, count + 1), 0, resonances=whole).resonances)


def eccentricities(point: Point) -> Floats:
    """With u = 1 - sqrt(1 - e^2), x x_bar is 2u (1 + delta)."""
    u = np.minimum(np.abs(point.x) ** 2 / (2 * (1 + point.delta)), 1)
    return np.asarray(np.sqrt(u * (2 - u)))


def _require_regular(planets: Planets, start: Point) -> None:
    e, a, tilt = eccentricities(start), planets.axes, np.abs(start.y)
    if e.max() >= LAPLACE_LIMIT:
        raise ps.PoissonError(
            f"planet {e.argmax() + 1} has the eccentricity {e.max():.3g}, past the Laplace limit "
            f"of {LAPLACE_LIMIT}, where the expansion diverges; ring_evolution takes any"
        )
    if tilt.max() > 1:
        raise ps.PoissonError(
            f"planet {tilt.argmax() + 1} is inclined by over 60 degrees to the plane of the "
            "theory, which expands about coplanar orbits; ring_evolution takes any inclination"
        )
    if pair := crossing_pair(planets, a, e):
        raise ps.PoissonError(
            f"the apocentre of planet {pair[0]} lies beyond the pericentre of planet {pair[1]}, so "
            "the expansion of their distance diverges"
        )


def crossing_pair(planets: Planets, a: Floats, e: Floats) -> tuple[int, int] | None:
    """Return two bodies whose distances from the centre overlap, in any of these elements."""
    for j, k in combinations(planets.numbers, 2):
        overlap = (a * (1 + e))[..., j - 1] >= (a * (1 - e))[..., k - 1]
        if overlap.any() and len(planets.particles_in((j, k))) < 2:
            return j, k
    return None
