"""Two-body motion in closed form and as series, and the special functions that go with it."""

from kepler_processor._elliptic import (
    anomaly_difference,
    eccentric_minus_mean,
    equation_of_centre,
    radius_cos,
    radius_power,
    radius_sin,
    speed_power,
)
from kepler_processor._hansen import hansen, hansen_closed_form, hansen_table, newcomb
from kepler_processor._hansen_values import hansen_value
from kepler_processor._inclination import (
    generalised_inclination,
    generalised_inclination_value,
    kaula_eccentricity,
    kaula_eccentricity_value,
    kaula_inclination,
    kaula_value,
)
from kepler_processor._laplace import laplace_coefficient, laplace_series, laplace_symbol
from kepler_processor._orbit import Orbit, mutual_cosine
from kepler_processor._polynomials import chebyshev, gegenbauer, legendre
from kepler_processor._taylor import fg_derivatives, fg_series, pericentre_series
from kepler_processor._two_body import (
    Elements,
    elements_from_state,
    solve_kepler,
    state_from_elements,
)

__all__ = [
    "Elements",
    "Orbit",
    "anomaly_difference",
    "chebyshev",
    "eccentric_minus_mean",
    "elements_from_state",
    "equation_of_centre",
    "fg_derivatives",
    "fg_series",
    "gegenbauer",
    "generalised_inclination",
    "generalised_inclination_value",
    "hansen",
    "hansen_closed_form",
    "hansen_table",
    "hansen_value",
    "kaula_eccentricity",
    "kaula_eccentricity_value",
    "kaula_inclination",
    "kaula_value",
    "laplace_coefficient",
    "laplace_series",
    "laplace_symbol",
    "legendre",
    "mutual_cosine",
    "newcomb",
    "pericentre_series",
    "radius_cos",
    "radius_power",
    "radius_sin",
    "solve_kepler",
    "speed_power",
    "state_from_elements",
]
