"""Poisson series with exact or floating coefficients, right in every term within their limits."""

# The operations build on this module, and it on them; so it must be the first to load.
from poisson._series import Series, Variable

# isort: split
from poisson import _body, _elementary, _series, _standard_functions
from poisson._canonical import bracket, is_canonical
from poisson._chopping import Chopped, chopped_product
from poisson._declarations import angles, conjugate_variables, variables
from poisson._dependence import dependent
from poisson._elementary import atan, cos, exp, log, sin, sqrt
from poisson._errors import DivisorError, LimitError, PoissonError
from poisson._evaluation import evaluate, evaluator, vector_field
from poisson._fourier import fourier_power
from poisson._functions import Function, register_function
from poisson._limit import Limit
from poisson._numbering import exponents_to_number, number_to_exponents
from poisson._powers import reciprocal
from poisson._reversion import revert
from poisson._selection import Term
from poisson._sums import total
from poisson._threads import get_threads, set_threads
from poisson.io.generated.export import to_code
from poisson.io.latex_pages import to_latex
from poisson.io.parsing.from_sympy import from_sympy
from poisson.io.parsing.typed import parse
from poisson.io.plots import plot_error, plot_orders, plot_spectrum
from poisson.io.saving import load, save
from poisson.io.theories.iers import read_iers
from poisson.io.theories.theory import Theory
from poisson.io.theories.vsop87 import read_vsop87

__version__ = "0.1.0"

I: Series = _series.make(_body.IMAGINARY_UNIT)
pi: Series = _series.variable_of(_elementary.PI)

_standard_functions.register_standard_functions()
set_threads()

__all__ = [
    "Chopped",
    "DivisorError",
    "Function",
    "I",
    "Limit",
    "LimitError",
    "PoissonError",
    "Series",
    "Term",
    "Theory",
    "Variable",
    "angles",
    "atan",
    "bracket",
    "chopped_product",
    "conjugate_variables",
    "cos",
    "dependent",
    "evaluate",
    "evaluator",
    "exp",
    "exponents_to_number",
    "fourier_power",
    "from_sympy",
    "get_threads",
    "is_canonical",
    "load",
    "log",
    "number_to_exponents",
    "parse",
    "pi",
    "plot_error",
    "plot_orders",
    "plot_spectrum",
    "read_iers",
    "read_vsop87",
    "reciprocal",
    "register_function",
    "revert",
    "save",
    "set_threads",
    "sin",
    "sqrt",
    "to_code",
    "to_latex",
    "total",
    "variables",
    "vector_field",
]
