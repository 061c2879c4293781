"""Two-body motion in closed form and as series, its special functions, and disturbing functions."""

from kepler_processor.disturbing._gauss import gauss_equations
from kepler_processor.disturbing._harmonics import solid_harmonic_gradients, solid_harmonics
from kepler_processor.disturbing._icgem import read_icgem
from kepler_processor.disturbing._lagrange import first_order_perturbations, lagrange_equations
from kepler_processor.disturbing._planetary import direct_part, indirect_part
from kepler_processor.disturbing._routes import (
    crossing_expansion,
    departure_expansion,
    distance_power,
    legendre_expansion,
)
from kepler_processor.disturbing._satellite import geopotential, third_body
from kepler_processor.disturbing._selections import disturbing_function, disturbing_terms
from kepler_processor.orbits._convergence import DivergenceWarning
from kepler_processor.orbits._elliptic import (
    anomaly_difference,
    eccentric_minus_mean,
    equation_of_centre,
    radius_cos,
    radius_power,
    radius_sin,
    speed_power,
)
from kepler_processor.orbits._orbit import Orbit, mutual_cosine
from kepler_processor.orbits._taylor import fg_derivatives, fg_series, pericentre_series
from kepler_processor.orbits._two_body import (
    Elements,
    elements_from_state,
    solve_kepler,
    state_from_elements,
)
from kepler_processor.special import _bessel  # noqa: F401  (it registers "bessel_i")
from kepler_processor.special._hansen import hansen, hansen_closed_form, hansen_table, newcomb
from kepler_processor.special._hansen_values import hansen_value
from kepler_processor.special._inclination import (
    generalised_inclination,
    generalised_inclination_value,
    kaula_eccentricity,
    kaula_eccentricity_value,
    kaula_inclination,
    kaula_value,
)
from kepler_processor.special._laplace import laplace_coefficient, laplace_series, laplace_symbol
from kepler_processor.special._polynomials import chebyshev, gegenbauer, legendre
from kepler_processor.systems._system import PlanetarySystem

__all__ = [
    "DivergenceWarning",
    "Elements",
    "Orbit",
    "PlanetarySystem",
    "anomaly_difference",
    "chebyshev",
    "crossing_expansion",
    "departure_expansion",
    "direct_part",
    "distance_power",
    "disturbing_function",
    "disturbing_terms",
    "eccentric_minus_mean",
    "elements_from_state",
    "equation_of_centre",
    "fg_derivatives",
    "fg_series",
    "first_order_perturbations",
    "gauss_equations",
    "gegenbauer",
    "generalised_inclination",
    "generalised_inclination_value",
    "geopotential",
    "hansen",
    "hansen_closed_form",
    "hansen_table",
    "hansen_value",
    "indirect_part",
    "kaula_eccentricity",
    "kaula_eccentricity_value",
    "kaula_inclination",
    "kaula_value",
    "lagrange_equations",
    "laplace_coefficient",
    "laplace_series",
    "laplace_symbol",
    "legendre",
    "legendre_expansion",
    "mutual_cosine",
    "newcomb",
    "pericentre_series",
    "radius_cos",
    "radius_power",
    "radius_sin",
    "read_icgem",
    "solid_harmonic_gradients",
    "solid_harmonics",
    "solve_kepler",
    "speed_power",
    "state_from_elements",
    "third_body",
]
