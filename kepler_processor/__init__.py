"""Two-body motion as series in the eccentricity e and the mean anomaly M."""

from kepler_processor._elliptic import (
    eccentric_minus_mean,
    equation_of_centre,
    radius_cos,
    radius_power,
    radius_sin,
)
from kepler_processor._hansen import hansen, hansen_table, newcomb

__all__ = [
    "eccentric_minus_mean",
    "equation_of_centre",
    "hansen",
    "hansen_table",
    "newcomb",
    "radius_cos",
    "radius_power",
    "radius_sin",
]
