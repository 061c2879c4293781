"""Reading the arguments of public calls, and shaping results like them."""

from typing import Any

from poisson._base.arrays import (
    as_result,
    positive_array,
    real_array,
    real_number,
    together,
)
from poisson._base.numbers import rational_number, read_precision, whole_number
from poisson._base.turns import about_zero
from poisson._core import arguments
from poisson._errors import NotRealError
from poisson._series import Series, Variable, variable_of
from poisson._terms.symbols import normal_name
from poisson.io.spelling import as_known


def read_variables(given: Any, *context: Series) -> tuple[Variable, ...]:
    """Read a variable, a name or a list of them. Names are looked up in the context."""
    return tuple(map(variable_of, arguments.as_symbols(given, *context)))
