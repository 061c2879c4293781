"""Reading the description of a planetary system."""

import math
from typing import Any

import numpy as np

import poisson as ps
from algorithms import _bounds
from algorithms._arguments import (
    is_collection,
    positive_number,
    read_eccentricity,
    read_masses,
    read_relative_tolerance,
)
from algorithms.planetary._bodies import Body, Moon
from algorithms.planetary._derivation import Settings
from algorithms.planetary._reference import Ellipse
from poisson.internal.arguments import positive_array, real_array, real_number, whole_number
from poisson.internal.types import Floats


def read_settings(degree: object, mass_order: object, mu: object, tolerance: object) -> Settings:
    return Settings(
        whole_number(degree, "the degree", least=1, most=_bounds.PLANETARY_DEGREE),
        whole_number(mass_order, "the order in the masses", least=1, most=_bounds.MASS_ORDER),
        positive_number(mu, "mu"),
        read_relative_tolerance(tolerance),
    )


def read_planets(masses: object, mean_motions: object, orbits: Any, first: int = 1) -> list[Body]:
    m = read_masses(masses)
    n = real_per_body(positive_array(mean_motions, "the mean motions"), "the mean motions", len(m))
    orbits = [None] * len(m) if orbits is None else orbits
    if not (is_collection(orbits) and hasattr(orbits, "__len__")) or len(orbits) != len(m):
        raise ps.PoissonError(
            f"the orbits must be a list of {len(m)}, each None or (e, i, Omega, varpi)"
        )
    return [
        Body(first + j, float(m[j]), float(n[j]), read_ellipse(orbit))
        for j, orbit in enumerate(orbits)
    ]


def read_ellipse(orbit: object) -> Ellipse | None:
    if orbit is None:
        return None
    elements = real_array(orbit, "an orbit")
    if elements.shape != (4,):
        raise ps.PoissonError(f"an orbit is (e, i, Omega, varpi), not {orbit!r}")
    read_eccentricity(elements[0])
    rule = "in radians, from 0 to below pi"
    real_number(elements[1], "the inclination", rule, lambda i: (i >= 0) & (i < math.pi))
    return Ellipse(*elements.tolist())


def read_moon(
    bodies: list[Body],
    planet: object,
    mean_motion: object,
    order: object,
    mass_ratio: object,
    legendre_degree: object,
) -> Body:
    label = whole_number(planet, "the planet", most=_bounds.BODIES)
    n = positive_number(mean_motion, "the mean motion")
    planets = [body.label for body in bodies if not body.moon]
    if label not in planets:
        raise ps.PoissonError(f"the planet must be one of {planets}, not {label}")
    if any(body.ellipse and (body.mass or body.label == label) for body in bodies):
        raise ps.PoissonError("a moon needs a theory of its planets that starts from circles")
    if (ratio := bodies[label - 1].mean_motion / n) > 0.2:
        raise ps.PoissonError(
            f"the planet's mean motion is {ratio:.3g} of the moon's, but past 0.2 the Sun's tide "
            "is no small perturbation"
        )
    moon = Moon(
        label,
        whole_number(order, "the order", least=1, most=_bounds.LUNAR_ORDER),
        real_number(mass_ratio, "the mass ratio", "from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
        whole_number(legendre_degree, "the Legendre degree", least=2, most=_bounds.LEGENDRE_DEGREE),
    )
    return Body(len(bodies) + 1, 0.0, n, None, moon)


def real_per_body(given: object, what: str, *shape: int) -> Floats:
    array = real_array(given, what)
    if array.shape != shape:
        raise ps.PoissonError(f"{what} must have the shape {shape}, by body, not {array.shape}")
    return array


def complex_per_body(given: Any, what: str, count: int) -> Any:
    if given is None:
        return np.zeros(count, dtype=complex)
    try:
        if np.asarray(given).dtype.kind in "SU":
            raise TypeError
        numbers = np.array(given, dtype=complex)
    except (TypeError, ValueError):
        raise ps.PoissonError(f"{what} must be complex numbers, not {given!r}") from None
    real_per_body(abs(numbers), what, count)
    return numbers
