"""Reading the arguments of public calls, and shaping results like them."""

from poisson._base.arrays import (
    as_result,
    positive_array,
    real_array,
    real_number,
    together,
)
from poisson._base.numbers import rational_number, read_precision, whole_number
from poisson._base.turns import about_zero, orbit_axes
from poisson._core.arguments import as_series, read_variables
from poisson._errors import NotRealError
from poisson._terms.symbols import normal_name
from poisson.io.spelling import as_known
